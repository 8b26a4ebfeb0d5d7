"""What submitit runs on a node: `bbh` as a child, since submitit takes over the signals."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil
from submitit.helpers import DelayedSubmission
from submitit.slurm.slurm import SlurmJobEnvironment

from bbh.scenes.errors import InputError
from bbh.store.control import STOPPED_ON_REQUEST, set_state
from bbh.store.status import Status, read_status
from bbh.survey.runner import report_failed_launch
from bbh.survey.slurm_commands import restarts_of


class Job:
    child: psutil.Process | None = None
    is_ending = False

    def __init__(self, folder: Path, command: list[str]) -> None:
        self.folder, self.command = folder, command

    def __call__(self) -> None:
        # A cancellation or a pre-emption may signal this process alone, and submitit ignores it.
        signal.signal(signal.SIGTERM, lambda *_: self._stop_child())
        restarts = int(os.environ.get("SLURM_RESTART_COUNT") or 0)
        if restarts:  # as after a node's failure
            self._queue_again()
        errors = self._run_child()
        sys.stderr.write(errors)
        if not self.is_ending:
            report_failed_launch(self.folder, errors)
        elif restarts_of(SlurmJobEnvironment().job_id) > restarts:
            self._queue_again()  # now, so that `bbh stop` finds it waiting
        if _exit_status(status := read_status(self.folder)):
            self._exit(status)

    def checkpoint(self) -> DelayedSubmission:
        """submitit calls this on Slurm's warning, and requeues the job that it returns."""
        self._stop_child()
        if self.child:
            self.child.wait()
        self._queue_again()
        if (status := read_status(self.folder)).state != "queued":
            self._exit(status)
        return DelayedSubmission(Job(self.folder, self.command))

    def _run_child(self) -> str:
        with subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            # Some sites warn every process of the job, and the warning would kill the child.
            preexec_fn=lambda: signal.signal(signal.SIGUSR2, signal.SIG_IGN),
        ) as child:
            self.child = psutil.Process(child.pid)
            if self.is_ending:
                self._stop_child()
            return child.communicate()[1].decode(errors="replace")

    def _stop_child(self) -> None:
        self.is_ending = True
        if self.child:
            with suppress(psutil.NoSuchProcess):
                self.child.terminate()

    def _queue_again(self) -> None:
        with suppress(InputError):
            status = read_status(self.folder)
            if status.state in ("stopped", "interrupted") and status.reason != STOPPED_ON_REQUEST:
                set_state(self.folder, "queued", only_from=status.state)

    def _exit(self, status: Status) -> NoReturn:
        print(f"{self.folder}: {status.state}. {status.reason}".strip(), file=sys.stderr)
        sys.exit(_exit_status(status))


def _exit_status(status: Status) -> int:
    """As for `bbh run`, so that Slurm's accounts tell a failure; a stop on request is none."""
    if status.state in ("failed", "interrupted"):
        return 1
    return 3 if status.state in ("stopped", "queued") and status.reason != STOPPED_ON_REQUEST else 0
