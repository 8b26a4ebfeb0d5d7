"""Whatever a user sets either acts or draws a message."""

import shutil
from unittest.mock import Mock

import pytest
from commands import bbh, tiny_survey

from bbh import load_scene
from bbh.cli import foreground
from bbh.engine.events import Ended, Started
from bbh.engine.runtime import Runtime
from bbh.store.status import Status
from bbh.survey.convergence import ConvergenceSeries
from bbh.survey.queue import RunOptions

REPLACED = {
    "sink.eval_radii": [0.08],
    "time.until_error": 0.1,
    "time.end": 900,
    "time.average_from": 100,
    "mesh.cells_per_a": 200,
    "mesh.box": 20,
}
KEPT = {
    "time.end": 100.1,
    "time.average_from": 10,
    "mesh.cells_per_a": 40,
    "boundary.far_flow": "wind",
    "output.map_orbits": 3,
    "output.frames_per_orbit": 5,
}


@pytest.fixture
def solver(monkeypatch):
    """Stands in for a GPU's, and stops at once."""
    started = Mock(spec=Started, time=0, end=1, runtime=Runtime("cuda", "f32", 1, 1))
    events = [started, Ended(Status("stopped"), None)]
    monkeypatch.setattr(foreground, "evolve", Mock(return_value=(event for event in events)))
    monkeypatch.setattr("bbh.api.require_solver", Mock())
    return foreground.evolve


@pytest.mark.parametrize(("key", "value"), [*REPLACED.items(), *KEPT.items()])
def test_a_series_keeps_a_key_or_says_so(tmp_path, key, value):
    series = ConvergenceSeries(load_scene("I-FID", **{key: value}), tmp_path)
    warnings = list(series.warnings(RunOptions()))
    if KEPT.get(key) == value:
        assert (warnings, series.first_scene.value(key)) == ([], pytest.approx(value))
    else:
        assert [f"does not keep {key} = " in text for text in warnings] == [True]


def test_a_series_keeps_frames_only_if_either_of_their_keys_is_set(tmp_path):
    for keys, frames in (({}, 0), ({"output.frame_orbits": 1}, 96)):
        series = ConvergenceSeries(load_scene("I-FID", **keys), tmp_path)
        assert series.first_scene.output.frames_per_orbit == frames


def test_converge_warns_and_gives_its_flags_to_a_run_that_has_begun(tmp_path, solver):
    words = "converge", "I-FID", "--out", tmp_path, "--set=time.until_error=0.1", "--quiet"
    err = bbh(*words, "--precision=f64", "--threads=3").err
    assert "does not keep time.until_error = 0.1" in err
    assert "--threads has no effect on a GPU" in err
    assert solver.call_args.kwargs["precision"] == "f64"


@pytest.mark.parametrize(
    ("head", "rest", "message"),
    [
        ("converge = true", '"time.until_error" = 0.1', "does not keep time.until_error = 0.1"),
        ("converge = true", '"sink.rate" = 5', "sink.rate = 5.0 has no effect"),
        ("", '"sink.rate" = 5\n[vary]\n"gas.gamma" = [1.4, 1.5]', "and 1 more: sink.rate = 5.0"),
        ('quality = "paper"', "", "The quality has no effect"),
        ('quality = "paper"', 'quality = "preview"', "quality is given in two places"),
        ("", 'scene = "II-FID"', "scene is given in two places"),
        ("", '[vary]\nscene = ["II-FID"]', "scene is given in two places"),
        ("", "[slurm]\ntime = 5\ntime_limit = 9", "slurm.time is given in two spellings"),
        ("", "[slurm]\ntime = 5", "without --executor slurm"),
    ],
)
def test_a_survey_warns_once(tmp_path, head, rest, message):
    spec = tiny_survey(tmp_path / "s.toml", rest)
    spec.write_text(f"{head}\n{spec.read_text()}")
    outcome = bbh("survey", spec, "--out", tmp_path / "out", "--dry-run", "--backend=cpu")
    assert (outcome.status, outcome.err.count(message)) == (0, 1)


def test_a_survey_warns_of_what_a_finished_run_cannot_take_up(tmp_path, tiny_run):
    shutil.copytree(tiny_run, tmp_path / "out" / "tiny")
    spec = tiny_survey(tmp_path / "s.toml", "")
    words = "survey", spec, "--out", tmp_path / "out", "--dry-run", "--backend=cpu"
    assert bbh(*words, "--precision=f32").err == ""
    err = bbh(*words, "--precision=f64", "--set=output.map_orbits=1").err
    assert "--precision = f64 has no effect" in err
    assert "output.map_orbits = 1 has no effect" in err


def test_flags_that_cannot_act_are_named(tiny_run, tmp_path, monkeypatch):
    monkeypatch.setattr("bbh.bench.tools.atlas", lambda _: ())
    monkeypatch.setattr("bbh.bench.commands.output_of", Mock())
    bench = "bench", "--only=atlas", "--backend=cpu"
    for words, message in [
        (("show", "I-FID", "--quality=paper", "--set=mesh.cells_per_a=64"), "--quality has no"),
        (("export", tiny_run, "--force"), "--force has no effect"),
        (("movie", tiny_run, "--out", tmp_path / "a.png", "--fps=5", "--from=1e9"), "--fps has no"),
        ((*bench, "--peer=echo zone-cycles/cpu_second = 1"), "--peer has no effect"),
        ((*bench, "--rival=old"), "no effect without the other"),
    ]:
        assert message in bbh(*words).err
