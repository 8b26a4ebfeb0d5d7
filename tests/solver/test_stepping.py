"""The host's choices of step and of threads."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import bbh
from bbh.engine.device import Workers
from bbh.engine.stepping import MOST_SUBSTEPS, Stepper
from bbh.scenes.build import build_setup

SETUP = build_setup(bbh.load_scene("I-rs0.02", "preview"))
STEPPER = Stepper(SETUP)
LEVELS = SETUP.mesh.levels


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0.01, 100), min_size=LEVELS, max_size=LEVELS), st.floats(1e-6, 10))
def test_every_level_gets_a_stable_step_in_a_whole_ratio(speeds, remaining):
    stride, steps = STEPPER.plan(np.array(speeds), remaining)
    assert 0 < stride <= remaining
    assert (STEPPER.courant(np.array(speeds), stride, steps) <= STEPPER.cfl * (1 + 1e-9)).all()
    assert set(np.divide(steps[1:], steps[:-1])) <= set(range(1, MOST_SUBSTEPS + 1))


def seconds_for(strides, cost_of_two):
    workers, total = Workers(2), 0.0
    for _ in range(strides):
        seconds = 0.01 * (cost_of_two if workers.count == 2 else 1)
        workers.report(1.0, seconds)
        total += seconds
    return total


def test_a_second_thread_is_used_only_while_it_helps():
    assert seconds_for(10_000, cost_of_two=0.6) < 61
    assert seconds_for(10_000, cost_of_two=50) < 110
