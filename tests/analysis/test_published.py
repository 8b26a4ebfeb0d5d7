import pytest

from bbh.analysis.measurement import Measurement
from bbh.analysis.published import published_rows, published_table, within_tolerance
from bbh.scenes.build import resolve
from bbh.scenes.loading import load_scene


@pytest.mark.parametrize("quality", ["preview", "standard", "paper"])
def test_every_built_in_scene_finds_its_own_rows(quality):
    for name in {row.scene for row in published_table()}:
        own = [row for row in published_table() if row.scene == name]
        scene = load_scene(name, quality=quality)
        assert published_rows(scene) == published_rows(resolve(scene)) == own


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"binary.eccentricity": 0.3}, "I-eb0.3"),
        ({"disc.lambda": 5, "binary.sense": "retrograde"}, "II-ret"),
        ({"name": "mine", "sink.radius": [0.04, 0.04], "numerics.riemann": "roe"}, "I-FID"),
        ({"binary.eccentricity": 0.35}, None),
        ({"sink.radius": [0.04, 0.08]}, None),
        ({"gas.gamma": 1.4}, None),
        ({"gas.eos": "isothermal"}, None),
        ({"gas.viscosity": 1e-3}, None),
        ({"sink.kind": "gradual"}, None),
        ({"sink.softening": 0.04}, None),
        ({"disc.h": 0.02}, None),
    ],
)
def test_it_is_the_physics_that_matches_not_the_name(keys, expected):
    rows = published_rows(load_scene("I-FID", keys))
    assert (rows[0].scene if rows else None) == expected


def test_a_lone_body_has_no_row():
    assert published_rows(load_scene("BHL")) == []


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("mdot", 0.195, 0.196),
        ("l0", -0.47, -0.45),
        ("eta", 0.55, 0.57),
        ("e2dot", -0.59, -0.61),
        ("adot", -0.1, 0.1),
    ],
)
def test_tolerances(name, inside, outside):
    theirs = published_table()[0].values
    for value, failures in ((inside, []), (outside, [name])):
        ours = {key: Measurement(x, 0) for key, x in {**theirs, name: value}.items()}
        assert [key for key, ok in within_tolerance(ours, theirs).items() if not ok] == failures
