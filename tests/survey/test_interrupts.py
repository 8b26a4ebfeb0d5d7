"""Ctrl-C or SIGTERM, at any moment of `bbh converge` or a survey, gives status 3 and a message."""

import json
import signal
from unittest.mock import Mock

import pytest
from commands import bbh, tiny_survey

from bbh.cli.terminal import GOES_ON
from bbh.engine.events import Ended
from bbh.store.status import Status

SERIES = "bbh.survey.convergence.ConvergenceSeries"


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM])
def interrupt(request, monkeypatch):
    for name in ("bbh.api", "bbh.cli.surveying"):
        monkeypatch.setattr(f"{name}.require_solver", Mock())
    monkeypatch.setattr("bbh.survey.queue.ensure_runner", Mock())
    return lambda where: monkeypatch.setattr(
        where, lambda *_, **__: signal.raise_signal(request.param)
    )


@pytest.mark.parametrize(
    "where",
    [
        "bbh.scenes.loading.load_scene",
        "bbh.api.require_solver",
        f"{SERIES}.next_run",
        f"{SERIES}.answer",
    ],
)
def test_converge(interrupt, where, tmp_path):
    interrupt(where)
    outcome = bbh("converge", "I-FID", "--out", tmp_path, "--json")
    assert (outcome.status, GOES_ON in outcome.err) == (3, True)
    if where.endswith("next_run"):
        assert json.loads(outcome.out)["converged"] is False


@pytest.mark.parametrize("head", ["", "converge = true"])
@pytest.mark.parametrize(
    "where",
    [
        "bbh.survey.spec.load_survey",
        "bbh.cli.surveying.require_queue",
        "bbh.survey.queue.enqueue",
        "bbh.survey.queue.LocalExecutor.supervise",
    ],
)
def test_a_survey(interrupt, where, head, tmp_path):
    spec = tiny_survey(tmp_path / "s.toml", "")
    spec.write_text(f"{head}\n{spec.read_text()}")
    interrupt(where)
    outcome = bbh("survey", spec, "--out", tmp_path / "out", "--backend=cpu")
    assert (outcome.status, GOES_ON in outcome.err) == (3, True)
    assert "queued" not in bbh("status", tmp_path / "out").out


def test_a_signal_in_a_runs_last_moment_starts_no_further_run(monkeypatch, tmp_path):
    ended = Mock(side_effect=[Ended(Status("finished"), signal.SIGINT)])
    monkeypatch.setattr("bbh.api.require_solver", Mock())
    monkeypatch.setattr("bbh.cli.foreground.show_progress", ended)
    outcome = bbh("converge", "I-FID", "--out", tmp_path)
    assert (outcome.status, GOES_ON in outcome.err) == (3, True)


def test_an_import_that_is_cut_short_is_no_traceback(monkeypatch, tmp_path):
    def load(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as cause:
            raise ImportError("initialization failed") from cause

    monkeypatch.setattr("bbh.api.require_solver", load)
    assert bbh("converge", "I-FID", "--out", tmp_path).status == 3
