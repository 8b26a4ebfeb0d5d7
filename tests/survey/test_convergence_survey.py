"""Surveys with `converge`. The quick tests script the series and the executor."""

import csv
import json

import pytest
from commands import bbh, start, tiny_survey, wait_until
from stored import queued_run

from bbh.analysis.convergence import QUANTITIES, Answer, FinishedRun
from bbh.analysis.measurement import Measurement
from bbh.cli import surveying
from bbh.store.control import set_state
from bbh.store.layout import is_run
from bbh.store.status import read_status
from bbh.survey.convergence import ConvergenceSeries
from bbh.survey.spec import load_survey

GAMMAS = '[vary]\n"gas.gamma" = [1.6, 1.4]'
FIRST, SECOND = "tiny_gamma=1.6", "tiny_gamma=1.4"
RUNS = [
    FinishedRun(
        f"{role}-{size}", role, size, dict.fromkeys(QUANTITIES, Measurement(value, 0.001)), True
    )
    for role, size, value in [
        ("mesh", 16, 2),
        ("mesh", 32, 1.25),
        ("mesh", 64, 1.0625),
        ("box", 32, 2.01),
    ]
]


def convergence_survey(folder, head="converge = 0.5", rest=GAMMAS):
    path = tiny_survey(folder / "s.toml", rest)
    path.write_text(f"{head}\n{path.read_text()}")
    return path


def table(out):
    with (out / "results.csv").open() as file:
        return {row["ladder"]: row for row in csv.DictReader(file)}


class Scripted:
    """Ends each run at once, and lets go of it after as many polls as `lingering` says."""

    def __init__(self):
        self.submitted, self.held, self.lingering, self.fates = [], {}, {}, {}

    def submit(self, folders):
        for run in folders:
            assert run.parent not in {other.parent for other in self.held}
            self.submitted.append(name := f"{run.parent.name}/{run.name}")
            self.held[run] = self.lingering.get(name, 1)
            set_state(run, self.fates.pop(name, "finished"), "as scripted")

    def supervise(self, statuses):
        self.held = {run: polls - 1 for run, polls in self.held.items() if polls > 1}

    def holds(self, folder):
        return folder in self.held


@pytest.fixture
def executor(monkeypatch):
    def done(series):
        runs = (series.folder / run.name for run in RUNS)
        return sum(is_run(run) and read_status(run).state == "finished" for run in runs)

    def next_run(series, *_):
        series.record()
        for planned in RUNS[done(series) :]:
            run = series.folder / planned.name
            return run if is_run(run) else queued_run(run).path

    def answer(series):
        return Answer(RUNS[: done(series)], series.tolerance) if done(series) else None

    scripted = Scripted()
    monkeypatch.setattr(ConvergenceSeries, "next_run", next_run)
    monkeypatch.setattr(ConvergenceSeries, "answer", answer)
    monkeypatch.setattr(surveying, "choose_executor", lambda *_: (scripted, 1))
    monkeypatch.setattr(surveying, "POLL_SECONDS", 0)
    return scripted


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(surveying, "draw_series", lambda *_: None)


def test_no_series_waits_for_another_and_each_gets_a_row_and_a_figure(tmp_path, executor):
    executor.lingering[f"{FIRST}/mesh-16"] = 9
    outcome = bbh("survey", convergence_survey(tmp_path), "--out", out := tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert [name.partition("/")[0] for name in executor.submitted] == (
        [FIRST] + [SECOND] * 4 + [FIRST] * 3
    )
    row, total = table(out)[SECOND], Answer(RUNS, 0.5).estimates["l0"]
    assert (row["gas.gamma"], row["converged"], row["state"]) == ("1.4", "true", "finished")
    for part in ("error", "statistical", "mesh", "box"):
        assert float(row[f"l0_{part}"]) == pytest.approx(getattr(total, part), rel=0.01)
    assert float(row["l0"]) == pytest.approx(total.value, rel=1e-5)
    assert str(Measurement(total.value, total.error)) in outcome.out
    assert {path.parent.name for path in out.glob("*/ladder.png")} == {FIRST, SECOND}


@pytest.mark.parametrize(("fate", "status"), [("failed", 1), ("interrupted", 3)])
def test_a_broken_run_ends_its_series_alone_until_the_next_try(
    tmp_path, executor, no_figures, fate, status
):
    command = "survey", convergence_survey(tmp_path), "--out", (out := tmp_path / "out")
    executor.fates[f"{FIRST}/mesh-32"] = fate
    outcome = bbh(*command)
    assert outcome.status == status
    assert f"{FIRST}/mesh-32: {fate}" in outcome.err
    rows = table(out)
    assert (rows[FIRST]["state"], rows[FIRST]["l0"], rows[FIRST]["l0_error"]) == (fate, "2", "")
    assert [row["converged"] for row in rows.values()] == ["false", "true"]

    executor.submitted.clear()
    assert bbh(*command).status == 0
    assert executor.submitted == [f"{FIRST}/{run.name}" for run in RUNS[1:]]


def test_a_tolerance_out_of_reach_is_status_3(tmp_path, executor, no_figures):
    outcome = bbh(
        "survey", convergence_survey(tmp_path, "converge = 1e-6"), "--out", tmp_path / "out"
    )
    assert outcome.status == 3
    assert "no more runs would bring ℓ0 to ±1e-06" in outcome.err


@pytest.mark.parametrize(
    ("text", "read"), [("true", 0.05), ("false", None), ("1", 1), ('"0.1"', 0.1)]
)
def test_converge_is_a_switch_or_a_tolerance(tmp_path, text, read):
    assert load_survey(convergence_survey(tmp_path, f"converge = {text}")).tolerance == read


@pytest.mark.parametrize(
    ("head", "rest", "flags", "message"),
    [
        ("converge = 0", "", (), "line 1: The tolerance 0 is not a number above 0"),
        ("converge = nan", "", (), "not a number"),
        ("converge = [0.1]", "", (), "is not a number"),
        ("", "converge = true", (), "Put it first in the file"),
        ('converge = true\nquality = "paper"', "", (), "chooses its own meshes"),
        ("converge = true", '[[case]]\nquality = "paper"', (), "chooses its own meshes"),
        ("converge = true", "", ("--quality=paper",), "chooses its own meshes"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, head, rest, flags, message):
    outcome = bbh(
        "survey", convergence_survey(tmp_path, head, rest), "--out", tmp_path / "out", *flags
    )
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_lone_body_is_refused_and_a_plain_surveys_table_is_kept(tmp_path):
    (spec := tmp_path / "s.toml").write_text('converge = true\nscene = ["I-FID", "BHL"]')
    assert "In the case BHL: BHL has no ℓ0" in bbh("survey", spec, "--out", tmp_path).err
    (tmp_path / "results.csv").write_text("scene,eval_radius,quality\n")
    assert "Move it" in bbh("survey", convergence_survey(tmp_path), "--out", tmp_path).err


def test_a_dry_run_lists_the_series_and_writes_nothing(tmp_path):
    outcome = bbh("survey", convergence_survey(tmp_path), "--out", tmp_path / "out", "--dry-run")
    assert outcome.status == 0
    assert f"not begun  {SECOND}" in outcome.out
    assert "Convergence series: 2, each to ±0.5" in outcome.out
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_real_series_goes_on_after_its_survey_is_killed(tmp_path):
    spec, out = convergence_survey(tmp_path, "converge = 50", ""), tmp_path / "out"
    command = "survey", spec, "--out", out, "--backend=cpu", "--jobs=1"
    with start(*command) as survey:
        second = out / "tiny" / "box-32"
        wait_until(lambda: is_run(second) and read_status(second).is_live)
        survey.kill()
    outcome = bbh(*command)
    assert outcome.status == 0, outcome.err
    record = json.loads((out / "tiny" / "converge.json").read_text())
    assert len(record["runs"]) >= 5
    assert float(table(out)["tiny"]["l0_error"]) == pytest.approx(record["l0"]["error"], rel=0.01)
