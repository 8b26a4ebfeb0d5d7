"""3D runs beside 2D ones in one atlas, and the law of tight binaries, on known functions."""

import json

import numpy as np
import pytest
from commands import bbh as command
from synthetic_surveys import MODEL, constant_atlas, load, row, scattered, truth

import bbh
from bbh.atlas.model import Part

SOLID = {"physics": MODEL["physics"] + " mesh.dimensions=3"}
DISC = bbh.Disc.from_numbers("1e8 Msun", "1e3 g/cm2", aspect_ratio=0.02)
LIFE = {"disc": DISC, "distance": "0.1 pc", "eddington": 0}
TIGHT = [(lam, 1, 1, 0) for lam in (2, 4, 8, 16, 32, 64)]
pytestmark = pytest.mark.filterwarnings("ignore:The model does not apply")


def corrected(*point):
    values = truth(*point)
    return values | {"mdot": 0.3 * values["mdot"] * point[1] ** 0.5}


def power_law(lam, power, sign=-1):
    size = lam**power
    return {"mdot": 0.1 * size, "adot_rate": sign * 0.3 * size, "e2dot": 0, "eta": 0.5}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return tmp_path_factory.mktemp("survey") / "results.csv"


@pytest.fixture(scope="module")
def atlas(table):
    rows = [row(point) for point in scattered(60, seed=1).T.tolist()]
    rows += [row(x, values=corrected(*x)) | SOLID for x in scattered(10, seed=2).T.tolist()]
    return load(table, [*rows, row((2.5, 1, 1, 0), "retrograde")])


def test_a_few_3d_runs_correct_the_2d_rates(atlas, tmp_path):
    points = scattered(200, seed=3)
    rows = [row(x, values=corrected(*x)) | SOLID for x in scattered(10, seed=2).T.tolist()]
    misses = []
    for each in (atlas, load(tmp_path / "alone.csv", rows)):
        value, error = each(*points, dimensions=3).mdot
        misses.append(np.median(abs(value / corrected(*points)["mdot"] - 1)))
        assert np.mean(abs(value - corrected(*points)["mdot"]) < 2 * error) > 0.9
    assert misses[0] < min(0.01, misses[1] / 3)
    assert atlas(*points).mdot.value == pytest.approx(truth(*points)["mdot"], rel=0.1)
    assert atlas.dimensions == (2, 3) and [*atlas.ranges_in(3)] == ["prograde"]


def test_the_file_keeps_both(atlas, table, tmp_path):
    outcome = command("atlas", table, "--out", path := tmp_path / "atlas.csv", "--json")
    assert json.loads(outcome.out)["ranges_3d"].keys() == {"prograde"}
    assert bbh.Atlas.load(path)(dimensions=3).mdot == pytest.approx(atlas(dimensions=3).mdot, 0.02)


def test_a_life_takes_the_best_rates_that_its_sense_has(atlas):
    keys = LIFE | {"atlas": atlas}
    best, flat = (
        bbh.evolve_binary("100 Msun", "50 au", until="1 yr", dimensions=n, **keys)
        for n in (None, 2)
    )
    assert (best.dimensions, flat.dimensions) == (3, 2)
    assert best.columns["inflow_eddington"][0] < flat.columns["inflow_eddington"][0] / 3
    assert ["2D flow" in " ".join(track.notes) for track in (best, flat)] == [False, True]
    step = bbh.step_binaries(50, 50, "50 au", 0.1, years=0, sense=[1, -1], **keys)
    assert step.dimensions.tolist() == [3, 2]
    with pytest.raises(bbh.InputError, match="no 3D retrograde runs"):
        bbh.evolve_binary("100 Msun", "50 au", sense="retrograde", dimensions=3, **keys)


@pytest.mark.parametrize(("given", "message"), [(3, "no 3D runs"), (1, "2 or 3"), ([2], "2 or 3")])
def test_dimensions_that_it_lacks_are_refused(tmp_path, given, message):
    with pytest.raises(bbh.InputError, match=message):
        constant_atlas(tmp_path / "r.csv")(dimensions=given)


def test_the_default_rule_is_the_measured_law_with_its_error(tmp_path):
    atlas = load(tmp_path / "r.csv", [row(x, values=power_law(x[0], 0.25)) for x in TIGHT])
    law = atlas.fits[Part(2, "prograde")].law
    assert law.power == pytest.approx(0.25, abs=0.01) and 0 < law.error < 0.02
    thin = bbh.Disc.from_numbers("1e8 Msun", "1e3 g/cm2", aspect_ratio=0.01 / 1.6**0.5)
    keys = LIFE | {"atlas": atlas, "disc": thin}
    track, named = (
        bbh.evolve_binary("100 Msun", "50 au", **keys, **more) for more in ({}, {"beyond": 0.25})
    )
    assert (track.rule, track.power, track.power_error) == ("measured", *law)
    assert track.merger_time.value == pytest.approx(named.merger_time.value, rel=0.03)
    assert track.by_rule["supply"] < track.merger_range[0] < track.merger_time.value
    assert track.merger_time.value < track.merger_range[1] < track.by_rule["hold"]
    step = bbh.step_binaries(50, 50, "50 au", years=1e12, **keys)
    assert step.years == pytest.approx(track.merger_time.value, rel=0.01)


def test_a_rate_that_changes_sign_has_no_law_and_says_so(tmp_path):
    rows = [row(x, values=power_law(x[0], 0, np.sign(x[0] - 20))) for x in TIGHT]
    track = bbh.evolve_binary("100 Msun", "50 au", atlas=load(tmp_path / "r.csv", rows), **LIFE)
    assert track.rule == "hold" and any("no power law" in note for note in track.notes)
