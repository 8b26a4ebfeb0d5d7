"""From the conserved gas that a checkpoint holds to the flow that readers see."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Cells, Floats, Flow, Gas, Setup, fields_at
from bbh.store.contents import Instant, PatchData, SolverState
from bbh.store.grids import Grid, patch_grids, sample, uncovered_areas

Array = NDArray[np.floating]


def to_primitive(gas: Gas, conserved: Array) -> Array:
    density, mx, my, energy = conserved
    u, v = mx / density, my / density
    pressure = gas.sound_speed**2 * density
    if not gas.isothermal:
        pressure = (gas.gamma - 1) * (energy - 0.5 * (mx * u + my * v))
    return np.stack([density, u, v, np.maximum(pressure, np.finfo(density.dtype).tiny)])


def restrict(mesh: MeshPlan, corners: NDArray[np.int64], conserved: Sequence[Array]) -> None:
    """Averages each patch onto the cells that it covers. The solver does so only near its edge."""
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


def instant_of(setup: Setup, state: SolverState) -> Instant:
    patches = patches_of(setup.on(state.mesh), state.corners, state.conserved)
    return Instant(state.time, patches, state.live.bodies if state.live else None)


def uncovered(setup: Setup, state: SolverState) -> Floats:
    """x, y, the size and the conserved gas of each cell that no finer patch covers."""
    mesh, grids, parts = state.mesh or setup.mesh, [], []
    for plan, corner, gas in zip(mesh.patches, state.corners, state.conserved, strict=True):
        spacing = mesh.spacing(plan.level)
        grids.append(Grid(mesh.origin + corner * spacing, spacing, gas))
    for index, (grid, area) in enumerate(zip(grids, uncovered_areas(grids), strict=True)):
        x, y = mesh.cell_centres(index, state.corners[index])
        columns = np.stack([x, y, np.full_like(x, grid.spacing), *grid.values])
        parts.append(columns[:, area > grid.spacing**2 / 2])
    return np.concatenate(parts, axis=1)


def cells_of(setup: Setup, state: SolverState) -> Cells:
    x, y, spacing, *_ = table = uncovered(setup, state)
    bodies = state.live.bodies if state.live else setup.bodies_at(state.time)
    return Cells(state.time, bodies.position, x, y, spacing**2, *to_primitive(setup.gas, table[3:]))


def interpolated_flow(patches: Sequence[PatchData], elsewhere: Flow) -> Flow:
    """Bilinear, from the finest patch that holds each point."""
    grids = patch_grids(patches)

    def flow(x: Floats, y: Floats) -> list[Floats]:
        found = sample(grids, x, y, to_edges=True).astype(patches[0].fields.dtype)
        return list(np.where(np.isnan(found), fields_at(elsewhere, x, y), found))

    return flow
