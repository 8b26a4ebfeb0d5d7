"""What submitit runs on a node: `bbh` as a child, since submitit takes over the signals."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
from submitit.helpers import DelayedSubmission

from bbh.scenes.errors import InputError
from bbh.store.control import STOPPED_ON_REQUEST, set_state
from bbh.store.status import read_status
from bbh.survey.runner import report_false_start


class Job:
    def __init__(self, folder: Path, command: list[str]) -> None:
        self.folder, self.command = folder, command
        self.pid: int | None = None

    def __call__(self) -> None:
        if os.environ.get("SLURM_RESTART_COUNT"):  # as after preemption, or a node's failure
            self._queue_again()
        with subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            # Slurm warns every process of the job, and the warning would kill the child.
            preexec_fn=lambda: signal.signal(signal.SIGUSR2, signal.SIG_IGN),
        ) as child:
            self.pid = child.pid
            errors = child.communicate()[1].decode(errors="replace")
        sys.stderr.write(errors)
        report_false_start(self.folder, errors)

    def checkpoint(self) -> DelayedSubmission | None:
        """submitit calls this on Slurm's warning, and requeues the job that it returns."""
        if self.pid is not None:
            with suppress(psutil.NoSuchProcess):
                child = psutil.Process(self.pid)
                child.terminate()
                child.wait()
        self._queue_again()
        if read_status(self.folder).state != "queued":
            return None
        return DelayedSubmission(Job(self.folder, self.command))

    def _queue_again(self) -> None:
        with suppress(InputError):
            status = read_status(self.folder)
            if status.state in ("stopped", "interrupted") and status.reason != STOPPED_ON_REQUEST:
                set_state(self.folder, "queued", only_from=status.state)
