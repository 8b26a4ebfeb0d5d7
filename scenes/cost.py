"""What a run will take, estimated from its mesh before it starts."""

import math

from bbh.scenes.setup import Setup

LONGEST_ROOT_STEP = 0.1
ESCAPE_SHARE = 1.0
"""The signal speed that a body adds to the gas, over the escape speed. Calibrated on real runs."""

BASE_BYTES = 350e6
BYTES_PER_CELL = 120
FRAME_BYTES_PER_CELL = 8


def cell_steps(setup: Setup, duration: float) -> float:
    """Each level takes two steps for one of its parent's."""
    per_root_step = sum(math.prod(patch.shape) << patch.level for patch in setup.mesh.patches)
    return per_root_step * duration / root_step(setup)


def root_step(setup: Setup) -> float:
    """The least that any level allows. A level's cells and its step shrink alike."""
    mesh, viscosity = setup.mesh, setup.gas.viscosity
    fastest = max(
        _signal_speed(setup, level) + 4 * viscosity / mesh.spacing(level)
        for level in range(mesh.levels)
    )
    return min(setup.numerics.cfl * mesh.root_spacing / fastest, LONGEST_ROOT_STEP)


def memory_bytes(setup: Setup) -> float:
    return BASE_BYTES + BYTES_PER_CELL * setup.mesh.cells


def frames_bytes(setup: Setup, frames: int) -> float:
    return FRAME_BYTES_PER_CELL * setup.mesh.cells * frames


def _signal_speed(setup: Setup, level: int) -> float:
    """Infall where the level comes nearest to a body, plus the shear at its edge and sound."""
    mesh, frame = setup.mesh, setup.frame
    half_widths = {
        patch.level: patch.shape[0] * mesh.spacing(patch.level) / 2 for patch in mesh.patches
    }
    covered = half_widths.get(level + 1, 0.0)
    escape = max(
        (
            math.sqrt(2 * body.mass / max(covered, body.sink_radius, body.softening))
            for body in setup.bodies
        ),
        default=0.0,
    )
    drift = frame.shear * frame.omega * half_widths[level] + math.hypot(*frame.wind)
    return ESCAPE_SHARE * escape + drift / 2 + setup.gas.sound_speed
