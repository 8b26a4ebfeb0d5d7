"""The host's choices of step and of threads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bbh
from bbh.engine.thread_count import ThreadTuner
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


def slowdown(threads, cost):
    """The mean cost of a step of 10 ms, where `cost` is of the threads at work and the time."""
    tuner, total = ThreadTuner(threads), 0.0
    for _ in range(20_000):
        seconds = 0.01 * cost(tuner.count, total)
        tuner.report(1.0, seconds)
        total += seconds
    return total / 200


@pytest.mark.parametrize(
    ("threads", "costs"),
    [
        (1, {1: 1}),
        (2, {1: 1, 2: 0.6}),
        (2, {1: 1, 2: 50}),
        (6, {1: 1, 2: 0.55, 4: 0.3, 6: 0.22}),
        (16, {1: 1, 2: 0.55, 4: 0.3, 8: 0.4, 16: 0.6}),
        (8, {1: 1, 2: 0.55, 4: 200, 8: 900}),
    ],
)
def test_threads_are_used_as_far_as_they_pay(threads, costs):
    assert slowdown(threads, lambda count, _: costs[count]) < 1.06 * min(costs.values())


def test_threads_come_back_when_the_machine_is_free_again():
    def cost(count, seconds):
        return 1 / count if count == 1 or not 5 < seconds < 10 else 20

    assert slowdown(4, cost) < 0.35


def test_a_suspended_run_goes_on_with_all_its_threads():
    tuner = ThreadTuner(4)
    for _ in range(100):
        tuner.report(1.0, 0.01 / tuner.count)
    tuner.report(1.0, 3600.0)
    assert tuner.count == 4
