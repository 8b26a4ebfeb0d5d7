"""Slurm's commands, run without the Slurm variables of the shell that started the survey."""

import os
import re
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from submitit.helpers import clean_env

CONNECTION_VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT")
SITE_DEFAULTS = ("account", "partition", "qos", "reservation")
"""Sites tell their users to export these, as SBATCH_ACCOUNT and so on."""


@contextmanager
def clean_environment() -> Iterator[None]:
    """An interactive job's SLURM_* would pass into ours, and SBATCH_* overrule a job's script."""
    kept = {name: os.environ[name] for name in CONNECTION_VARIABLES if name in os.environ}
    with clean_env(extra_names=[name for name in os.environ if name.startswith("SQUEUE_")]):
        os.environ.update(kept)
        yield


def site_defaults() -> dict[str, str]:
    return {name: value for name in SITE_DEFAULTS if (value := os.getenv(f"SBATCH_{name.upper()}"))}


def sbatch_rejection(request: Mapping[str, object], jobs: int = 1) -> str:
    """What sbatch would refuse so many jobs with, if anything. Nothing is submitted."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in request.items()]
    array = [f"--array=0-{jobs - 1}"] if jobs > 1 else []
    trial = _ask("sbatch", "--test-only", *flags, *array, "--wrap=true")
    return (trial.stderr.strip() or "no reason was given") if trial.returncode else ""


def is_full(rejection: str) -> bool:
    """Whether the cause is the number of jobs, as with QOSMaxSubmitJobPerUserLimit."""
    return bool(re.search(r"(Max|Grp)Submit|MaxJobCount|temporarily unavailable", rejection))


def active_jobs() -> set[str] | None:
    """All of the user's, if Slurm answers. Unlike sacct, squeue is always set up."""
    # Without --all, those in hidden partitions are left out.
    listing = _ask("squeue", "--me", "--all", "--noheader", "--array", "--format=%i")
    return None if listing.returncode else set(listing.stdout.split())


def restarts_of(job: str) -> int:
    """How often a job has been requeued; 0 if Slurm does not say."""
    count = re.search(r"\bRestarts=(\d+)", _ask("scontrol", "show", "job", job).stdout)
    return int(count[1]) if count else 0


def _ask(*command: str) -> subprocess.CompletedProcess[str]:
    with clean_environment():
        try:
            return subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            return subprocess.CompletedProcess(command, 1, "", str(error))
