"""From the conserved gas that a checkpoint holds to the flow that readers see."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Cells, Floats, Flow, Gas, Setup, fields_at
from bbh.store.contents import PatchData, SolverState

Array = NDArray[np.floating]


def to_primitive(gas: Gas, conserved: Array) -> Array:
    density, mx, my, energy = conserved
    u, v = mx / density, my / density
    pressure = gas.sound_speed**2 * density
    if not gas.isothermal:
        pressure = (gas.gamma - 1) * (energy - 0.5 * (mx * u + my * v))
    return np.stack([density, u, v, np.maximum(pressure, np.finfo(density.dtype).tiny)])


def restrict(mesh: MeshPlan, corners: NDArray[np.int64], conserved: Sequence[Array]) -> None:
    """Puts each patch's mean in the cells that it covers. The solver keeps only their rim so."""
    for index, plan in reversed(list(enumerate(mesh.patches))):
        if plan.parent is not None:
            rows = conserved[index][:, ::2] + conserved[index][:, 1::2]
            mean = (rows[:, :, ::2] + rows[:, :, 1::2]) / 4
            left, bottom = corners[index] // 2 - corners[plan.parent]
            _, ny, nx = mean.shape
            conserved[plan.parent][:, bottom : bottom + ny, left : left + nx] = mean


def patches_of(
    setup: Setup, corners: NDArray[np.int64], conserved: Sequence[Array]
) -> list[PatchData]:
    """This restricts `conserved` in place."""
    mesh, patches = setup.mesh, []
    restrict(mesh, corners, conserved)
    for plan, (left, bottom), gas in zip(mesh.patches, corners.tolist(), conserved, strict=True):
        spacing = mesh.spacing(plan.level)
        origin = mesh.origin[0] + left * spacing, mesh.origin[1] + bottom * spacing
        fields = to_primitive(setup.gas, gas)
        patches.append(PatchData(plan.level, plan.parent, (left, bottom), origin, spacing, fields))
    return patches


def uncovered(setup: Setup, state: SolverState) -> Floats:
    """x, y, the size and the conserved gas of each cell that no finer patch covers."""
    mesh, parts = setup.mesh, []
    is_bare = [np.ones(gas.shape[1:], dtype=bool) for gas in state.conserved]
    for plan, corner in zip(mesh.patches, state.corners, strict=True):
        if plan.parent is not None:
            (left, bottom), (nx, ny) = corner // 2 - state.corners[plan.parent], plan.shape
            is_bare[plan.parent][bottom : bottom + ny // 2, left : left + nx // 2] = False
    for index, (plan, gas) in enumerate(zip(mesh.patches, state.conserved, strict=True)):
        x, y = mesh.cell_centres(index, state.corners[index])
        columns = np.stack([x, y, np.full_like(x, mesh.spacing(plan.level)), *gas])
        parts.append(columns[:, is_bare[index]])
    return np.concatenate(parts, axis=1)


def cells_of(setup: Setup, state: SolverState) -> Cells:
    x, y, spacing, *_ = table = uncovered(setup, state)
    bodies = setup.motion.at(np.array([state.time])).position[0]
    return Cells(state.time, bodies, x, y, spacing**2, *to_primitive(setup.gas, table[3:]))


def interpolated_flow(patches: Sequence[PatchData], elsewhere: Flow) -> Flow:
    """Bilinear, from the finest patch that holds each point."""
    from scipy.ndimage import map_coordinates

    def flow(x: Floats, y: Floats) -> list[Floats]:
        fields = fields_at(elsewhere, x, y)
        for patch in sorted(patches, key=lambda patch: patch.level):
            across, up = np.array([x - patch.origin[0], y - patch.origin[1]]) / patch.spacing
            _, ny, nx = patch.fields.shape
            inside = (across >= 0) & (across <= nx) & (up >= 0) & (up <= ny)
            points = [up[inside] - 0.5, across[inside] - 0.5]
            for field, source in zip(fields, patch.fields, strict=True):
                field[inside] = map_coordinates(source, points, order=1, mode="nearest")
        return list(fields)

    return flow
