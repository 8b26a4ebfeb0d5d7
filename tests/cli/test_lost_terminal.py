"""A lost terminal or pipe never stops a run."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from commands import ONE_CORE, wait_until
from stored import queued_run

from bbh.store.status import read_status
from bbh.survey.child import bbh_command

ON_ITS_TERMINAL = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"


def resuming(folder):
    return bbh_command("resume", str(folder), *ONE_CORE)


def test_a_closed_pipe(tmp_path):
    folder = queued_run(tmp_path / "run", time__end=2).path
    with subprocess.Popen(
        resuming(folder), stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as run:
        run.stdout.close()
    assert (run.returncode, read_status(folder).state) == (0, "finished")


@pytest.mark.slow
def test_a_terminal_that_hangs_up(tmp_path):
    folder = queued_run(tmp_path / "run").path
    ours, its = os.openpty()
    command = [sys.executable, "-c", ON_ITS_TERMINAL, *resuming(folder)]
    with subprocess.Popen(command, stdin=its, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(its)
        shown = b""
        while b"Running" not in shown:
            shown += os.read(ours, 1000)
        os.close(ours)
    assert (run.returncode, read_status(folder).state) == (0, "finished")


@pytest.mark.slow
def test_without_a_terminal_a_hang_up_is_a_request_to_stop(tmp_path):
    folder = queued_run(tmp_path / "run", time__end=500).path
    with subprocess.Popen(
        resuming(folder),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
    ) as run:
        wait_until(lambda: read_status(folder).time > 0)
        run.send_signal(signal.SIGHUP)
    status = read_status(folder)
    assert (run.returncode, status.state, status.checkpoint_time) == (3, "stopped", status.time)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_result_that_a_full_disk_refuses_is_still_an_error(tiny_run):
    with Path("/dev/full").open("w") as full:
        command = bbh_command("export", str(tiny_run))
        outcome = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, check=False)
    assert outcome.returncode != 0 and b"No space left" in outcome.stderr
