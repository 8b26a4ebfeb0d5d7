"""What people type by habit gets the advice that they need."""

import pytest
from commands import ONE_CORE, TINY_SETTINGS
from commands import bbh as command

from bbh.scenes.catalogue import builtin_names
from bbh.scenes.loading import load_scene
from bbh.scenes.notes import roche_radius, roche_warnings


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("binary.mass_ratio=2", "for 2, give 0.5"),
        ("disc.q=10^6", "give 1e-06"),
        ("disc.q=0.5", "is binary.mass_ratio"),
        ("gas.gamma=1", 'gas.eos = "isothermal"'),
        ("binary.q=0.5", "Did you mean binary.mass_ratio?"),
        ("disc.alpha=0.1", "Did you mean gas.alpha?"),
        ("gas.nu=1e-3", "Did you mean gas.viscosity?"),
    ],
)
def test_a_usual_value_or_name_is_pointed_to_its_key(setting, advice):
    outcome = command("show", "I-FID", "--set", setting)
    assert (outcome.status, advice in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("change", "may_start_from"),
    [
        ("--set=mesh.cells_per_a=32", True),
        ("--quality=paper", True),
        ("--set=gas.gamma=1.4", True),
        ("--set=binary.mass_ratio=0.5", False),
    ],
)
def test_a_resume_points_to_start_from_where_that_would_work(tiny_copy, change, may_start_from):
    outcome = command("resume", tiny_copy, change)
    assert (outcome.status, "--start-from" in outcome.err) == (2, may_start_from)


def warnings_of(name, keys=None):
    scene = load_scene(name, keys, "preview")
    return " ".join(roche_warnings(scene))


def test_the_lobe_is_eggletons():
    assert [roche_radius(q) for q in (1, 0.1)] == pytest.approx([0.3789, 0.2068], abs=1e-4)


def test_what_outgrows_its_lobe_is_named():
    light = {"binary.mass_ratio": 0.001}
    assert warnings_of("I-FID", light).startswith("A ring of body 2 (0.0875) is wider")
    assert warnings_of("I-FID", light | {"sink.radius": 0.05}).startswith("The sink of body 2")
    assert not warnings_of("I-FID", light | {"sink.radius": [0.04, 0.01]})
    assert "body 1" in warnings_of("I-FID", {"binary.eccentricity": 0.8})
    assert not any(map(warnings_of, builtin_names()))


def test_show_and_run_warn_of_the_lobe(tmp_path):
    light = [*TINY_SETTINGS, "--set=binary.mass_ratio=0.01", "--set=time.end=0.05"]
    for words in (["show"], ["run", "--quiet", "--out", tmp_path / "run", *ONE_CORE]):
        outcome = command(*words, "I-FID", *light)
        assert (outcome.status, "wider than its Roche lobe" in outcome.err) == (0, True)
