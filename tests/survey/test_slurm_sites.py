"""Submission under the limits and habits of real sites, against a mock of Slurm."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest
from commands import bbh, tiny_survey
from stored import queued_run

from bbh.store.control import STOPPED_ON_REQUEST, request_stop, set_state
from bbh.store.status import read_status
from bbh.survey import slurm
from bbh.survey.job import Job
from bbh.survey.queue import RunOptions
from bbh.survey.spec import Cluster


class Site:
    def __init__(self, record):
        self.record = record
        record.write_text('{"held": [], "submissions": [], "array_size": 99, "submit_limit": 99}')

    def __getitem__(self, name):
        return json.loads(self.record.read_text())[name]

    def set(self, **changes):
        self.record.write_text(json.dumps(json.loads(self.record.read_text()) | changes))

    def submitted(self, name="count"):
        return [submission[name] for submission in self["submissions"]]


@pytest.fixture
def site(tmp_path, monkeypatch):
    mock = Path(__file__).with_name("mock_slurm.py")
    for program in ("sbatch", "squeue", "srun"):
        script = f'#!/bin/sh\nexec "{sys.executable}" -IS "{mock}" {program} "$@"\n'
        (tmp_path / program).write_text(script)
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "site.json"))
    monkeypatch.setattr(slurm, "SQUEUE_SECONDS", 0)
    return Site(tmp_path / "site.json")


@pytest.fixture
def runs(tmp_path):
    return [queued_run(tmp_path / "out" / name).path for name in "abcde"]


def submit(runs, jobs=5, **cluster):
    executor = slurm.SlurmExecutor(runs[0].parent, RunOptions(), jobs, Cluster(**cluster))
    executor.submit(runs)
    return executor


def supervise(executor, runs):
    return executor.supervise({run: read_status(run) for run in runs})


def states(runs):
    return [read_status(run).state for run in runs]


def test_jobs_in_a_hidden_partition_are_neither_given_up_nor_doubled(site, runs, monkeypatch):
    monkeypatch.setenv("SQUEUE_STATES", "running")
    assert supervise(submit(runs), runs)
    assert states(runs) == ["queued"] * 5
    submit(runs)
    assert site.submitted() == [5]


@pytest.mark.parametrize(("size", "arrays"), [(4, [4, 1]), (2, [2, 2, 1]), (0, [1] * 5)])
def test_a_survey_above_the_array_size_is_split(site, runs, size, arrays):
    site.set(array_size=size)
    submit(runs)
    assert site.submitted() == arrays


def test_jobs_counts_across_arrays(site, runs):
    site.set(array_size=2)
    executor = submit(runs, jobs=3)
    assert (site.submitted(), site.submitted("at_once")) == ([2, 2], [2, 1])
    site.set(held=["2_0", "2_1"])
    supervise(executor, runs)
    assert site.submitted() == [2, 2, 1]


def test_a_survey_above_the_submit_limit_is_fed_in_as_jobs_end(site, runs):
    site.set(submit_limit=3, held=["71", "72", "73"])  # the user's other work
    executor = submit(runs)
    assert supervise(executor, runs)
    assert (site.submitted(), states(runs)) == ([], ["queued"] * 5)
    site.set(held=["71"])
    supervise(executor, runs)
    assert site.submitted() == [2]

    request_stop(runs[2])
    site.set(held=[])
    assert supervise(executor, runs)
    assert list(json.loads((executor.logs / "jobs.json").read_text())) == list("abde")


def test_ctrl_c_leaves_no_run_queued_that_has_no_job(site, runs):
    site.set(submit_limit=3)
    assert "Not submitted yet: 2" in submit(runs).interrupt(runs)
    assert states(runs) == ["queued"] * 3 + ["stopped"] * 2
    site.set(submit_limit=9)
    submit(runs)
    assert site.submitted() == [3, 2]


def test_an_account_that_may_submit_nothing_is_refused_before_any_writing(site, tmp_path):
    site.set(submit_limit=0)
    spec = tiny_survey(tmp_path / "s.toml", "")
    outcome = bbh("survey", spec, "--out", tmp_path / "out", "--executor=slurm")
    assert (outcome.status, "AssocMaxSubmitJobLimit" in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_of_the_environment_only_a_sites_defaults_count(site, runs, monkeypatch):
    settings = {"SLURM_MEM_PER_CPU": "9", "SBATCH_TIMELIMIT": "1"}
    settings |= {"SBATCH_ACCOUNT": "physics", "SBATCH_PARTITION": "debug"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    submit(runs, partition="long")
    assert site.submitted("variables") == [["SLURM_CONF"]]
    lines = site.submitted("script")[0].splitlines()
    assert {"#SBATCH --account=physics", "#SBATCH --partition=long"} <= set(lines)
    assert settings.items() <= os.environ.items()


@pytest.fixture
def job(site, tmp_path, monkeypatch):
    """Run a job whose solver is this shell script, and give the job's exit status."""
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    folder = queued_run(tmp_path / "run").path

    def run(script):
        try:
            Job(folder, ["/bin/sh", "-c", script, str(folder)])()
        except SystemExit as ending:
            return ending.code
        return 0

    previous = signal.signal(signal.SIGTERM, signal.SIG_IGN)  # as under submitit
    yield run
    signal.signal(signal.SIGTERM, previous)


@pytest.mark.parametrize(
    ("state", "reason", "status"),
    [
        ("finished", "", 0),
        ("stopped", STOPPED_ON_REQUEST, 0),
        ("stopped", "stopped by SIGTERM", 3),
        ("failed", "non-finite", 1),
        ("interrupted", "", 1),
        ("queued", "", 1),
    ],
)
def test_a_job_ends_as_its_run_did(job, tmp_path, state, reason, status):
    set_state(tmp_path / "run", state, reason)
    assert job("true") == status


def test_sigterm_reaches_the_solver_and_fails_no_run_that_had_not_begun(job, tmp_path):
    assert job('kill $PPID; /bin/sleep 2 2>/dev/null; : > "$0/outlived"') == 3
    assert not (tmp_path / "run" / "outlived").exists()
    assert read_status(tmp_path / "run").state == "queued"


def test_series_runs_of_one_name_are_told_apart_and_submitted_in_turn(site, tmp_path):
    first, second, third = runs = [queued_run(tmp_path / name / "mesh-16").path for name in "abc"]
    executor = slurm.SlurmExecutor(tmp_path, RunOptions(), 1, Cluster())
    assert [executor.submit([run]) for run in runs] == [0, 1, 2]
    assert site.submitted() == [1]

    set_state(first, "finished")
    supervise(executor, runs)
    assert executor.holds(first)  # its job is still winding up
    site.set(held=[])
    supervise(executor, runs)
    assert [executor.holds(run) for run in (first, second, third)] == [False, True, True]
    assert states(runs) == ["finished", "queued", "queued"]
