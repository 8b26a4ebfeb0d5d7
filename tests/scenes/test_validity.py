"""Physical terms for the gas's mass, and the notes on where the model fails."""

import json
import math

import pytest
from commands import bbh as command
from synthetic_encounters import synthetic_encounter
from synthetic_runs import synthetic_run

from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene, resumed_scene
from bbh.scenes.notes import scene_warnings
from bbh.scenes.validity import remarks
from bbh.scenes.writing import scene_toml

AU, SUN, YEAR = 1.495978707e13, 1.98840987e33, 3.15576e7
SYSTEM = {"central_mass": "1e8 Msun", "binary_mass": "100 Msun", "distance": "1e4 au"}
"""R_H is 100 au, and the disc's period is 100 years."""


def gas(density):
    return {"physical": SYSTEM | {"surface_density": f"{density} g/cm2"}}


def weight(density):
    return density * (100 * AU) ** 2 / (100 * SUN)


def test_an_encounter_is_set_up_in_physical_terms(tmp_path):
    lengths = {"physical.impact": "120 au", "physical.encounter_distance": "600 au"}
    scene = load_scene("encounter", gas(1e4) | lengths)
    assert scene.disc.mass == pytest.approx(weight(1e4))
    assert (scene.encounter.impact, scene.encounter.distance) == (1.2, 6)
    (path := tmp_path / "saved.toml").write_text(scene_toml(scene), "utf-8")
    assert load_scene(path) == scene and not scene_warnings(scene)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"physical.surface_density": "1e4 g/cm2"}, "To set disc.mass, .* also needs"),
        ({"physical.impact": "100 au"}, "To set encounter.impact, .* also needs"),
        (gas(1e4) | {"disc.mass": 0.1}, "one or the other"),
        (gas(1e7), "disc.mass = .* out of range"),
    ],
)
def test_gaps_and_contradictions_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scene("encounter", keys)


def test_a_prescribed_orbit_takes_any_surface_density_even_later():
    assert load_scene("I-FID", gas(1e3)).disc.mass == pytest.approx(weight(1e3))
    for keys in (gas(1e3), gas(1e9), {"physical.surface_density": "1e4 g/cm2"}):
        assert not scene_warnings(load_scene("I-FID", keys))
        assert resumed_scene(load_scene("I-FID"), keys).physical.surface_density
    with pytest.raises(InputError, match=r"cannot change disc\.mass"):
        resumed_scene(load_scene("encounter"), gas(1e3))


def test_a_run_from_before_the_gas_had_a_mass_keeps_its_physical_terms():
    stored = load_scene("I-FID", gas(1e3)).replaced({"disc.mass": 0.01})
    assert "\n[physical]\n" in scene_toml(stored)


@pytest.mark.parametrize("keys", [{}, {"binary.live": True, "disc.lambda": 5}])
def test_toomre_q_decides_whether_the_gas_is_too_heavy(keys):
    scene = load_scene("I-FID" if keys else "encounter", keys | {"disc.mass": 0.5})
    assert f"Toomre's Q = {1 / (math.pi * 0.5):.2g}" in " ".join(scene_warnings(scene))
    assert not scene_warnings(scene.replaced({"disc.mass": 0.2}))


@pytest.mark.parametrize(
    ("sense", "hill", "word"),
    [("prograde", 2.5, "tear"), ("prograde", 3, "swing"), ("prograde", 3.5, "")]
    + [("retrograde", hill, "") for hill in (2.5, 3, 3.5)],
)
def test_the_tide_breaks_only_wide_prograde_orbits(sense, hill, word):
    scene = load_scene("I-FID", {"binary.sense": sense, "disc.lambda": hill})
    said = " ".join(remarks(scene))
    assert word in said and bool(word) == bool(said) and not scene_warnings(scene)


def test_the_remarks_reach_show_and_the_results_but_are_no_warnings(tmp_path):
    shown = command("show", "I-FID")
    assert "# The orbit is prescribed." in shown.out and not shown.err
    run = synthetic_run(tmp_path / "run", keys=gas(1e4))
    found = json.loads(command("analyze", run, "--json").out)
    orbits = 2.5**2 / (math.tau * weight(1e4) * abs(found["conserved"]["adot_rate"]["value"]))
    assert f"in about {orbits:.2g} orbits" in " ".join(found["remarks"]) and not found["notes"]
    assert "in about" not in command("analyze", run, "--surface-density", "10 g/cm2").out


def test_an_encounter_is_read_in_physical_units(tmp_path):
    keys = {"time.end": 4.5, "encounter.impact": 1.1, "physical": SYSTEM}
    run = synthetic_encounter(tmp_path / "run", keys, drag=2)
    found = json.loads(command("analyze", run, "--physical", "--json").out)
    ours, real, unit = found["encounter"], found["physical"], 100 / math.tau
    assert weight(real["surface_density_g_cm2"]) == pytest.approx(load_scene("encounter").disc.mass)
    axis, speed = real["semi_major_axis_au"], 100 * AU / (unit * YEAR) / 1e5
    assert axis == pytest.approx(100 * ours["orbit"]["semi_major_axis"])
    assert real["period_yr"] == pytest.approx((axis**3 / 100) ** 0.5, rel=1e-4)
    time, distance, lost, _ = ours["passages"][0].values()
    wanted = [time * unit, 100 * distance, lost * speed**2]
    assert [*real["passages"][0].values()] == pytest.approx(wanted, rel=1e-4)
    other = command("analyze", run, "--surface-density", "1 g/cm2").out
    assert "needs a run of its own" in other and "R_H is 100 au" in other
