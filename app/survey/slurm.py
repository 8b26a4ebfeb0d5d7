"""A survey as a Slurm job array, through submitit."""

import json
import math
import re
import shutil
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import submitit
from submitit.core.utils import FailedJobError

from bbh.scenes.errors import InputError
from bbh.store.control import set_state, writing
from bbh.store.files import write_whole
from bbh.store.status import Status
from bbh.survey.cluster import Cluster
from bbh.survey.job import Job
from bbh.survey.queue import resume_command
from bbh.survey.tickets import RunOptions

WARNING_SECONDS = 120
MAX_REQUEUES = 1000
SQUEUE_SECONDS = 10


class SlurmExecutor:
    def __init__(self, out: Path, options: RunOptions, jobs: int, cluster: Cluster) -> None:
        """Check that jobs can be submitted; nothing is written yet."""
        self.out, self.options, self.jobs, self.cluster = out, options, jobs, cluster
        self.logs = out.resolve() / ".slurm"  # submitit's pickles stay out of the run folders
        self._checked = -math.inf
        for program in ("sbatch", "srun", "squeue"):
            if not shutil.which(program):
                raise InputError(
                    f"Slurm's {program} was not found. Run this on a cluster's login node, or "
                    "drop --executor slurm."
                )
        if re.search(r"""[%\\'"]""", str(self.logs)) or not str(self.logs).isprintable():
            raise InputError(f"Slurm cannot log under {out}. Choose a path with no %, \\ or quote.")
        self._try_request()

    def submit(self, folders: Sequence[Path]) -> None:
        alive = self._alive()
        if alive is None:
            raise InputError("squeue does not answer, so nothing was submitted. Try again later.")
        for folder in folders:
            set_state(folder, "queued")
        fresh = [folder for folder in folders if folder.name not in alive]
        if fresh:
            ids = self._job_ids() | self._submit_array(fresh)
            write_whole(self.logs / "jobs.json", json.dumps(ids, indent=1).encode())

    def tend(self, statuses: Mapping[Path, Status]) -> bool:
        if all(status.state in ("finished", "failed") for status in statuses.values()):
            return False
        if time.monotonic() - self._checked < SQUEUE_SECONDS:
            return True
        self._checked, alive = time.monotonic(), self._alive()
        if alive is None:
            return True
        for folder, status in statuses.items():
            if status.state == "queued" and folder.name not in alive:
                reason = f"Its Slurm job ended without running it. The logs are in {self.logs}."
                with suppress(InputError):
                    set_state(folder, "stopped", reason, only_from="queued")
        return any(folder.name in alive or status.is_live for folder, status in statuses.items())

    def interrupt(self, folders: Sequence[Path]) -> str:
        return f"The jobs go on in Slurm; `bbh stop {self.out}` ends them."

    def _request(self) -> dict[str, object]:
        """In the words of sbatch."""
        cluster = self.cluster
        request = {
            "partition": cluster.partition,
            "account": cluster.account,
            "qos": cluster.qos,
            "constraint": cluster.constraint,
            "mem": cluster.memory,
            "gpus_per_node": cluster.gpus or None,
            "time": cluster.time,
            "cpus_per_task": self.options.threads,
        }
        return {name: value for name, value in request.items() if value is not None}

    def _try_request(self) -> None:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in self._request().items()]
        trial = _ask("sbatch", "--test-only", *flags, "--wrap=true")
        if trial.returncode:
            raise _refusal(trial.stderr)

    def _submit_array(self, folders: Sequence[Path]) -> dict[str, str]:
        with writing(self.logs):
            self.logs.mkdir(mode=0o700, exist_ok=True)
        executor = submitit.SlurmExecutor(self.logs, max_num_timeout=MAX_REQUEUES)
        executor.update_parameters(
            job_name="bbh",
            array_parallelism=self.jobs,
            signal_delay_s=min(WARNING_SECONDS, self.cluster.time * 60 // 4),
            stderr_to_stdout=True,
            wckey=None,
            additional_parameters={"requeue": True, "chdir": self.logs},
            **self._request(),
        )
        work = [Job(folder.resolve(), resume_command(folder, self.options)) for folder in folders]
        try:
            jobs = executor.submit_array(work)
        except FailedJobError as error:
            for folder in folders:
                set_state(folder, "stopped", "Slurm refused its job.", only_from="queued")
            raise _refusal(str(error)) from None
        return {folder.name: job.job_id for folder, job in zip(folders, jobs, strict=True)}

    def _job_ids(self) -> dict[str, str]:
        try:
            return dict(json.loads((self.logs / "jobs.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _alive(self) -> set[str] | None:
        """The runs whose jobs Slurm holds, if it answers. Unlike sacct, squeue is always set up."""
        listing = _ask("squeue", "--me", "--noheader", "--array", "--name=bbh", "--format=%i")
        held = listing.stdout.split()
        ids = self._job_ids()
        return None if listing.returncode else {name for name in ids if ids[name] in held}


def _ask(*command: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)


def _refusal(answer: str) -> InputError:
    said = "; ".join(filter(None, map(str.strip, answer.splitlines())))
    return InputError(f"Slurm refused the jobs: {said}. See to the survey's [slurm] table.")
