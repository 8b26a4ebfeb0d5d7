import math

import numpy as np
import pytest
from manual_convergence import ASSETS, answer_of, predictions, seeded, total

from bbh.analysis.convergence import QUANTITIES, Answer, FinishedRun
from bbh.analysis.extrapolation import extrapolate
from bbh.analysis.measurement import Measurement

CELLS = 61.44 * math.sqrt(2) ** np.arange(6)
LIMIT = -0.8


def refined(values, error=0.004, **target):
    return extrapolate(CELLS[: len(values)], [Measurement(y, error) for y in values], **target)


def power_law(order, size=0.25):
    return LIMIT + size * (CELLS[0] / CELLS) ** order


def error_of(limit):
    return math.hypot(limit.statistical, limit.mesh)


@pytest.mark.parametrize("order", [0.5, 1, 2, 2**1.5])
def test_a_power_law_gives_its_order_its_limit_and_the_next_mesh(order):
    values = power_law(order)
    limit = refined(values[:4], 1e-6)
    assert (limit.order.value, limit.value) == pytest.approx((order, LIMIT), rel=1e-4)
    assert refined(values[:4], 1e-6, to_cells=CELLS[4]).value == pytest.approx(values[4], rel=1e-4)


def test_meshes_that_do_not_differ_leave_the_order_open():
    limit = refined([0.3] * 4)
    assert limit.value == pytest.approx(0.3)
    assert limit.order.error > 0.5


@pytest.mark.parametrize(
    "values",
    [(0, 0.1, 0.3), (0, 0.1, 0.2, 0.3), (0, 0.2, 0.1), (0, 0.001, 0.002), (0, 0.1),
     (0, 0.1, 0.2, 0.3, 0.4), (0, 0.2, 0, 0.2, 0.1)],
)  # fmt: skip
def test_meshes_that_do_not_converge_have_an_error_above_their_last_step(values):
    assert refined(values).mesh >= abs(values[-1] - values[-2])


def test_the_answer_has_no_jumps_as_one_run_moves():
    values = power_law(1)[:5]
    limits = [refined(values + np.eye(5)[3] * shift) for shift in np.linspace(-0.04, 0.04, 161)]
    for found in ([x.value for x in limits], list(map(error_of, limits))):
        assert np.abs(np.diff(found)).max() < 0.003


def test_a_wander_that_the_runs_errors_miss_is_found():
    wander = 0.02 * (-1) ** np.arange(5)
    calm, wandering = refined(power_law(2)[:5], 0.002), refined(power_law(2)[:5] + wander, 0.002)
    assert calm.scatter < 0.004 < 0.015 < wandering.scatter < 0.04
    assert error_of(wandering) > 5 * error_of(calm)


def test_one_mesh_says_nothing_of_its_error_and_exact_zeros_have_none():
    assert refined([0.3]).mesh == math.inf
    assert refined([0.0] * 3, 0.0).mesh == 0
    assert refined([0.1, math.nan, 0.2]).order is None


def mixed_orders(random):
    return power_law(1, random.uniform(-0.05, 0.1)) + power_law(2, random.uniform(0, 0.3)) - LIMIT


def one_order(random):
    return power_law(random.uniform(0.7, 3), random.uniform(0.05, 0.3))


def first_order(_):
    return power_law(1)


def misses(law, noise, wander):
    """In errors, for 300 series: of 3, 4 and 5 meshes, and stopped once the error is under 0.05.

    The runs' errors know of the noise, and not of the wander.
    """
    random, found = np.random.default_rng(0), []
    for _ in range(300):
        values = law(random) + random.normal(0, math.hypot(noise, wander), len(CELLS))
        limits = [refined(values[:runs], noise) for runs in (3, 4, 5)]
        stopped = next((x for x in limits if error_of(x) < 0.05), None) or refined(values, noise)
        found.append([abs(x.value - LIMIT) / error_of(x) for x in (*limits, stopped)])
    return np.array(found)


@pytest.mark.parametrize("law", [mixed_orders, one_order, first_order])
@pytest.mark.parametrize(("noise", "wander"), [(0.003, 0), (0.015, 0), (0.005, 0.015)])
def test_the_error_holds_on_noisy_series(law, noise, wander):
    """68% and 95% are ideal, and 300 trials measure those to ±2.7% and ±1.3%."""
    found = misses(law, noise, wander)
    assert (found < 1).mean(axis=0).min() > 0.63
    assert (found < 2).mean(axis=0).min() > (0.925 if wander else 0.93)
    assert np.median(found) > 0.2


def run(role, size, l0):
    return FinishedRun(role, role, size, dict.fromkeys(QUANTITIES, Measurement(l0, 1e-5)), True)


MESHES = [run("mesh", cells, l0) for cells, l0 in zip(CELLS[:4], power_law(2), strict=False)]


def test_the_wider_box_shifts_the_answer_and_the_smaller_sink_does_not():
    answer = Answer([*MESHES, run("box", 100, -0.57), run("sink", 0.02, -1.5)], 0.05)
    l0 = answer.as_json()["l0"]
    assert answer.converged
    assert (l0["value"], l0["box"]) == pytest.approx((-0.82, 0.02), abs=1e-3)
    assert l0["error"] == pytest.approx(math.hypot(l0["statistical"], l0["mesh"], l0["box"]))
    assert "changes ℓ0 by -0.95" in answer.notes[-1]


def test_a_box_that_forbids_the_tolerance_is_named():
    answer = Answer([*MESHES, run("box", 100, -0.4), run("box", 200, -0.3)], 0.05)
    assert not answer.converged
    assert any(note.startswith("The box's error alone exceeds ±0.05") for note in answer.notes)


def test_an_error_that_is_not_known_is_null():
    answer = Answer(MESHES, 0.05)
    assert not answer.converged
    assert answer.as_json()["l0"]["error"] is answer.as_json()["l0"]["box"] is None


def test_stored_series_predict_the_finer_runs_that_they_have_not_seen():
    found = np.array([list(misses.values()) for _, misses in predictions()])
    assert found.shape == (5, 3)
    assert found.max() < 2 and np.mean(found < 1) > 0.68


def test_the_readme_quotes_the_first_stored_series():
    answer = answer_of(seeded()["1"])
    row = " | ".join(str(total(answer, name)) for name in ("mdot", "l0", "adot"))
    assert f"| {row} |" in (ASSETS.parent / "README.md").read_text("utf-8").replace("−", "-")


def test_the_stored_seeds_converge_and_scatter_no_more_than_their_errors():
    answers = [answer_of(rows) for rows in seeded().values()]
    assert len(answers) > 1 and all(answer.converged for answer in answers)
    for name in ("l0", "mdot", "edot"):
        values, errors = np.array([total(answer, name) for answer in answers]).T
        assert values.std(ddof=1) < errors.min()
