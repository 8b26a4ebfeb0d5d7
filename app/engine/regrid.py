"""Gas on a mesh, on the host: made from the wind, a formula or another mesh, and read back."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Floats, Gas, Setup
from bbh.store.records import PatchData, SolverState

Array = NDArray[np.floating]
Flow = Callable[[Floats, Floats], Sequence[Floats | float]]
"""Density, x and y velocity and pressure at points (x, y)."""


def to_conserved(gas: Gas, fields: Array) -> Array:
    density, u, v, pressure = fields
    energy = np.zeros_like(density)
    if not gas.isothermal:
        energy = pressure / (gas.gamma - 1) + 0.5 * density * (u * u + v * v)
    return np.stack([density, density * u, density * v, energy])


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
            fine = conserved[index]
            mean = (
                fine[:, ::2, ::2] + fine[:, ::2, 1::2] + fine[:, 1::2, ::2] + fine[:, 1::2, 1::2]
            ) / 4
            left, bottom = corners[index] // 2 - corners[plan.parent]
            _, ny, nx = mean.shape
            conserved[plan.parent][:, bottom : bottom + ny, left : left + nx] = mean


def cell_centres(mesh: MeshPlan, index: int, corner: NDArray[np.int64]) -> list[Floats]:
    """x and y, each (ny, nx)."""
    plan = mesh.patches[index]
    axes = zip(mesh.origin, corner, plan.shape, strict=True)
    spacing = mesh.spacing(plan.level)
    return list(np.meshgrid(*(low + (k + 0.5 + np.arange(n)) * spacing for low, k, n in axes)))


def wind(setup: Setup) -> Flow:
    frame, pressure = setup.frame, setup.gas.ambient_pressure
    return lambda x, y: (
        1.0,
        frame.wind[0],
        frame.wind[1] - frame.shear * frame.omega * x,
        pressure,
    )


def state_from_flow(setup: Setup, flow: Flow, time: float = 0.0) -> SolverState:
    mesh = setup.mesh
    positions = setup.motion.at(np.array([time])).position[0]
    corners = np.array([mesh.corner(index, positions) for index in range(len(mesh.patches))])
    conserved, speeds = [], np.zeros(mesh.levels)
    for index, plan in enumerate(mesh.patches):
        x, y = cell_centres(mesh, index, corners[index])
        fields = np.array(np.broadcast_arrays(x, *flow(x, y))[1:], dtype=np.float64)
        conserved.append(to_conserved(setup.gas, fields))
        density, u, v, pressure = fields
        signal = np.sqrt(setup.gas.adiabatic_index * pressure / density) + (abs(u) + abs(v)) / 2
        speeds[plan.level] = max(speeds[plan.level], signal.max())
    restrict(mesh, corners, conserved)
    return SolverState(time, corners, tuple(conserved), speeds)


def state_from_patches(setup: Setup, patches: Sequence[PatchData], time: float) -> SolverState:
    """Another run's gas on this mesh, and the wind wherever that run had none."""
    from scipy.ndimage import map_coordinates

    def flow(x: Floats, y: Floats) -> list[Floats]:
        fields = np.array(np.broadcast_arrays(x, *wind(setup)(x, y))[1:])
        for patch in sorted(patches, key=lambda patch: patch.level):
            across, up = (
                (x - patch.origin[0]) / patch.spacing,
                (y - patch.origin[1]) / patch.spacing,
            )
            _, ny, nx = patch.fields.shape
            inside = (across > 0) & (across < nx) & (up > 0) & (up < ny)
            points = [up[inside] - 0.5, across[inside] - 0.5]
            for field, source in zip(fields, patch.fields, strict=True):
                field[inside] = map_coordinates(source, points, order=1, mode="nearest")
        return list(fields)

    return state_from_flow(setup, flow, time)
