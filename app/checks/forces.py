"""What is measured round a body, in flows for which the answer is known.

Of two errors, the first is that of the paper's estimator and the second that of the comoving one.
The paper's lets gas cross a ring at its velocity in the box, although the ring moves.
"""

import math

import numpy as np

from bbh.checks.common import SolverConfig, cells_of, conserved_of, evolve, periodic, square_mesh
from bbh.engine.solver import Solver
from bbh.scenes.setup import Body, Floats, Gas, Setup, SinkKind, SteadyMotion

CENTRE, VELOCITY = (0.213, -0.127), (0.4, 0.3)
MASS, RADII = 0.5, (0.11, 0.14)
INSTANT = 1e-6
"""Too short for the flow to change."""

ACCRETOR = Body(mass=0.5, sink_radius=0.06, eval_radii=(0.1,))
ACCRETOR_VELOCITY = np.array([0.8, 0.6])
END = 1.2


def _one_body(gas: Gas, kind: SinkKind = "absorbing") -> Setup:
    body = Body(MASS, 0.07, RADII, 1e-8 if kind == "absorbing" else 0.07)
    mesh, motion = square_mesh(4, 64, 1, 1), SteadyMotion((CENTRE,), (VELOCITY,))
    return periodic(mesh, gas, bodies=(body,), motion=motion, sink_kind=kind, sink_rate=10.0)


def gravity_error(config: SolverConfig, gas: Gas) -> float:
    """Of the pull from outside each ring: a uniform square, plus a dipole over three levels."""
    width = 0.4

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        dx, dy = x - CENTRE[0], y - CENTRE[1]
        density = 1 + (dx - 2 * dy) * np.exp(-(dx * dx + dy * dy) / (2 * width**2))
        return [density, 0.0, 0.0, gas.ambient_pressure * density]

    def square(along: float, across: float) -> float:
        corners = [(side, end) for side in (-2, 2) for end in (-2, 2)]
        return -sum(
            math.copysign(1, side * end) * math.asinh((end - across) / abs(side - along))
            for side, end in corners
        )

    found = evolve(config.start(_one_body(gas), flow), INSTANT)["force_grav"][:, 0] / INSTANT
    dipoles = [math.pi**1.5 * width / 2**0.5 * math.erfc(r / width / 2**0.5) for r in RADII]
    exact = MASS * (np.outer(dipoles, (1, -2)) + np.array([square(*CENTRE), square(*CENTRE[::-1])]))
    return float(abs(found - exact).max() / abs(exact).max())


def ring_error(config: SolverConfig, gas: Gas) -> float:
    """The worst of ṁ and the accretion force by both estimators, and the pressure force."""

    def flow(x: Floats, y: Floats) -> list[Floats]:
        dx, dy = x - CENTRE[0], y - CENTRE[1]
        density = 1 + 0.5 * np.sin(3 * dx - 2 * dy)
        vx, vy = -np.sin(2 * dx + dy) - 0.2, np.sin(dx - 3 * dy)
        return [density, vx, vy, gas.ambient_pressure * density]

    found = evolve(config.start(_one_body(gas), flow), INSTANT)
    angles = np.linspace(0, math.tau, 720, endpoint=False)
    normal, body = np.array([np.cos(angles), np.sin(angles)]), np.array(VELOCITY)[:, None]
    pairs = []
    for ring, radius in enumerate(RADII):
        density, u, v, pressure = flow(*(np.array(CENTRE)[:, None] + radius * normal))
        outward, velocity = normal * radius * angles[1], np.array([u, v])
        pairs.append((found["force_pres"][ring, 0], -outward @ pressure))
        for estimator, crossing in enumerate((velocity, velocity - body)):
            inflow = -density * (crossing * outward).sum(axis=0)
            pairs.append((found["mdot"][estimator, ring, 0], inflow.sum()))
            pairs.append((found["force_acc"][estimator, ring, 0], (velocity - body) @ inflow))
    return float(max(abs(ours / INSTANT - exact).max() / abs(exact).max() for ours, exact in pairs))


def spin_share(config: SolverConfig, gas: Gas, kind: SinkKind = "torque-free") -> float:
    """The spin that a sink gains from a vortex, over that of its mass orbiting at its edge."""

    def flow(x: Floats, y: Floats) -> list[Floats | float]:
        dx, dy = x - CENTRE[0], y - CENTRE[1]
        omega = 20 * np.exp(-(dx * dx + dy * dy) / 0.05)
        return [1.0, VELOCITY[0] - omega * dy, VELOCITY[1] + omega * dx, gas.ambient_pressure]

    setup = _one_body(gas, kind)
    found = evolve(config.start(setup, flow), 0.2)
    orbiting = found["mdot_removed"][0] * math.sqrt(MASS * setup.bodies[0].sink_radius)
    return float(abs(found["spin_torque"][0]) / orbiting)


def _accretor(config: SolverConfig, gas: Gas, cells: int, frame: Floats) -> Solver:
    """A body that moves through still gas, seen from a frame that moves at `frame`."""
    vx, vy = ACCRETOR_VELOCITY - frame
    motion = SteadyMotion(((-vx * END / 2, -vy * END / 2),), ((vx, vy),))
    setup = periodic(square_mesh(4.5, cells, 1, 1), gas, bodies=(ACCRETOR,), motion=motion)
    return config.start(setup, lambda x, y: (1.0, -frame[0], -frame[1], gas.ambient_pressure))


def _momentum_outside_ring(solver: Solver) -> Floats:
    cells = cells_of(solver)
    x, y = cells.bodies[0]
    beyond = np.hypot(cells.x - x, cells.y - y) - ACCRETOR.eval_radii[0]
    return cells.total(
        np.clip(0.5 + beyond / np.sqrt(cells.area), 0, 1) * conserved_of(solver)[1:3]
    )


def _mass_and_impulse(integrals: dict[str, Floats]) -> tuple[Floats, Floats]:
    """By each estimator."""
    common = integrals["force_pres"][0, 0] + integrals["force_grav"][0, 0]
    return integrals["mdot"][:, 0, 0], integrals["force_acc"][:, 0, 0] + common


def momentum_imbalance(config: SolverConfig, gas: Gas, cells: int = 96) -> Floats:
    """What the gas outside the ring lost less what the body took, over the force's impulse.

    The control volume is a periodic box, so as much comes in at its edge as goes out.
    """
    solver = _accretor(config, gas, cells, frame=np.zeros(2))
    before = _momentum_outside_ring(solver)
    mass, impulse = _mass_and_impulse(evolve(solver, END))
    lost = before - _momentum_outside_ring(solver)
    taken = impulse + np.outer(mass, ACCRETOR_VELOCITY)
    return np.linalg.norm(taken - lost, axis=1) / np.linalg.norm(impulse[1])


def frame_dependence(config: SolverConfig, gas: Gas, cells: int = 96) -> Floats:
    """(estimator, ṁ or force): how far the moving body's differ from those in its own frame."""
    moving, resting = (
        _mass_and_impulse(evolve(_accretor(config, gas, cells, frame), END))
        for frame in (np.zeros(2), ACCRETOR_VELOCITY)
    )
    force = np.linalg.norm(moving[1] - resting[1], axis=1) / np.linalg.norm(resting[1], axis=1)
    return np.stack([abs(moving[0] / resting[0] - 1), force], axis=1)
