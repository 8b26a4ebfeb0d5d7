"""What a run says of itself: its answer first, its floors, its title, and no number as zero."""

import json
import re

import numpy as np
import pytest
from commands import bbh as command
from synthetic_runs import synthetic_run

import bbh
from bbh.analysis.budgets import FLOORS_ADDED, floor_warnings
from bbh.analysis.measurement import Measurement, fixed
from bbh.analysis.summary import conclusion, title
from bbh.figures.catalogue import plan_figures
from bbh.figures.plotted_run import open_runs
from bbh.store.contents import BUDGET_TERMS
from bbh.store.status import Status
from bbh.survey.durations import position, speed

ZERO = re.compile(r"(?<![\d.])0\.0+(?![\d])")
SINKS, FLOORS = BUDGET_TERMS.index("sinks"), BUDGET_TERMS.index("floors")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.1905, 0.0003, "0.1905 ± 0.0003"),
        (-9.731, 0.228, "-9.73 ± 0.23"),
        (7.03125e-10, 1e-17, "7.031e-10"),
        (7.03e-10, 2e-12, "(7.030 ± 0.020)e-10"),
        (0.00123, 0.00002, "0.00123 ± 0.00002"),
        (0.0002, 0.004, "0.0002 ± 0.004"),
        (2.5e7, 1e6, "(2.50 ± 0.10)e7"),
        (0.0, 0.0, "0"),
        (0.5, np.inf, "0.5 ± ?"),
        (np.nan, np.nan, "undefined"),
    ],
)
def test_a_measurement_as_text(value, error, text):
    assert str(Measurement(value, error)) == text


def test_any_measurement_reads_back_within_its_error_and_never_as_zero():
    random = np.random.default_rng(0)
    for _ in range(2000):
        value = random.choice([-1, 1]) * 10 ** random.uniform(-30, 30)
        error = abs(value) * 10 ** random.uniform(-9, 2)
        for text in (str(Measurement(value, error)), Measurement(value, error).scientific()):
            mantissa, _, power = text.lstrip("(").partition(")e")
            shown = float(mantissa.partition(" ± ")[0]) * 10.0 ** int(power or 0)
            assert shown != 0 and not ZERO.search(text), text
            assert abs(shown - value) <= max(error, 0.006 * abs(value)), text


def test_progress_shows_no_small_number_as_zero():
    status = Status("running", time=2e-6, end=1e-4, speed=2000)
    assert (position(status), speed(status)) == ("t = 0.000002 of 0.0001", "0.002 M cell-steps/s")
    assert (fixed(0.004, 2), fixed(-0.0, 2), fixed(1.234, 2)) == ("0.004", "0", "1.23")


def test_a_run_in_tiny_units_is_shown_in_full(tmp_path):
    folder = synthetic_run(tmp_path / "run", mdot=1.7e-10, torque=-1.5e-10, rows=300)
    text = command("analyze", folder).out
    for shown in (text, repr(bbh.open_run(folder).secular())):
        assert re.search(r"\(2\.0\d+ ± 0\.0\d+\)e-10", shown) and not ZERO.search(shown)
    figure = plan_figures(open_runs([folder]), ["series"]).figures["series"]()
    assert max(figure.axes[2].get_ylim()) < 1e-9


def test_the_answer_comes_first_and_in_words(tmp_path):
    folder = synthetic_run(tmp_path / "run", rows=300)
    result, text = bbh.open_run(folder).secular(), command("analyze", folder).out
    percent = f"{-result.conserved['adot'].value:.3g}%"
    assert text.splitlines()[1].startswith(f"The binary's orbit shrinks by {percent} for each 1%")
    order = [
        "accretion rate",
        "angular momentum per",
        "hardening rate",
        "paper's",
        "gravity torque",
    ]
    assert sorted(order, key=text.index) == order
    assert str(result.conserved["adot_rate"]) in text[: text.index("paper's")]


@pytest.mark.parametrize(
    ("adot", "e2dot", "words"),
    [
        (1, 0, "orbit widens by 1% for each 1% of mass that it gains."),
        (-1, -1, "that it gains, and its eccentricity falls."),
        (0.19, 1, "no significant change, and its eccentricity rises."),
    ],
)
def test_the_sentence_claims_only_what_is_significant(adot, e2dot, words):
    values = {"mdot": 1, "l0": 1, "adot": adot, "adot_rate": adot, "e2dot": 0, "e2dot_rate": e2dot}
    results = {name: Measurement(value, 0.1) for name, value in values.items()}
    sentence, names = conclusion(results, bbh.load_scene("I-eb0.3"))
    assert sentence.endswith(words) and names == ["mdot", "l0", "adot", "e2dot"]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("has_bodies", [False, True])
@pytest.mark.parametrize(("added", "is_told"), [(0, False), (0.005, False), (0.02, True)])
def test_mass_from_the_floor_is_judged_in_the_runs_own_units(unit, has_bodies, added, is_told):
    """It all comes in the first row, long before the window. The gas and the sinks' take are 1."""
    budget = np.zeros((10, len(BUDGET_TERMS)))
    budget[0, FLOORS], budget[:, SINKS] = 10 * added * unit, -unit * has_bodies
    series = {"t": np.arange(1, 11) / 10, "dt": np.full(10, 0.1), "mass_budget": budget}
    series["mdot" if has_bodies else "mass"] = np.full(10, float(unit))
    assert bool(floor_warnings(series, (0.8, 1))) == is_told


def test_the_summary_tells_of_the_floor(tmp_path):
    def floored(series):
        series["mass_budget"][:, FLOORS] = -0.1 * series["mass_budget"][:, SINKS]
        series["mass_budget"][:, 0] *= 0.9

    folder = synthetic_run(tmp_path / "run", change=floored, rows=300)
    text = command("analyze", folder).out
    assert text.index(f"{FLOORS_ADDED} a mass of 6.1") < text.index("paper's estimator")
    assert FLOORS_ADDED in json.loads(command("analyze", folder, "--json").out)["notes"][0]


def test_a_real_binarys_floors_are_routine(tiny_run):
    assert FLOORS_ADDED not in command("analyze", tiny_run).out


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"time.end": 900, "output.map_orbits": 0}, "I-FID"),
        ({"gas.gamma": 1.4}, "I-FID (gamma = 1.4)"),
        (
            {"gas.gamma": 1.4, "disc.h": 0.02, "sink.radius": 0.1},
            "I-FID (h = 0.02, 2 more changes)",
        ),
        ({"gas.gamma": 1.4, "name": "soft"}, "soft"),
    ],
)
def test_a_changed_scene_says_so_in_its_title(keys, text):
    assert title(bbh.load_scene("I-FID", "preview", **keys)) == text


def test_a_figure_has_that_title_and_keeps_its_file_name(tmp_path):
    changed = synthetic_run(tmp_path / "a", keys={"gas.gamma": 1.4}, rows=200)
    plan = plan_figures(open_runs([changed, synthetic_run(tmp_path / "b", "BHL")]), ["series"])
    assert plan.figures["series-I-FID"]().get_suptitle() == "I-FID (gamma = 1.4)"


def test_the_derived_values_hold_the_thermal_mass():
    assert bbh.load_scene("I-FID", disc__h=0.02).problem.derived()["Thermal mass q/h³"] == "0.125"
