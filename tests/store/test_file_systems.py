"""Run folders where there is no flock, files go stale, or open files are locked. All are mocks."""

import errno
import fcntl
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from shutil import copytree

import pytest
from commands import wait_until
from steering import finish
from stored import queued_run
from tiny import assert_same_results

from bbh import InputError, RunError, open_run
from bbh.store import control, files, locks, retry
from bbh.store.layout import is_run
from bbh.store.revision import revise_run
from bbh.store.status import Status, read_status, write_status

HOLDER = """
import fcntl, pathlib, socket, sys
from bbh.store.locks import holding

def refuse(*_):
    raise OSError(38, "Function not implemented")

fcntl.flock = refuse
socket.gethostname = lambda: sys.argv[2]
with holding(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(control, "LOCK_SECONDS", 0)


@pytest.fixture
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(getattr(request, "param", errno.ENOSYS), "No flock here")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.fixture
def run(tmp_path):
    return queued_run(tmp_path / "run").path


def holder_of(run, host):
    command = [sys.executable, "-c", HOLDER, run / "lock", host]
    holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert holder.stdout.readline()
    return holder


def is_free(run):
    try:
        with control.locked(run):
            return True
    except control.RunIsBusy:
        return False


def claims(run):
    return list(run.glob("*.claim"))


def fail(monkeypatch, method, name, error, times):
    """Make a method of Path fail on names that hold `name`; gives the failures to come."""
    real, failures = getattr(Path, method), iter(range(times))

    def flaky(path, *arguments, **keywords):
        if name in path.name and next(failures, None) is not None:
            raise OSError(error, os.strerror(error))
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(Path, method, flaky)
    return failures


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, 524], indirect=True)
def test_without_flock_a_run_is_made_guarded_and_deleted(no_flock, run):
    with control.locked(run):
        assert not is_free(run)
    assert is_free(run)
    control.delete_run(run)
    assert not run.exists()


def test_without_flock_a_run_gives_the_same_results(tiny_run, no_flock, run):
    finish(run)
    assert_same_results(run, tiny_run)
    assert not claims(run)


def test_without_flock_a_crowd_takes_turns(no_flock, tmp_path):
    inside = []

    def visit(_):
        with locks.holding(tmp_path / "lock"):
            inside.append(None)
            time.sleep(0.005)
            company = len(inside)
            inside.pop()
        return company

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(visit, range(30))) == {1}


def test_a_killed_holders_claim_is_recovered_at_once(no_flock, run, tmp_path):
    with holder_of(run, socket.gethostname()) as holder:
        os.utime(claims(run)[0], (0, 0))  # on its own host silence is no sign of death
        assert not is_free(run)
        assert is_free(copytree(run, tmp_path / "copy"))
        holder.kill()
    assert is_free(run)
    assert not claims(run)


def test_another_hosts_claim_counts_until_it_falls_silent_even_where_flock_works(run):
    with holder_of(run, "node-17.cluster") as holder:
        holder.kill()
    assert not is_free(run)
    os.utime(claims(run)[0], (0, time.time() - locks.SILENCE_SECONDS - 1))
    assert is_free(run)


def test_a_claim_is_renewed_and_whoever_has_lost_it_writes_no_more(no_flock, run, monkeypatch):
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 0.01)
    with control.locked(run):
        (claim,) = claims(run)
        os.utime(claim, (0, 0))
        wait_until(lambda: claim.stat().st_mtime > 0, seconds=20)
        claim.unlink()
        with pytest.raises(RunError, match="Another command took"):
            write_status(run, Status("running"))
    assert read_status(run).state == "queued"


@pytest.mark.parametrize(
    ("method", "action"),
    [
        ("open", lambda run: read_status(run).is_live),
        ("stat", lambda run: read_status(run).is_live),
        (
            "replace",
            lambda run: write_status(run, Status("failed")) or not read_status(run).is_live,
        ),
        ("iterdir", lambda run: control.requests(run) == set()),
        ("iterdir", is_free),
        ("stat", is_run),
        ("open", lambda run: open_run(run).scene.name == "tiny"),
    ],
)
def test_a_passing_stale_handle_goes_unnoticed(run, monkeypatch, method, action):
    write_status(run, Status("running"))
    failures = fail(monkeypatch, method, "", errno.ESTALE, times=2)
    assert action(run)
    assert not list(failures)


def test_a_lasting_stale_handle_is_taken_for_neither_death_nor_damage(run, monkeypatch):
    monkeypatch.setattr(retry, "RETRY_SECONDS", 0)
    fail(monkeypatch, "open", "", errno.ESTALE, times=99)
    for read in (read_status, open_run):
        with pytest.raises(InputError, match=r"Cannot read .*Stale"):
            read(run)


def test_on_windows_a_run_outlasts_viewers_that_hold_its_files_open(tiny_run, run, monkeypatch):
    monkeypatch.setattr(retry, "ON_WINDOWS", True)
    fail(monkeypatch, "replace", "live.h5", errno.EACCES, times=10**6)
    fail(monkeypatch, "replace", "run.h5", errno.EACCES, times=3)
    fail(monkeypatch, "replace", "status.json", errno.EACCES, times=20)
    finish(run)
    assert_same_results(run, tiny_run)
    assert not list(run.glob(".*.partial"))


def test_on_windows_a_table_that_stays_open_is_kept_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr(retry, "ON_WINDOWS", True)
    monkeypatch.setattr(retry, "RETRY_SECONDS", 0)
    (tmp_path / "results.csv").write_text("old")
    fail(monkeypatch, "replace", "results.csv", errno.EACCES, times=1)
    with pytest.raises(PermissionError, match=r"Close any program that has results\.csv open"):
        files.write_whole(tmp_path / "results.csv", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_on_windows_files_that_cannot_be_deleted_do_not_fail_an_extension(tiny_copy, monkeypatch):
    monkeypatch.setattr(retry, "ON_WINDOWS", True)
    stale = [
        path
        for name in ("checkpoints", "snapshots", "frames")
        for path in (tiny_copy / name).iterdir()
    ]
    (surplus := tiny_copy / "series" / "00001.h5").touch()
    revise_run(tiny_copy, {"time.end": 32})
    for path in stale:
        fail(monkeypatch, "unlink", path.name, errno.EACCES, times=10**6)
    passing = [fail(monkeypatch, "unlink", name, errno.EACCES, 2) for name in ("live", "00001.h5")]
    finish(tiny_copy)
    assert read_status(tiny_copy).state == "finished"
    assert all(path.exists() for path in stale)
    assert not surplus.exists()
    assert not [left for failures in passing for left in failures]
