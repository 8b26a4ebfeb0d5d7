"""Surveys and convergence series of encounters, on runs whose results are known."""

import csv
import json

import numpy as np
import pytest
from commands import ONE_CORE, bbh
from manual_capture import rows as stored_rows
from synthetic_encounters import synthetic_encounter

from bbh.analysis.capture import Point, fit_energy_lost
from bbh.analysis.encounter import outcome_of
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.store.folder import RunFolder
from bbh.survey.encounter_convergence import EncounterSeries
from bbh.survey.queue import RunOptions
from bbh.survey.spec import load_survey

SHORT = {"time.end": 4.0, "output.frames_per_orbit": 0}


def scattered(seed):
    rng = np.random.default_rng(seed)
    mass, distance = 10 ** rng.uniform(-2, -0.3, (2, 40))
    lost = 3 * mass**0.8 * distance**-0.6 * np.exp(0.2 * rng.normal(size=40))
    return [Point(x[1], x[0], "parted", *x[1:]) for x in zip(mass, distance, lost, strict=True)]


def test_the_fit_finds_a_known_law_within_its_errors():
    fits = [fit_energy_lost(scattered(seed)) for seed in range(200)]
    for name, true in (("gas", 0.8), ("distance", -0.6)):
        values, errors = np.array([getattr(fit, name) for fit in fits]).T
        assert 0.6 < np.mean(abs(values - true) < errors) < 0.76


def test_the_fit_leaves_out_what_has_no_logarithm_and_needs_both_to_vary():
    odd = [(0.1, 0.1, -1.0), (0.0, 0.1, 1e-9), (0.1, None, None), (0.1, 2.0, 50.0)]
    points = scattered(0)
    fit = fit_energy_lost(points + [Point(1, mass, "parted", *rest) for mass, *rest in odd])
    assert fit.gas == fit_energy_lost(points).gas and "Another 1 gained" in str(fit)
    assert fit_energy_lost([point._replace(gas_mass=0.1) for point in points]) is None


@pytest.mark.parametrize("survey", ["capture", "capture-check"])
def test_the_stored_rows_are_those_of_the_built_in_survey(survey, monkeypatch):
    monkeypatch.setattr("bbh.scenes.loading.check_scene", lambda *_: None)  # for speed
    cases = {case.name: case.scene.sink.radius for case in load_survey(survey).cases}
    assert cases == {row["run"]: float(row["sink_radius"]) for row in stored_rows(survey)}


def test_a_survey_tabulates_and_draws_its_encounters(tmp_path, monkeypatch):
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path / "queue"))
    masses, impacts, out = [0.01, 0.2], [1.05, 1.1, 1.4], tmp_path / "out"
    for mass, impact in ((m, b) for m in masses for b in impacts):
        keys = SHORT | {"disc.mass": mass, "encounter.impact": impact}
        synthetic_encounter(out / f"encounter_mass={mass}_impact={impact}", keys, drag=10 * mass)
    (spec := tmp_path / "few.toml").write_text(
        'scene = "encounter"\nquality = "preview"\n[set]\ntime.end = 4\n'
        f"[vary]\ndisc.mass = {masses}\nencounter.impact = {impacts}\n"
    )
    ended = bbh("survey", spec, "--out", out, "--backend=cpu")
    assert ended.status == 0 and "captured" in ended.out and "ṁ" not in ended.out, ended.err
    assert [path.name for path in (out / "figures").iterdir()] == ["capture.png"]
    rows = [*csv.DictReader((out / "results.csv").read_text("utf-8").splitlines())]
    assert {row["captured"] for row in rows} == {"true", "false"} and len(rows) == 6
    for row in rows:
        first = outcome_of(RunFolder(out / row["run"])).first_passage
        assert float(row["first_passage_energy_lost"]) == pytest.approx(first.energy_lost, rel=1e-5)
    assert "No capture map" in bbh("plot", out / rows[0]["run"], "--kind", "capture").err


def test_a_series_refines_until_three_meshes_agree(tmp_path):
    """The drag, and so the energy lost, converges at first order."""
    keys = SHORT | {"encounter.impact": 1.1}
    series = EncounterSeries(load_scene("encounter", keys), tmp_path / "series", 0.1)
    exact = outcome_of(RunFolder(synthetic_encounter(tmp_path / "exact", keys, 0.1))).first_passage
    for path, scene in series.scenes.items():
        if (found := series.record() if path.parent.exists() else {}).get("converged"):
            break
        cells = scene.mesh.cells_per_a
        synthetic_encounter(path, keys | {"mesh.cells_per_a": cells}, 0.1 * (1 + 16 / cells))
    lost = found["energy_lost"]
    assert [mesh["cells_per_a"] for mesh in found["meshes"]] == [45.25, 64, 90.51, 128, 181]
    assert lost["value"] - exact.energy_lost == pytest.approx(lost["error"], rel=0.1)
    assert series.next_run(RunOptions(None, None)) is None
    with pytest.raises(InputError, match=r"with encounter\.impact = 1\.1"):
        EncounterSeries(load_scene("encounter", keys | {"encounter.impact": 1}), series.folder, 0.1)


def test_a_series_without_gas_is_refused(tmp_path):
    ended = bbh("converge", "encounter", "--set", "disc.mass=0", "--out", tmp_path / "series")
    assert ended.status == 2 and "the mesh does not matter" in ended.err


@pytest.mark.slow
def test_the_command_gives_the_error_of_the_energy_lost(tmp_path):
    flags = "--set=mesh.cells_per_a=24", "--set=sink.radius=0.12", "--tolerance=0.3", "--json"
    ended = bbh("converge", "encounter", *flags, "--out", tmp_path / "series", *ONE_CORE)
    lost = json.loads(ended.out)["energy_lost"]
    assert ended.status == 0 and 0 < lost["error"] < 0.3 * lost["value"]
