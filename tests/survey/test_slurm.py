"""These need the one-node cluster that `make test-slurm` starts."""

import json
import os
import re
import signal
import subprocess

import psutil
import pytest
from commands import bbh, start, tiny_survey, wait_until
from tiny import tiny_scene

from bbh.store.creation import create_run
from bbh.store.layout import is_run
from bbh.store.status import read_status

pytestmark = pytest.mark.slow

GAMMAS = '[vary]\n"gas.gamma" = [1.6, 1.4]\n[slurm]\npartition = "test"\ntime = "1m"'
ON_SLURM = ("--executor=slurm", "--backend=cpu")


def jobs():
    listing = ["squeue", "--noheader", "--array", "--format=%i"]
    return subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()


def state(folder):
    return is_run(folder) and not (status := read_status(folder)).compiling and status.state


def job_of(folder):
    return json.loads((folder.parent / ".slurm" / "jobs.json").read_text())[folder.name]


def ending_of(folder):
    """Slurm's last word on the job, as sacct would give it."""
    shown = subprocess.check_output(["scontrol", "show", "job", job_of(folder)], text=True)
    return re.search(r"JobState=(\w+)", shown)[1]


def under_way(folder):
    return state(folder) == "running" and read_status(folder).time > 0


@pytest.fixture
def cluster(tiny_run):
    """With the kernels compiled, and no job left over."""
    assert os.environ.get("BBH_TEST_SLURM"), (
        "these run under `make test-slurm`, not on a real cluster"
    )
    yield
    wait_until(lambda: not jobs())


def test_the_cluster_listens_on_loopback_only(cluster):
    listening = [c.laddr.ip for c in psutil.net_connections() if c.status == psutil.CONN_LISTEN]
    assert set(listening) == {"127.0.0.1"}


def test_an_unknown_partition_is_refused_before_anything_is_written(tmp_path, cluster):
    spec = tiny_survey(tmp_path / "s.toml", '[slurm]\npartition = "nowhere"')
    outcome = bbh("survey", spec, "--out", tmp_path / "out", *ON_SLURM)
    assert outcome.status == 2
    assert "invalid partition" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_job_is_requeued_before_its_limit_and_the_table_is_unchanged(tmp_path, cluster):
    spec = tiny_survey(tmp_path / "s.toml", GAMMAS, time__end=300)
    local, out = tmp_path / "local", tmp_path / "on slurm; $(é)"
    assert bbh("survey", spec, "--out", local, "--backend=cpu").status == 0

    held = out / "tiny_gamma=1.6"
    with start("survey", spec, "--out", out, *ON_SLURM) as survey:
        wait_until(lambda: under_way(held))
        assert bbh("pause", held).status == 0  # so that it meets the limit on any machine
        survey.send_signal(signal.SIGINT)
        assert survey.wait() == 3
    submitted = (out / ".slurm" / "jobs.json").read_text()

    with start("survey", spec, "--out", out, *ON_SLURM) as survey:
        wait_until(lambda: state(held) == "queued")
        assert 0 < read_status(held).time < 300
        assert survey.wait() == 0, survey.stderr.read()
    assert (out / ".slurm" / "jobs.json").read_text() == submitted
    assert any("Requeued job" in log.read_text() for log in (out / ".slurm").glob("*.out"))
    assert (out / "results.csv").read_bytes() == (local / "results.csv").read_bytes()
    assert not list(out.glob("tiny*/**/*.pkl"))


def test_stop_ends_the_running_job_and_the_waiting_one(tmp_path, cluster):
    spec, out = tiny_survey(tmp_path / "s.toml", GAMMAS, time__end=1e4), tmp_path / "out"
    first, second = out / "tiny_gamma=1.6", out / "tiny_gamma=1.4"
    with start("survey", spec, "--out", out, "--jobs=1", *ON_SLURM) as survey:
        wait_until(lambda: state(first) == "running")
        assert bbh("stop", out).status == 0
        assert survey.wait() == 3
    assert (state(first), state(second), read_status(second).time) == ("stopped", "stopped", 0)


def test_scancel_leaves_a_checkpoint_though_it_signals_the_task_alone(tmp_path, cluster):
    spec, run = tiny_survey(tmp_path / "s.toml", "", time__end=1e4), tmp_path / "out" / "tiny"
    with start("survey", spec, "--out", run.parent, *ON_SLURM) as survey:
        wait_until(lambda: under_way(run))
        solver = psutil.Process(read_status(run).pid)
        assert os.getpgid(solver.pid) != os.getpgid(solver.ppid())
        subprocess.run(["scancel", job_of(run)], check=True)
        wait_until(lambda: not solver.is_running(), seconds=25)  # Slurm kills after 30
        assert survey.wait() == 3
    status = read_status(run)
    assert (status.state, status.reason) == ("stopped", "stopped by SIGTERM")
    assert status.checkpoint_time == status.time > 0


def test_a_pre_empted_run_checkpoints_waits_and_goes_on(tmp_path, cluster):
    spec, run = tiny_survey(tmp_path / "s.toml", "", time__end=1e4), tmp_path / "out" / "tiny"
    with start("survey", spec, "--out", run.parent, *ON_SLURM) as survey:
        wait_until(lambda: under_way(run))
        urgent = ["--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true"]
        subprocess.run(["sbatch", *urgent], check=True)
        wait_until(lambda: state(run) == "queued", seconds=25)
        saved = read_status(run)
        assert saved.checkpoint_time == saved.time > 0
        wait_until(lambda: under_way(run) and read_status(run).time > saved.time)
        assert bbh("stop", run).status == 0
        assert survey.wait() == 3


def test_a_survey_above_the_array_size_is_split_and_a_failed_run_fails_its_job(
    tmp_path, cluster, monkeypatch
):
    # As inside an interactive job, and with defaults that were meant for other work.
    for setting in ("SLURM_ARRAY_JOB_ID=99", "SLURM_ARRAY_TASK_ID=7", "SBATCH_JOB_NAME=other"):
        monkeypatch.setenv(*setting.split("="))
    spec = tiny_survey(tmp_path / "s.toml", '[vary]\n"gas.gamma" = [1.6, 1.5, 1.4]')
    runs = [tmp_path / "out" / f"tiny_gamma={gamma}" for gamma in (1.6, 1.5, 1.4)]
    create_run(tiny_scene(gas__gamma=1.5), runs[1], backend="missing")
    assert bbh("survey", spec, "--out", tmp_path / "out", "--executor=slurm").status == 1
    wait_until(lambda: not jobs())
    assert [ending_of(run) for run in runs] == ["COMPLETED", "FAILED", "COMPLETED"]
