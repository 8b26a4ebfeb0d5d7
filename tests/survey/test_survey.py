import csv
import os
import shutil
import signal
import subprocess
from importlib.resources import files
from pathlib import Path

import psutil
import pytest
from commands import ONE_CORE, TINY_SETTINGS, bbh, start, tiny_survey, wait_until
from tiny import tiny_scene

from bbh import open_run
from bbh.scenes.build import resolve
from bbh.store.creation import create_run
from bbh.store.layout import is_run
from bbh.store.status import read_status
from bbh.survey.cases import prepare, work_left
from bbh.survey.child import bbh_command
from bbh.survey.queue import RunOptions, read_tickets
from bbh.survey.results import result_rows
from bbh.survey.spec import load_survey

GAMMAS = '[vary]\n"gas.gamma" = [1.6, 1.4]'


def table(out):
    with (out / "results.csv").open() as file:
        return list(csv.DictReader(file))


def under_way(folder):
    return is_run(folder) and (status := read_status(folder)).is_live and status.time > 0


@pytest.mark.slow
def test_a_survey_uses_the_run_in_place_and_adds_the_missing_one(tmp_path, tiny_run):
    out, spec = tmp_path / "out", tiny_survey(tmp_path / "s.toml", GAMMAS)
    placed = shutil.copytree(tiny_run, out / "tiny_gamma=1.6")
    before = (placed / "status.json").read_bytes()

    outcome = bbh("survey", spec, "--out", out, "--backend=cpu")
    assert outcome.status == 0, outcome.err
    assert "Runs to do: 1 of 2" in outcome.out
    assert (placed / "status.json").read_bytes() == before

    rows = table(out)
    published = (files("bbh.assets") / "published.csv").read_text().partition("\n")[0]
    assert ",".join(rows[0]).startswith(published)
    assert [(row["gas.gamma"], row["ring"]) for row in rows] == [
        (gamma, ring) for gamma in ("1.6", "1.4") for ring in "012"
    ]
    made = open_run(out / "tiny_gamma=1.4")
    result = made.secular()
    assert float(rows[3]["adot"]) == pytest.approx(result["adot"].value, rel=1e-5)
    assert float(rows[3]["l0_error"]) == pytest.approx(result["l0"].error, rel=1e-2)
    comoving = result.at("comoving", 2)["mdot"].value
    assert float(rows[5]["comoving_mdot"]) == pytest.approx(comoving, rel=1e-5)
    assert float(rows[5]["eval_radius"]) == pytest.approx(result.eval_radii[2])
    assert made.provenance.threads == 1
    assert list((out / "figures").glob("*.png"))


def test_a_row_says_how_its_run_was_made(tmp_path, tiny_run):
    warm = create_run(open_run(tiny_run).scene, tmp_path / "warm", "cpu", "f32", tiny_run).path
    assert bbh("resume", warm).status == 0
    old = Path(__file__).parents[1] / "format-1"
    made = [
        (row["integrator"], row["precision"], row["backend"], row["started_from"])
        for row in (result_rows(folder, [])[0] for folder in (tiny_run, warm, old))
    ]
    assert made == [
        ("split", "f32", "cpu", ""),
        ("split", "f32", "cpu", tiny_run.name),
        ("vl2", "f32", "cpu", ""),
    ]


def test_the_longest_run_goes_first(tmp_path):
    spec = tiny_survey(tmp_path / "s.toml", '[vary]\n"time.end" = [10, 30, 20]', time__end=None)
    left = work_left(load_survey(spec).cases, tmp_path / "out")
    assert [case.scene.time.end for case in left] == [30, 20, 10]


def test_nothing_is_written_by_a_dry_run_or_for_a_bad_case(tmp_path):
    out = tmp_path / "out"
    dry = bbh("survey", "eos", "--out", out, "--dry-run")
    assert (dry.status, dry.out.count("I-FID_")) == (0, 5)
    bad = tiny_survey(tmp_path / "s.toml", '[vary]\n"binary.eccentricity" = [0, 0.9]')
    assert bbh("survey", bad, "--out", out).status == 2
    assert not out.exists()


def test_a_run_of_other_physics_in_place_is_refused(tmp_path, tiny_run):
    shutil.copytree(tiny_run, tmp_path / "out" / "tiny_gamma=1.4")
    outcome = bbh("survey", tiny_survey(tmp_path / "s.toml", GAMMAS), "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "gas.gamma = 1.6, and the survey asks for 1.4" in outcome.err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["tiny_gamma=1.4"]


def test_a_survey_of_format_1_is_taken_up_and_extended_as_it_was(tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "out" / "format-1")
    shutil.copy(old / "scene.toml", tmp_path / "old.toml")
    (spec := tmp_path / "s.toml").write_text('scene = "old.toml"')
    (case,) = load_survey(spec).cases
    assert resolve(case.scene).numerics.integrator != open_run(old).scene.numerics.integrator
    assert work_left([case], old.parent) == {}

    longer = load_survey(spec, {"time.end": 1}).cases
    assert prepare(list(work_left(longer, old.parent)), old.parent, RunOptions()) == [old]
    scene = open_run(old).scene
    assert (scene.time.end, scene.numerics.integrator, scene.mesh.reach) == (1, "vl2", 0)


def test_a_survey_outlives_its_terminal(monkeypatch):
    calls = []
    monkeypatch.setattr("bbh.cli.survey.outlive_terminal", lambda: calls.append("asked"))
    assert (bbh("survey", "no-such-survey").status, calls) == (2, ["asked"])


def test_without_slurm_the_survey_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = bbh("survey", "eos", "--out", tmp_path / "out", "--executor=slurm")
    assert outcome.status == 2
    assert "sbatch was not found" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_foreign_table_is_kept(tmp_path):
    (tmp_path / "results.csv").write_text("mine\n")
    assert bbh("survey", "eos", "--out", tmp_path).status == 2
    assert (tmp_path / "results.csv").read_text() == "mine\n"


@pytest.mark.slow
def test_a_failure_does_not_stop_a_run_that_is_being_extended(tmp_path, tiny_run):
    out = tmp_path / "out"
    create_run(tiny_scene(gas__gamma=1.4, time__end=25), out / "tiny_gamma=1.4", backend="missing")
    shutil.copytree(tiny_run, out / "tiny_gamma=1.6")
    spec = tiny_survey(tmp_path / "s.toml", GAMMAS, time__end=25)
    outcome = bbh("survey", spec, "--out", out, "--jobs=1")
    assert outcome.status == 1
    assert "tiny_gamma=1.4: failed" in outcome.err
    assert {(row["run"], row["state"], row["end"]) for row in table(out)} == {
        ("tiny_gamma=1.6", "finished", "25"),
        ("tiny_gamma=1.4", "failed", ""),
    }


@pytest.mark.slow
def test_a_survey_that_is_interrupted_and_killed_gives_the_same_table(tmp_path):
    resolutions = '[vary]\n"mesh.cells_per_a" = [16, 24, 32]'
    keys = {"mesh__cells_per_a": None, "time__end": 100, "output__checkpoint_seconds": 0.2}
    spec = tiny_survey(tmp_path / "s.toml", resolutions, **keys)
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    assert bbh("survey", spec, "--out", whole, "--backend=cpu").status == 0
    command = ("survey", spec, "--out", broken, "--backend=cpu", "--jobs=1")
    longest = broken / "tiny_cells_per_a=32"

    with start(*command) as survey:
        wait_until(lambda: under_way(longest))
        assert bbh(*command).status == 2  # one survey to a folder
        survey.send_signal(signal.SIGINT)
        assert survey.wait() == 3
    assert {read_status(run).state for run in broken.glob("tiny*")} == {"stopped"}

    with start(*command) as survey:
        wait_until(lambda: under_way(longest))
        survey.kill()
    solver = psutil.Process(read_status(longest).pid)
    for process in (solver.parent(), solver):  # the queue's runner too, as in a power cut
        process.kill()
    wait_until(lambda: read_status(longest).state == "interrupted")

    assert bbh(*command).status == 0
    for name in ("results.csv", "convergence.csv"):
        assert (broken / name).read_bytes() == (whole / name).read_bytes()
    wait_until(lambda: not read_tickets())


@pytest.mark.slow
def test_a_run_a_movie_and_a_survey_need_no_home(tmp_path):
    spec = tiny_survey(tmp_path / "s.toml", "")
    homeless = {k: v for k, v in os.environ.items() if not k.startswith(("BBH_", "XDG_"))}
    homeless |= {"HOME": str(spec), "TMPDIR": str(tmp_path)}
    for command in (
        ("run", "I-FID", *TINY_SETTINGS, *ONE_CORE, "--out=run"),
        ("movie", "run", "--size=320x240", "--out=flow.mp4"),
        ("survey", spec, "--backend=cpu", "--out=out"),
    ):
        subprocess.run(bbh_command(*command), env=homeless, cwd=tmp_path, check=True)
    assert table(tmp_path / "out")
