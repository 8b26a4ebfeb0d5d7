"""From the conserved gas that a checkpoint holds to the flow that readers see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.atmosphere import UNSTRATIFIED, Atmosphere
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Cells, Floats, Flow, Gas, Setup, fields_at
from bbh.store.contents import Instant, PatchData, SolverState
from bbh.store.grids import Grid, patch_grids, sample
from bbh.store.planes import instant_from

Array = NDArray[np.floating]


def to_primitive(gas: Gas, conserved: Array) -> Array:
    density, momentum, energy = conserved[0], conserved[1:-1], conserved[-1]
    velocity = momentum / density
    pressure = gas.sound_speed**2 * density
    if not gas.isothermal:
        pressure = (gas.gamma - 1) * (energy - 0.5 * (momentum * velocity).sum(axis=0))
    return np.stack([density, *velocity, np.maximum(pressure, np.finfo(density.dtype).tiny)])


def coarsened(fine: Array, weights: Floats) -> Array:
    """The mean of each parent's children. In 3D, `weights` are those of the fine layers."""
    rows = fine[..., ::2, :] + fine[..., 1::2, :]
    mean = (rows[..., ::2] + rows[..., 1::2]) / 4
    if not weights.ndim:
        return mean
    share = (weights[1::2] / (weights[::2] + weights[1::2])).astype(mean.dtype)
    return mean[..., ::2, :, :] + share * (mean[..., 1::2, :, :] - mean[..., ::2, :, :])


def _under(mesh: MeshPlan, corners: NDArray[np.int64], index: int) -> tuple[Any, ...]:
    """The cells of its parent that a patch covers."""
    plan = mesh.patches[index]
    (left, bottom), (nx, ny) = corners[index] // 2 - corners[plan.parent], plan.shape
    layers = [slice(plan.layers // 2)] * bool(plan.layers)
    return ..., *layers, slice(bottom, bottom + ny // 2), slice(left, left + nx // 2)


def restrict(
    mesh: MeshPlan,
    corners: NDArray[np.int64],
    conserved: Sequence[Array],
    atmosphere: Atmosphere = UNSTRATIFIED,
) -> None:
    """Averages each patch onto the cells that it covers. The solver does so only near its edge."""
    for index, plan in reversed(list(enumerate(mesh.patches))):
        if plan.parent is not None:
            weights = atmosphere.of_cells(mesh.spacing(plan.level), plan.layers)
            conserved[plan.parent][_under(mesh, corners, index)] = coarsened(
                conserved[index], weights
            )


def patches_of(
    setup: Setup, corners: NDArray[np.int64], conserved: Sequence[Array]
) -> list[PatchData]:
    """This restricts `conserved` in place."""
    mesh, patches = setup.mesh, []
    restrict(mesh, corners, conserved, setup.atmosphere)
    for plan, (left, bottom), gas in zip(mesh.patches, corners.tolist(), conserved, strict=True):
        spacing = mesh.spacing(plan.level)
        origin = mesh.origin[0] + left * spacing, mesh.origin[1] + bottom * spacing
        fields = to_primitive(setup.gas, gas)
        fields[:: len(fields) - 1] *= setup.atmosphere.of_cells(spacing, plan.layers)
        patches.append(PatchData(plan.level, plan.parent, (left, bottom), origin, spacing, fields))
    return patches


def instant_of(setup: Setup, state: SolverState) -> Instant:
    patches = patches_of(setup.on(state.mesh), state.corners, state.conserved)
    return instant_from(state.time, patches, state.live.bodies if state.live else None)


def uncovered(setup: Setup, state: SolverState) -> Floats:
    """x, y, any z, the size and the conserved gas of each cell that no finer patch covers."""
    mesh, parts = state.mesh or setup.mesh, []
    masks = [np.ones(gas.shape[1:], bool) for gas in state.conserved]
    for index, plan in enumerate(mesh.patches):
        if plan.parent is not None:
            masks[plan.parent][_under(mesh, state.corners, index)] = False
    for index, (plan, gas) in enumerate(zip(mesh.patches, state.conserved, strict=True)):
        centres, spacing = mesh.cell_centres(index, state.corners[index]), mesh.spacing(plan.level)
        gas = gas * setup.atmosphere.of_cells(spacing, plan.layers)
        parts.append(np.stack([*centres, np.full(gas.shape[1:], spacing), *gas])[:, masks[index]])
    return np.concatenate(parts, axis=1)


def cells_of(setup: Setup, state: SolverState) -> Cells:
    table, axes = uncovered(setup, state), setup.mesh.dimensions
    bodies = state.live.bodies if state.live else setup.bodies_at(state.time)
    size = table[axes] ** axes * (2 if axes == 3 else 1)
    fields = to_primitive(setup.gas, table[axes + 1 :])
    return Cells.of(state.time, bodies.position, [*table[:axes]], size, fields)


def sample_volume(
    patches: Sequence[PatchData], atmosphere: Atmosphere, *points: Floats, to_edges: bool = False
) -> Floats:
    """The five fields of 3D patches at x, y and z, on either side of the midplane.

    What is interpolated is the gas over its undisturbed density, so a coarse atmosphere is exact.
    """
    x, y, z = np.broadcast_arrays(*points)
    grids = []
    for patch in sorted(patches, key=lambda patch: patch.level):
        values = np.concatenate([patch.fields[:, :1], patch.fields], axis=1)
        values[::4] /= atmosphere.weights(patch.spacing, patch.layers, 1)[:-1, None, None]
        values[3, 0] *= -1  # the mirror image of the first layer
        grids.append(Grid((*patch.origin, -patch.spacing), patch.spacing, values))
    fields = sample(grids, x, y, abs(z), to_edges=to_edges)
    fields[::4] *= atmosphere.density(z)
    fields[3] *= np.sign(z)
    return fields


def interpolated_flow(patches: Sequence[PatchData], elsewhere: Flow, setup: Setup) -> Flow:
    """Linear, from the finest patch that holds each point."""

    def flat(x: Floats, y: Floats) -> list[Floats]:
        found = sample(patch_grids(patches), x, y, to_edges=True).astype(patches[0].fields.dtype)
        return list(np.where(np.isnan(found), fields_at(elsewhere, x, y), found))

    def solid(x: Floats, y: Floats, z: Floats) -> list[Floats]:
        found = sample_volume(patches, setup.atmosphere, x, y, z, to_edges=True)
        beyond = setup.relative_fields(elsewhere, x, y, z)
        beyond[::4] *= setup.atmosphere.density(z)
        return list(np.where(np.isnan(found), beyond, found))

    return solid if patches[0].layers else flat
