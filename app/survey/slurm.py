"""A survey as Slurm job arrays, through submitit."""

import json
import math
import re
import shlex
import shutil
import sys
import time
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import submitit
from submitit.core.utils import FailedJobError

from bbh.scenes.errors import InputError
from bbh.store.control import set_state, writing
from bbh.store.files import write_whole
from bbh.store.retry import with_retries
from bbh.store.status import Status
from bbh.survey.job import Job
from bbh.survey.queue import RunOptions, resume_command
from bbh.survey.slurm_commands import (
    active_jobs,
    clean_environment,
    is_full,
    sbatch_rejection,
    site_defaults,
)
from bbh.survey.spec import Cluster

WARNING_SECONDS = 120
MAX_REQUEUES = 1000
SQUEUE_SECONDS = 10


class SlurmExecutor:
    def __init__(self, out: Path, options: RunOptions, jobs: int, cluster: Cluster) -> None:
        """Check that jobs can be submitted; nothing is written yet."""
        self.out, self.options, self.jobs, self.cluster = out, options, jobs, cluster
        self.logs = out.resolve() / ".slurm"  # submitit's pickles stay out of the run folders
        self._checked = -math.inf
        self._unsubmitted: list[Path] = []
        self._alive: set[Path] = set()
        for program in ("sbatch", "srun", "squeue"):
            if not shutil.which(program):
                raise InputError(
                    f"Slurm's {program} was not found. Run this on a cluster's login node, or "
                    "drop --executor slurm."
                )
        if re.search(r"""[%\\'"]""", str(self.logs)) or not str(self.logs).isprintable():
            raise InputError(f"Slurm cannot log under {out}. Choose a path with no %, \\ or quote.")
        active, rejection = active_jobs(), sbatch_rejection(self._request())
        if rejection and not (active and is_full(rejection)):
            raise _refusal(rejection)

    def submit(self, folders: Sequence[Path]) -> int:
        active = active_jobs()
        if active is None:
            raise InputError("squeue does not answer, so nothing was submitted. Try again later.")
        for folder in folders:
            set_state(folder, "queued")
        self._alive = self._runs_among(active)
        self._unsubmitted += [folder for folder in folders if not self.holds(folder)]
        self._submit_pending(active)
        return len(self._unsubmitted)

    def supervise(self, statuses: Mapping[Path, Status]) -> bool:
        is_open = any(status.state not in ("finished", "failed") for status in statuses.values())
        if time.monotonic() - self._checked < SQUEUE_SECONDS:
            return is_open
        self._checked, active = time.monotonic(), active_jobs()
        if active is None:
            return is_open
        self._alive = self._runs_among(active)
        queued = {folder for folder, status in statuses.items() if status.state == "queued"}
        self._unsubmitted = [folder for folder in self._unsubmitted if folder in queued]
        lost = [folder for folder in queued if not self.holds(folder)]
        _unqueue(lost, f"Its Slurm job ended without running it. The logs are in {self.logs}.")
        if self._unsubmitted:
            self._submit_pending(active)
            return True
        return is_open and any(self.holds(run) or now.is_live for run, now in statuses.items())

    def holds(self, folder: Path) -> bool:
        return folder in self._alive or folder in self._unsubmitted

    def interrupt(self, folders: Sequence[Path]) -> str:
        _unqueue(self._unsubmitted, "Slurm had no room for its job yet.")
        left_out = f" Not submitted yet: {len(self._unsubmitted)}." * bool(self._unsubmitted)
        return f"The jobs go on in Slurm; `bbh stop {self.out}` ends them.{left_out}"

    def _submit_pending(self, active: set[str]) -> None:
        """Submit what the site's limits and --jobs leave room for."""
        ours = len(self._runs_among(active))
        while self._unsubmitted and ours < self.jobs:
            rejection = sbatch_rejection(self._request())
            if not rejection:
                batch = self._unsubmitted[: self._largest_array()]
                try:
                    self._submit_array(batch, at_once=self.jobs - ours)
                except FailedJobError as error:
                    rejection = str(error)
                else:
                    del self._unsubmitted[: len(batch)]
                    ours += len(batch)
                    continue
            # With no job to wait for, the limit is 0, which is how sites close an account.
            if ours or (active and is_full(rejection)):
                return
            _unqueue(self._unsubmitted, "Slurm refused its job.")
            raise _refusal(rejection)

    def _largest_array(self) -> int:
        """By trial, since many settings limit it, and users cannot read them all."""

        def is_refused(jobs: int) -> bool:
            return bool(sbatch_rejection(self._request(), jobs))

        jobs = len(self._unsubmitted)
        return 1 + bisect_left(range(2, jobs), True, key=is_refused) if is_refused(jobs) else jobs

    def _request(self) -> dict[str, object]:
        """By the names of sbatch's options."""
        names = {"memory": "mem", "gpus": "gpus_per_node"}
        request = {names.get(key, key): x for key, x in asdict(self.cluster).items() if x}
        return site_defaults() | request | {"cpus_per_task": 1}

    def _submit_array(self, folders: Sequence[Path], at_once: int) -> None:
        with writing(self.logs):
            self.logs.mkdir(mode=0o700, exist_ok=True)
        # As the batch script itself, the job gets Slurm's signals with no shell or srun between.
        python = f"exec {shlex.quote(sys.executable)} -P"
        executor = submitit.SlurmExecutor(self.logs, max_num_timeout=MAX_REQUEUES, python=python)
        warning = min(WARNING_SECONDS, self.cluster.time * 60 // 4)
        executor.update_parameters(
            job_name="bbh",
            time=self.cluster.time,
            array_parallelism=at_once,
            stderr_to_stdout=True,
            use_srun=False,
            wckey=None,
            additional_parameters={
                **self._request(),
                "requeue": True,
                "chdir": self.logs,
                "signal": f"B:USR2@{warning}",
            },
        )
        work = [Job(folder.resolve(), resume_command(folder, self.options)) for folder in folders]
        with clean_environment():
            jobs = executor.submit_array(work)
        self._alive.update(folders)
        names = (folder.relative_to(self.out).as_posix() for folder in folders)
        ids = {name: job.job_id for name, job in zip(names, jobs, strict=True)}
        write_whole(self.logs / "jobs.json", json.dumps(self._job_ids() | ids, indent=1).encode())

    def _job_ids(self) -> dict[str, str]:
        try:
            return dict(json.loads(with_retries((self.logs / "jobs.json").read_bytes)))
        except (OSError, ValueError, TypeError):
            return {}

    def _runs_among(self, jobs: set[str]) -> set[Path]:
        return {self.out / name for name, job in self._job_ids().items() if job in jobs}


def _unqueue(folders: Sequence[Path], reason: str) -> None:
    for folder in folders:
        with suppress(InputError):
            set_state(folder, "stopped", reason, only_from="queued")


def _refusal(answer: str) -> InputError:
    said = "; ".join(filter(None, map(str.strip, answer.splitlines())))
    return InputError(f"Slurm refused the jobs: {said}. Check the survey's [slurm] table.")
