"""The gas at a run's start, on the host: from the wind, a formula or another mesh."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.kernels.data.tables import DENSITY_FLOOR
from bbh.scenes import cost
from bbh.scenes.refinement import adapted
from bbh.scenes.setup import BodyStates, Floats, Flow, Gas, Setup
from bbh.store.conserved import interpolated_flow, restrict, to_primitive
from bbh.store.contents import Gains, LiveState, PatchData, SolverState

Array = NDArray[np.floating]

NOISE = 1e-4


def to_conserved(gas: Gas, fields: Array) -> Array:
    density, velocity, pressure = fields[0], fields[1:-1], fields[-1]
    energy = np.zeros_like(density)
    if not gas.isothermal:
        energy = pressure / (gas.gamma - 1) + 0.5 * density * (velocity * velocity).sum(axis=0)
    return np.stack([density, *density * velocity, energy])


def conserved_at(setup: Setup, flow: Flow, *centres: Floats) -> Array:
    """A vacuum gets the floors, as f32 may hold no less."""
    density, *velocity, pressure = setup.relative_fields(flow, *centres)
    floor = DENSITY_FLOOR * setup.scales.density
    ambient = floor * setup.scales.sound_speed**2 / setup.gas.adiabatic_index
    pressure = np.where(density < floor / 2, np.maximum(pressure, ambient), pressure)
    density = np.where(density < floor / 2, floor, density)
    return to_conserved(setup.gas, np.stack([density, *velocity, pressure]))


def signal_speeds(setup: Setup, conserved: Sequence[Array]) -> Floats:
    """The largest on each level, of the cells that are finite."""
    speeds = np.zeros(setup.mesh.levels)
    for plan, gas in zip(setup.mesh.patches, conserved, strict=True):
        with np.errstate(all="ignore"):
            density, *velocity, pressure = to_primitive(setup.gas, gas)
            sound = np.sqrt(setup.gas.adiabatic_index * pressure / density)
            signal = setup.numerics.signal_speed(sound, *map(abs, velocity))
        speeds[plan.level] = signal.max(initial=speeds[plan.level], where=np.isfinite(signal))
    return speeds


def state_from_flow(
    setup: Setup, flow: Flow, time: float = 0.0, bodies: BodyStates | None = None
) -> SolverState:
    """Live `bodies` start there, and not where their motion has them."""
    bodies = bodies or setup.bodies_at(time)
    mesh = adapted(setup.mesh, bodies.mass, bodies.position[None], setup.damping_rate)
    setup, corners = setup.on(mesh), mesh.corners(bodies.position)
    conserved = [
        conserved_at(setup, flow, *mesh.cell_centres(index, corner))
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
    restrict(mesh, corners, conserved, setup.atmosphere)
    live = LiveState(bodies, Gains(0 * bodies.mass, 0 * bodies.velocity)) if setup.live else None
    own_mesh = mesh if mesh.refinement else None
    return SolverState(time, corners, tuple(conserved), speeds, mesh=own_mesh, live=live)


def state_from_patches(
    setup: Setup, patches: Sequence[PatchData], time: float, bodies: BodyStates | None = None
) -> SolverState:
    """Another run's gas on this mesh, and the starting flow wherever that run had none."""
    flow = interpolated_flow(patches, setup.initial or setup.wind, setup)
    return state_from_flow(setup, flow, time, bodies)
