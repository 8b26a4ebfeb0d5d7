"""What a run will take, estimated from its mesh before it starts."""

import math

import numpy as np

from bbh.scenes.setup import Setup

MAX_ANGLE = 0.1
"""In radians: how far the box or a binary may turn in one step."""
MAX_DIFFUSION_NUMBER = {2: 0.95, 3: 0.66}
"""ν Δt / Δx² on a level with a finer one. Super-time-stepping is stable at any, but refluxing is
explicit, and in 2D unstable from about 2 at a patch's corners. Up to this, three stages do."""
CELL_STEP_COST = {2: 1.0, 3: 2.0}
"""The time of a cell-step in 2D and 3D, over that in 2D."""
BASE_BYTES, BYTES_PER_CELL = 200e6, {2: 120, 3: 230}
"""Measured in f32, for inviscid gas."""
LIVE_STEP_COST = 1e5
"""What the host does in a root step with live bodies takes as long as this many cell-steps."""


def max_time_step(setup: Setup) -> float:
    """Whatever the Courant condition allows."""
    return MAX_ANGLE / setup.scales.rate if setup.scales.rate else math.inf


def max_viscous_steps(setup: Setup) -> list[float]:
    """Each level's longest step with viscosity split off. The finest may take its parent's."""
    mesh, viscosity = setup.mesh, setup.gas.viscosity
    if not viscosity or setup.numerics.integrator != "split":
        return [math.inf] * mesh.levels
    spacings = [*map(mesh.spacing, range(mesh.levels - 1)), 2 * mesh.finest_spacing]
    return [MAX_DIFFUSION_NUMBER[mesh.dimensions] * spacing**2 / viscosity for spacing in spacings]


def diffusion_speed(setup: Setup, level: int) -> float:
    """What viscosity adds to the signal speed, in van Leer's step."""
    is_explicit = setup.numerics.integrator == "vl2"
    return 4 * is_explicit * setup.gas.viscosity / setup.mesh.spacing(level)


def cell_steps(setup: Setup, duration: float) -> float:
    steps = level_steps(setup)
    return duration * sum(patch.cells / steps[patch.level] for patch in setup.mesh.patches)


def memory(setup: Setup, precision: str = "f32") -> float:
    """At its peak, in bytes."""
    per_cell = BYTES_PER_CELL[setup.mesh.dimensions] * (1.5 if setup.gas.viscosity else 1)
    return BASE_BYTES + per_cell * setup.mesh.cells * (2 if precision == "f64" else 1)


def work(setup: Setup, duration: float) -> float:
    """In 2D cell-steps, with as many more as would fill the host's time for live bodies."""
    host = LIVE_STEP_COST * duration / level_steps(setup)[0] if setup.live else 0.0
    return CELL_STEP_COST[setup.mesh.dimensions] * cell_steps(setup, duration) + host


def level_steps(setup: Setup) -> list[float]:
    """Each level's time step: what its own gas allows, and no longer than its parent's."""
    steps = [max_time_step(setup)]
    for level, longest in enumerate(max_viscous_steps(setup)):
        spacing = setup.mesh.spacing(level)
        speed = signal_speed(setup, level) + diffusion_speed(setup, level)
        steps.append(min(setup.numerics.cfl * spacing / speed, longest, steps[-1]))
    return steps[1:]


def signal_speed(setup: Setup, level: int) -> float:
    """Infall where the level's uncovered cells come nearest to a body, plus shear and sound."""
    mesh, frame = setup.mesh, setup.frame
    half_widths = {
        patch.level: patch.shape[0] * mesh.spacing(patch.level) / 2 for patch in mesh.patches
    }
    clearances = np.full(len(setup.bodies), half_widths.get(level + 1, 0.0))
    if any(patch.level == level + 1 and patch.follows is None for patch in mesh.patches):
        period = math.tau / (setup.scales.rate or math.inf)
        one_orbit = setup.motion.at(np.linspace(0, period, 17)).position
        clearances -= np.linalg.norm(one_orbit, axis=-1).max(axis=0)
    escape = max(
        (
            math.sqrt(2 * body.mass / max(clearance, body.sink_radius, body.softening))
            for body, clearance in zip(setup.bodies, clearances, strict=True)
        ),
        default=0.0,
    )
    drift = frame.shear * frame.omega * half_widths[level] + math.hypot(*frame.wind)
    return float(setup.numerics.signal_speed(setup.scales.max_speed, escape, escape + drift))
