"""The third dimension of a mesh. Every patch stands on the midplane, and has a height in layers."""

import math
from dataclasses import replace

import numpy as np

from bbh.scenes.keys import KeyProblem
from bbh.scenes.mesh import GHOSTS, NESTING_MARGIN, RING_MARGIN, MeshPlan, round_up
from bbh.scenes.planner import check_size
from bbh.scenes.setup import Setup

SCALE_HEIGHTS, HILL_RADII = 4, 2
"""A stratified box is at least this tall, unless it would be taller than it is wide."""


def auto_height(setup: Setup) -> float:
    side = float(min(setup.mesh.size))
    height = side / 2
    if scale_height := setup.disc_atmosphere.scale_height:
        height = min(max(SCALE_HEIGHTS * scale_height, HILL_RADII * setup.hill_radius), side)
    return max(height, GHOSTS * setup.mesh.root_spacing)


def extruded(setup: Setup, height: float, sink_reach: float) -> MeshPlan:
    """Each level of the 2D mesh reaches as far above the bodies as it does beyond them."""
    mesh = setup.mesh
    layers = [round_up(height / mesh.root_spacing)]
    if layers[0] < GHOSTS:
        raise KeyProblem(
            "mesh.height",
            f"A box of height {height:g} is under {GHOSTS} of the root grid's cells. Set "
            f'mesh.height to {GHOSTS * mesh.root_spacing:.3g} or more, or give "auto".',
        )
    for wanted in _wanted_layers(setup, sink_reach):
        is_nested = wanted // 2 + NESTING_MARGIN <= layers[-1]
        layers.append(wanted if is_nested else 2 * layers[-1])
    mesh = replace(mesh, patches=tuple(replace(p, layers=layers[p.level]) for p in mesh.patches))
    following = [p.level for p in mesh.patches if p.follows is not None and not mesh.refinement]
    if sink_reach >= mesh.height or any(map(mesh.reaches_top, following)):
        needed = [(min(p.shape) + 8) * mesh.spacing(p.level) for p in mesh.patches if p.follows]
        raise KeyProblem(
            "mesh.height",
            f"A box of height {height:g} cannot hold the sinks and their patches. Set mesh.height "
            f'to {max([2 * sink_reach, *needed]):.2g} or more, or give "auto".',
        )
    return check_size(mesh)


def _wanted_layers(setup: Setup, sink_reach: float) -> list[int]:
    """Of each level below the root, if the box were tall enough."""
    mesh, wanted = setup.mesh, []
    orbit = 0.0
    if setup.motion.at(np.zeros(1)).inverse_separation[0] > 0:
        path = setup.motion.at(np.linspace(0, math.tau, 17)).position
        orbit = float(np.linalg.norm(path, axis=-1).max())
    least = sink_reach / mesh.finest_spacing + RING_MARGIN
    for level in reversed(range(1, mesh.levels)):
        patch = next(patch for patch in mesh.patches if patch.level == level)
        half = min(patch.shape) / 2
        beyond = half - orbit / mesh.spacing(level) * (patch.follows is None)
        wanted.append(2 * round_up(max(beyond, half / 2, least) / 2))
        least = wanted[-1] / 2 + NESTING_MARGIN
    return wanted[::-1]
