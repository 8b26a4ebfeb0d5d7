"""The gas at t = 0 of a run that first relaxes it round one merged sink."""

from collections.abc import Callable
from time import monotonic

from bbh.engine.initial_state import state_from_patches
from bbh.engine.solver import Solver
from bbh.scenes.merged_sink import merged
from bbh.scenes.setup import Setup
from bbh.store.contents import SolverState

ASKING_SECONDS = 0.5


def relaxed(
    setup: Setup, new_solver: Callable[[Setup], Solver], goes_on: Callable[[], bool] = lambda: True
) -> SolverState | None:
    """None if `goes_on`, which is asked twice a second, says no."""
    solver, due = new_solver(merged(setup)), 0.0
    while solver.time < setup.relaxation:
        if monotonic() >= due:
            if not goes_on():
                return None
            due = monotonic() + ASKING_SECONDS
        solver.advance(setup.relaxation)
    return state_from_patches(setup, solver.patches(), 0.0)
