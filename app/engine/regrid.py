"""Gas on a mesh, on the host: made from the wind, a formula or another mesh."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes import cost
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import Floats, Gas, Setup
from bbh.store.conserved import restrict, to_primitive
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


def signal_speeds(setup: Setup, conserved: Sequence[Array]) -> Floats:
    """The largest on each level, of the cells that are finite."""
    speeds = np.zeros(setup.mesh.levels)
    for plan, gas in zip(setup.mesh.patches, conserved, strict=True):
        with np.errstate(all="ignore"):
            density, u, v, pressure = to_primitive(setup.gas, gas)
            signal = np.sqrt(setup.gas.adiabatic_index * pressure / density) + (abs(u) + abs(v)) / 2
        speeds[plan.level] = signal.max(initial=speeds[plan.level], where=np.isfinite(signal))
    return speeds


def state_from_flow(setup: Setup, flow: Flow, time: float = 0.0) -> SolverState:
    mesh = setup.mesh
    positions = setup.motion.at(np.array([time])).position[0]
    corners = np.array([mesh.corner(index, positions) for index in range(len(mesh.patches))])
    conserved = []
    for index, corner in enumerate(corners):
        x, y = cell_centres(mesh, index, corner)
        fields = np.array(np.broadcast_arrays(x, *flow(x, y))[1:], dtype=np.float64)
        conserved.append(to_conserved(setup.gas, fields))
    speeds = signal_speeds(setup, conserved)
    if setup.bodies:  # gas that starts at rest is soon falling
        speeds = np.maximum(speeds, [cost.signal_speed(setup, k) for k in range(mesh.levels)])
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
