import csv
import math
from pathlib import Path

import numpy as np
import pytest

from bbh.analysis.convergence import QUANTITIES, Answer, FinishedRun
from bbh.analysis.extrapolation import extrapolate
from bbh.analysis.measurement import Measurement

SHOWN = ("l0", "mdot", "edot")
CELLS = 61.44 * math.sqrt(2) ** np.arange(4)


def refined(values, error=0.004):
    return extrapolate(CELLS[: len(values)], [Measurement(value, error) for value in values])


def power_law(order, size=0.25):
    return -0.8 + size * (CELLS[0] / CELLS) ** order


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_power_law_gives_its_order_and_its_limit(order):
    limit = refined(power_law(order), 1e-5)
    assert (limit.order, limit.value) == pytest.approx((order, -0.8))
    assert limit.at(CELLS[1]) == pytest.approx(power_law(order)[1])


@pytest.mark.parametrize(
    "values",
    [(0.0, 0.1, 0.3), (0.0, 0.1, 0.2, 0.3), (0.0, 0.2, 0.1), (0.0, 0.001, 0.002), (0, 0.1)],
)
def test_without_an_order_it_takes_the_finest_and_widens_the_error(values):
    limit = refined(values)
    assert (limit.order, limit.value) == (None, values[-1])
    assert limit.mesh >= abs(values[-1] - values[-2])


def test_one_mesh_says_nothing_of_its_error_and_exact_zeros_have_none():
    assert refined([0.3]).mesh == math.inf
    assert refined([0.0] * 3, 0.0).mesh == 0


@pytest.mark.parametrize("runs", [3, 4])
@pytest.mark.parametrize("noise", [0.003, 0.015])
def test_the_error_holds_on_noisy_series_of_mixed_orders(runs, noise):
    random, misses = np.random.default_rng(runs), []
    for _ in range(300):
        first, second = random.uniform(-0.05, 0.1), random.uniform(0, 0.3)
        values = power_law(1, first) + power_law(2, second) + 0.8 + random.normal(0, noise, 4)
        limit = refined(values[:runs], noise)
        misses.append(abs(limit.value + 0.8) / math.hypot(limit.statistical, limit.mesh))
    assert np.mean(np.array(misses) < 2) > 0.93
    assert np.median(misses) > 0.2


def run(role, size, l0):
    return FinishedRun(role, role, size, dict.fromkeys(QUANTITIES, Measurement(l0, 0.002)), True)


MESHES = [run("mesh", cells, l0) for cells, l0 in zip(CELLS, power_law(2), strict=True)]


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


def test_the_manuals_answer_follows_from_its_stored_rows():
    root, runs = Path(__file__).parents[2], []
    with (root / "assets/rows/ladders.csv").open() as file:
        for row in csv.DictReader(file):
            role, _, size = row["run"].partition("-")
            if size and (row["scene"], row["box"]) == ("I-FID", "50"):
                found = {n: Measurement(float(row[n]), float(row[f"{n}_error"])) for n in SHOWN}
                results = dict.fromkeys(QUANTITIES, found["l0"]) | found
                runs.append(FinishedRun(row["run"], role, float(size), results, True))
    answer = Answer(sorted(runs, key=lambda run: run.role != "mesh"), 0.05)
    page = (root / "docs/convergence.md").read_text("utf-8").replace("−", "-")
    for name in SHOWN:
        assert (
            f"| {Measurement(answer.estimates[name].value, answer.estimates[name].error)} |" in page
        )
