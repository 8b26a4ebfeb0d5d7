"""The atlas against surveys of known functions."""

import numpy as np
import pytest
from astropy import units
from scipy.interpolate import RegularGridInterpolator
from synthetic_surveys import PREVIEW, constant_atlas, load, noisy_survey, row, scattered, truth

import bbh
from bbh.atlas.fit import Fit
from bbh.atlas.gaussian_process import _Covariance
from bbh.atlas.holdout import hold_out
from bbh.atlas.model import Part

NAMES = ("mdot", "adot_rate", "e2dot", "eta")
PROGRADE = Part(2, "prograde")


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    return load(tmp_path_factory.mktemp("survey") / "results.csv", noisy_survey())


@pytest.mark.parametrize("sense", ["prograde", "retrograde"])
def test_it_finds_the_value_at_a_vanishing_cell_within_its_errors(atlas, sense):
    points = scattered(500, seed=9)
    rates = atlas(*points, sense)
    assert rates.inside.all() and not atlas.notes
    for name, true in truth(*points, sense).items():
        value, error = getattr(rates, name)
        assert np.mean(abs(value - true) <= 2 * error) > 0.9
        # The previews are 8 to 14% off.
        assert np.median(abs(value - true)[true != 0] / abs(true[true != 0])) < 0.045
        assert np.median(error[true != 0] / abs(true[true != 0])) < 0.12


@pytest.mark.parametrize(("thermal_mass", "is_followed"), [(0.005, True), (1, False)])
def test_the_large_errors_of_bursts_do_not_hide_them(tmp_path, thermal_mass, is_followed):
    """The runs are quiet and exact up to λ = 2, and beyond it have errors as large as the rate."""
    rows = []
    for lam in np.geomspace(1.5, 4, 24).tolist():
        values = truth(lam, 1, 1, 0) | {"mdot": 0.2, "adot_rate": 0.3 + 5 * max(np.log(lam / 2), 0)}
        errors = dict.fromkeys(values, 0.002) | {"adot_rate": 3 * values["adot_rate"] - 0.89}
        rows.append(row((lam, thermal_mass, 1, 0), values=values, errors=errors))
    rate = load(tmp_path / "results.csv", rows)(3.5, thermal_mass).adot_rate.value
    assert (abs(rate / (0.3 + 5 * np.log(3.5 / 2)) - 1) < 0.25) == is_followed


def test_held_out_runs_are_predicted(atlas):
    scores = hold_out(atlas.runs, atlas.fits, 2)
    assert scores["all_fifths"]["runs"] == 150 and 24 <= scores["one_fifth"]["runs"] <= 40
    for name in ("mdot", "adot_rate"):
        assert 0.01 < scores["all_fifths"][name]["median_relative_error"] < 0.06
        assert scores["all_fifths"][name]["within_two_errors"] > 0.9


def test_a_point_is_held_out_with_all_its_meshes(tmp_path):
    """Each point is noise, which its other mesh would give away."""
    random, rows = np.random.default_rng(0), []
    for lam in np.linspace(2, 8, 25).tolist():
        values = truth(lam, 1, 1, 0) | {"mdot": np.exp(random.normal(0, 0.3))}
        rows += [row((lam, 1, 1, 0), cells=cells, values=values) for cells in (60, 120)]
    scores = hold_out(load(tmp_path / "r.csv", rows).runs, {}, 2)
    assert scores["all_fifths"]["mdot"]["median_relative_error"] > 0.1


@pytest.mark.parametrize("order", [1, 2])
def test_the_error_spans_the_orders_and_a_third_mesh_narrows_it(tmp_path, order):
    def fitted(meshes):
        rows = []
        for lam in (2, 3, 4, 6, 8):
            for cells in meshes:
                mdot = 0.2 * np.exp(0.15 * (60 / cells) ** order)
                rows.append(
                    row((lam, 1, 1, 0), cells=cells, values=truth(3, 1, 1, 0) | {"mdot": mdot})
                )
        return load(tmp_path / "r.csv", rows)(lam=3).mdot

    two, three = fitted((60, 120)), fitted((60, 120, 240))
    assert abs(two.value - 0.2) < 2 * two.error and abs(three.value - 0.2) < 2 * three.error
    assert three.error < two.error / 2


def test_coarse_runs_in_another_state_do_not_pass_for_the_meshs_effect(tmp_path):
    points, rows = scattered(60, seed=1), []
    for index, point in enumerate(points.T.tolist()):
        values = truth(*point)
        coarse = values | {"mdot": values["mdot"] * (0.4 if index in (8, 20) else 1)}
        rows.append(row(point, cells=PREVIEW, values=coarse))
        rows += [row(point, cells=87, values=values)] * (index % 4 == 0)
    found = load(tmp_path / "r.csv", rows)(*points).mdot
    assert found.value == pytest.approx(truth(*points)["mdot"], rel=0.03)


def test_one_mesh_is_taken_as_it_is_and_said_so(tmp_path):
    load(tmp_path / "r.csv", [row((lam, 1, 1, 0), cells=PREVIEW) for lam in (2, 3, 4, 6, 8)])
    with pytest.warns(UserWarning, match="mesh's error is not included"):
        atlas = bbh.Atlas.load(tmp_path / "r.csv")
    assert atlas(lam=5).mdot.value == pytest.approx(truth(5, 1, 1, 0)["mdot"], rel=0.005)
    inside = atlas([5, 90, 5, 5, 5], [1, 1, 2, 1, 1], [1, 1, 1, 0.5, 1], [0, 0, 0, 0, 0.3]).inside
    assert inside.tolist() == [True, False, False, False, False]
    missing = atlas(sense="retrograde")
    assert np.isnan(missing.mdot.value) and not missing.inside


def test_symmetries_and_identities_hold_everywhere(atlas):
    random = np.random.default_rng(3)
    lam, thermal_mass = 10 ** random.uniform(-1, 4, (2, 300))
    q, e, sense = random.uniform(1e-3, 1, 300), random.random(300), random.choice([1, -1], 300)
    rates = atlas(lam, thermal_mass, q, e, sense)
    assert (rates.mdot.value > 0).all() and (abs(rates.eta.value - 0.5) < 0.5).all()
    assert rates.adot.value * rates.mdot.value == pytest.approx(rates.adot_rate.value)
    assert all((getattr(rates, name).error > 0).all() for name in (*NAMES, "adot"))
    assert not np.any(atlas(lam, thermal_mass, q, 0, sense).e2dot)
    assert (atlas(lam, thermal_mass, 1, 0, sense).eta.value == 0.5).all()


def test_beyond_the_runs_the_edge_is_held_and_the_errors_grow(atlas):
    for name, values in {
        "lam": [8, 9, 16, 80],
        "thermal_mass": [0.3, 0.2, 0.05, 0.005],
        "mass_ratio": [0.11, 0.08, 0.03, 0.003],
        "eccentricity": [0.6, 0.7, 0.8, 0.95],
    }.items():
        rates = atlas(**{"mass_ratio": 0.5, name: values})
        assert rates.inside[0] and not rates.inside[-1]
        for value, error in (rates.mdot, rates.adot_rate):
            assert value == pytest.approx(value[0], rel=1e-3) and (np.diff(error) > 0).all()


def test_the_errors_beyond_the_runs_cover_the_truth(atlas):
    random = np.random.default_rng(1)
    low, high = np.log([[1.5], [0.01], [0.03]]), np.log([[60], [10], [1]])
    points = [*np.exp(random.uniform(low, high, (3, 500))), random.uniform(0, 0.9, 500)]
    rates, true = atlas(*points), truth(*points)
    for name in ("mdot", "adot_rate"):
        value, error = getattr(rates, name)
        misses = abs(value - true[name]) / error
        assert np.mean(misses < 2) > 0.95 and np.median(misses) > 0.15


def test_inside_means_a_small_error_wherever_the_runs_are(tmp_path, atlas):
    assert atlas(lam=9).inside
    errors = dict.fromkeys(NAMES, 0.1)
    rates = load(tmp_path / "r.csv", [row((2.5, 1, 1, 0), errors=errors)])()
    assert rates.mdot.error > 0.25 * rates.mdot.value and not rates.inside


def test_everything_broadcasts(atlas):
    lam, senses = np.linspace(2, 8, 5000), np.array([["prograde"], ["Retrograde"]])
    rates = atlas(np.tile(lam, 2), 1.5, 0.4, [[[0.0]], [[0.3]]], senses)
    assert rates.inside.shape == rates.eta.error.shape == (2, 2, 10_000)
    alone = atlas(8, 1.5, 0.4, 0.3, -1)
    assert isinstance(alone.mdot.value, float) and alone.inside
    assert rates.mdot.value[1, 1, -1] == pytest.approx(alone.mdot.value)
    assert atlas(lam=4000 * units.m / units.km) == atlas(lam=4)
    assert atlas(lam=[]).mdot.value.shape == (0,)


def test_the_table_of_look_ups_follows_the_fit(atlas):
    points, fit = scattered(300, seed=4), Fit(atlas.runs.parts()[PROGRADE], {})
    value, _ = atlas.fits[PROGRADE].look_up(points)
    exact, error = fit.predict(points, np.zeros(300))
    assert (abs(value - exact) <= 0.2 * error).all()


@pytest.mark.parametrize("held", [[], [0], [1, 3], [0, 1, 2, 3]])
def test_the_interpolation_is_scipys_also_at_the_edges(atlas, held):
    table, unit = atlas.fits[PROGRADE], np.random.default_rng(0).random((4, 5000))
    unit[held] = unit[held].round()
    low, high = table.scales.edges
    grid = table.grid[:, 0].reshape(table.scales.nodes)
    lines = [np.linspace(0, 1, count) for count in grid.shape]
    exact = np.exp(RegularGridInterpolator(lines, grid)(unit.T))
    for kind, tolerance in (("f8", 1e-12), ("f4", 1e-5)):
        mdot = table.rates((low + unit * (high - low)).astype(kind), None)[0]
        assert mdot.dtype == kind and np.allclose(mdot, exact, tolerance, 0)


def test_the_covariance_has_the_gradient_and_diagonal_that_it_claims():
    random = np.random.default_rng(0)
    inputs, theta = random.random((6, 5)), random.normal(-1, 0.5, 9)
    inputs[1, 2:] = inputs[0, 2:]
    matrix, gradient = _Covariance(theta)(inputs, eval_gradient=True)
    assert np.diag(matrix) == pytest.approx(_Covariance(theta).diag(inputs))
    for index, nudge in enumerate(1e-7 * np.eye(9)):
        slope = (_Covariance(theta + nudge)(inputs) - matrix) / 1e-7
        assert gradient[..., index] == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lam": [3, -1]}, r"lam\[1\] is -1, but must be positive"),
        ({"thermal_mass": np.nan}, "thermal_mass is nan"),
        ({"mass_ratio": 2}, "at most 1"),
        ({"eccentricity": 1}, "under 1"),
        ({"sense": ["prograde", "up"]}, "not up"),
        ({"lam": "wide"}, "must be numbers"),
        ({"lam": [2, 3], "mass_ratio": [1, 1, 1]}, "do not broadcast"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, message):
    with pytest.raises(bbh.InputError, match=message):
        constant_atlas(tmp_path / "r.csv")(**arguments)
