"""These need the one-node cluster that `make test-slurm` starts."""

import os
import signal
import subprocess

import psutil
import pytest
from commands import bbh, start, tiny_survey, wait_until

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
        wait_until(lambda: state(held) == "running" and read_status(held).time > 0)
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
