"""The host's choice of step."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import bbh
from bbh.engine.time_step import MAX_SUBSTEPS, StepPlanner
from bbh.scenes.build import build_setup

SETUP = build_setup(bbh.load_scene("I-rs0.02", "preview"))
PLANNER = StepPlanner(SETUP)
LEVELS = SETUP.mesh.levels


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0.01, 100), min_size=LEVELS, max_size=LEVELS), st.floats(1e-6, 10))
def test_every_level_gets_a_stable_step_in_a_whole_ratio(speeds, remaining):
    dt, steps = PLANNER.plan(np.array(speeds), remaining)
    assert 0 < dt <= remaining
    assert (PLANNER.courant(np.array(speeds), dt, steps) <= PLANNER.cfl * (1 + 1e-9)).all()
    assert set(np.divide(steps[1:], steps[:-1])) <= set(range(1, MAX_SUBSTEPS + 1))
