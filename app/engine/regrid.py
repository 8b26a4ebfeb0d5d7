"""Gas on a mesh, on the host: made from the wind, a formula or another mesh."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.scenes import cost
from bbh.scenes.far_field import wind
from bbh.scenes.setup import Floats, Flow, Gas, Setup
from bbh.store.conserved import restrict, to_primitive
from bbh.store.records import PatchData, SolverState

Array = NDArray[np.floating]

NOISE = 1e-4


def to_conserved(gas: Gas, fields: Array) -> Array:
    density, u, v, pressure = fields
    energy = np.zeros_like(density)
    if not gas.isothermal:
        energy = pressure / (gas.gamma - 1) + 0.5 * density * (u * u + v * v)
    return np.stack([density, density * u, density * v, energy])


def conserved_at(gas: Gas, flow: Flow, x: Floats, y: Floats) -> Array:
    return to_conserved(gas, np.array(np.broadcast_arrays(x, *flow(x, y))[1:], dtype=np.float64))


def signal_speeds(setup: Setup, conserved: Sequence[Array]) -> Floats:
    """The largest on each level, of the cells that are finite."""
    speeds = np.zeros(setup.mesh.levels)
    for plan, gas in zip(setup.mesh.patches, conserved, strict=True):
        with np.errstate(all="ignore"):
            density, u, v, pressure = to_primitive(setup.gas, gas)
            sound = np.sqrt(setup.gas.adiabatic_index * pressure / density)
            signal = setup.numerics.signal_speed(sound, abs(u), abs(v))
        speeds[plan.level] = signal.max(initial=speeds[plan.level], where=np.isfinite(signal))
    return speeds


def state_from_flow(setup: Setup, flow: Flow, time: float = 0.0) -> SolverState:
    mesh = setup.mesh
    positions = setup.motion.at(np.array([time])).position[0]
    corners = np.array([mesh.corner(index, positions) for index in range(len(mesh.patches))])
    conserved = [
        conserved_at(setup.gas, flow, *mesh.cell_centres(index, corner))
        for index, corner in enumerate(corners)
    ]
    if setup.seed:
        random = np.random.default_rng(setup.seed)
        for gas in conserved:
            gas *= 1 + NOISE * random.uniform(-1, 1, gas.shape[1:])
    speeds = signal_speeds(setup, conserved)
    if setup.bodies:  # gas that starts at rest is soon falling
        speeds = np.maximum(speeds, [cost.signal_speed(setup, k) for k in range(mesh.levels)])
    if setup.sink_kind == "torque-free":  # it spins gas up to twice the escape speed
        speeds[-1] *= 2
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
