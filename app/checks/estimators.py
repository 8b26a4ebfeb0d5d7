"""Which estimator of ṁ conserves momentum. Errors come as the paper's, then the comoving.

The paper's lets gas cross a ring at its velocity in the box, although the ring moves.
"""

import numpy as np

from bbh.checks.rig import PERIODIC, Rig, cells_of, evolve, square_mesh
from bbh.engine.solver import Solver
from bbh.scenes.setup import Body, Floats, Gas, Setup, SteadyMotion

ACCRETOR = Body(mass=0.5, sink_radius=0.06, eval_radii=(0.1,))
VELOCITY = np.array([0.8, 0.6])
END = 1.2


def _accretor(rig: Rig, gas: Gas, cells: int, frame: Floats) -> Solver:
    """A body that moves through still gas, seen from a frame that moves at `frame`."""
    vx, vy = VELOCITY - frame
    motion = SteadyMotion(((-vx * END / 2, -vy * END / 2),), ((vx, vy),))
    mesh = square_mesh(4.5, cells, 1, 1)
    setup = Setup(mesh, gas, boundaries=PERIODIC, bodies=(ACCRETOR,), motion=motion)
    return rig.start(setup, lambda x, y: (1.0, -frame[0], -frame[1], gas.ambient_pressure))


def _momentum_outside_ring(solver: Solver) -> Floats:
    cells = cells_of(solver)
    x, y = solver.setup.motion.at(np.array([solver.time])).position[0, 0]
    beyond = np.hypot(cells.x - x, cells.y - y) - ACCRETOR.eval_radii[0]
    return cells.integral(np.clip(0.5 + beyond / cells.spacing, 0, 1) * cells.conserved[1:3])


def _mass_and_impulse(integrals: dict[str, Floats]) -> tuple[Floats, Floats]:
    """By each estimator."""
    common = integrals["force_pres"][0, 0] + integrals["force_grav"][0, 0]
    return integrals["mdot"][:, 0, 0], integrals["force_acc"][:, 0, 0] + common


def momentum_imbalance(rig: Rig, gas: Gas, cells: int = 96) -> Floats:
    """What the gas outside the ring lost less what the body took, over the force's impulse.

    The control volume is a periodic box, so as much comes in at its edge as goes out.
    """
    solver = _accretor(rig, gas, cells, frame=np.zeros(2))
    before = _momentum_outside_ring(solver)
    mass, impulse = _mass_and_impulse(evolve(solver, END))
    lost = before - _momentum_outside_ring(solver)
    taken = impulse + np.outer(mass, VELOCITY)
    return np.linalg.norm(taken - lost, axis=1) / np.linalg.norm(impulse[1])


def frame_dependence(rig: Rig, gas: Gas, cells: int = 96) -> Floats:
    """(estimator, ṁ or force): how far the moving body's differ from those in its own frame."""
    moving, resting = (
        _mass_and_impulse(evolve(_accretor(rig, gas, cells, frame), END))
        for frame in (np.zeros(2), VELOCITY)
    )
    force = np.linalg.norm(moving[1] - resting[1], axis=1) / np.linalg.norm(resting[1], axis=1)
    return np.stack([abs(moving[0] / resting[0] - 1), force], axis=1)
