"""This machine's queue: a ticket on disk for each run that waits for a core or holds one.

Stopping a queued run takes it off again.
"""

import hashlib
import json
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Protocol

import platformdirs

from bbh.scenes.errors import InputError, RunError
from bbh.scenes.problems import named_files
from bbh.scenes.schema import Scene
from bbh.store.control import request_stop, set_state, writing
from bbh.store.creation import create_run
from bbh.store.description import read_description
from bbh.store.files import write_whole
from bbh.store.locks import LockIsHeld, holding
from bbh.store.machine import is_alive, own_folder
from bbh.store.retry import with_retries
from bbh.store.revision import revise_run
from bbh.store.status import Status, read_status
from bbh.survey.child import PYTHON, bbh_command, spawn

BATCH = 16
"""Runs side by side on a GPU, unless a survey asks for another number."""

_runners: list[subprocess.Popen[bytes]] = []


@dataclass(frozen=True)
class RunOptions:
    """How to run a folder. None keeps what the run used before, or takes the default."""

    backend: str | None = None
    precision: str | None = None

    @property
    def for_new_run(self) -> tuple[str, str]:
        return self.backend or "auto", self.precision or "f32"


@dataclass(frozen=True)
class Ticket:
    folder: str
    command: list[str]
    threads: int
    issued: int
    """In nanoseconds; the oldest ticket goes first."""
    group: str
    jobs: int
    """How many runs of this ticket's `group` may go at once; 0 for as many as fit."""
    process: tuple[int, float] | None = None
    """Once started, its process's id and time of birth."""
    backend: str = "cpu"
    precision: str = "f32"
    problems: list[str] = field(default_factory=list)
    """On a GPU these three stand in for `command`, since one process runs many tickets."""

    @property
    def path(self) -> Path:
        return ticket_path(Path(self.folder))

    @property
    def log(self) -> Path:
        return self.path.with_suffix(".log")

    @property
    def is_running(self) -> bool:
        return self.process is not None and is_alive(*self.process)

    def save(self) -> None:
        write_whole(self.path, json.dumps(asdict(self)).encode(), durable=False)

    def discard(self) -> None:
        self.log.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)


def queue_dir() -> Path:
    """One queue for each user and host, as the nodes of a cluster share a home folder."""
    if chosen := os.environ.get("BBH_QUEUE_DIR"):
        return Path(chosen).resolve()
    return own_folder(platformdirs.user_state_path) / "queue" / socket.gethostname()


def require_queue() -> None:
    """Make the queue's folder and try a write, so that no run is made that cannot be queued."""
    folder = queue_dir()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            trial.write(b"ticket")
    except OSError as error:
        raise InputError(
            f"Cannot keep the queue of runs in {folder}: {error.strerror or error}. Set "
            "BBH_QUEUE_DIR to a folder that you can write to."
        ) from error


def ticket_path(folder: Path) -> Path:
    return queue_dir() / f"{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:20]}.json"


def read_ticket(path: Path) -> Ticket | None:
    try:
        return Ticket(**json.loads(with_retries(path.read_bytes)))
    except (OSError, ValueError, TypeError):
        return None


def read_tickets() -> list[Ticket]:
    tickets = filter(None, map(read_ticket, queue_dir().glob("*.json")))
    return sorted(tickets, key=lambda ticket: ticket.issued)


def editing_lock() -> AbstractContextManager[None]:
    """Held to change any ticket."""
    return holding(queue_dir() / "editing.lock")


def runner_lock(seconds: float) -> AbstractContextManager[None]:
    """Held by the runner for as long as it lives."""
    return holding(queue_dir() / "runner.lock", seconds)


def enqueue_run(scene: Scene, out: Path, options: RunOptions | None = None) -> None:
    options = options or RunOptions()
    require_queue()
    create_run(scene, out, *options.for_new_run)
    enqueue([out], options)


def enqueue_resume(folder: Path, overrides: Mapping[str, object] | None = None) -> None:
    require_queue()
    if overrides:
        revise_run(folder, overrides)
    enqueue([folder], RunOptions())


def enqueue(
    folders: Sequence[Path], options: RunOptions, group: str = "", jobs: int | None = None
) -> None:
    """Queue idle runs in this order. At most `jobs` of a `group` go at once."""
    require_queue()
    try:
        for order, folder in enumerate(folders):
            command = resume_command(folder, options)
            issued = time.time_ns() + order
            where = str(folder.resolve())
            needs = *_device_of(folder, options), named_files()
            _issue(Ticket(where, command, 1, issued, group, jobs or 0, None, *needs))
    finally:
        ensure_runner()


def _device_of(folder: Path, options: RunOptions) -> tuple[str, str]:
    """The back end, which may be auto, and the precision."""
    try:
        run = read_description(folder)
    except (InputError, RunError):  # its own process will say why
        return "cpu", "f32"
    return options.backend or run.backend_choice, options.precision or run.provenance.precision


def _issue(ticket: Ticket) -> None:
    folder = Path(ticket.folder)
    with writing(queue_dir()), editing_lock():
        earlier = read_ticket(ticket_path(folder))
        if earlier and earlier.is_running and is_queued(folder):
            return  # its process is just starting
        set_state(folder, "queued")
        ticket.discard()
        ticket.save()


def resume_command(folder: Path, options: RunOptions) -> list[str]:
    """The queue's runner may be older than this command, and so not know the named files."""
    flags = [f"--{name}={value}" for name, value in asdict(options).items() if value]
    flags += ["--threads=1", *(f"--problem={path}" for path in named_files())]
    return bbh_command("resume", folder.resolve(), "--if-queued", "--quiet", *flags)


def stop_runs(folders: Sequence[Path]) -> None:
    """Stop these runs and wait. Those in line go first, or they would take the freed cores."""
    while folders := [run for run in folders if is_queued(run) or read_status(run).is_live]:
        for folder in sorted(folders, key=is_queued, reverse=True):
            request_stop(folder)  # again and again, as a run that is just starting may miss it
        time.sleep(0.1)


def ensure_runner() -> None:
    """Start the runner if there are tickets and none is alive."""
    _runners[:] = [runner for runner in _runners if runner.poll() is None]
    if not any(queue_dir().glob("*.json")):
        return
    with suppress(LockIsHeld):
        with runner_lock(seconds=0):
            pass
        _runners.append(spawn([*PYTHON, "-m", "bbh.survey.runner"], queue_dir() / "runner.log"))


def is_queued(folder: Path) -> bool:
    return status_of(folder).state == "queued"


class Executor(Protocol):
    """Where a survey's runs go: into this queue, or to Slurm."""

    def submit(self, folders: Sequence[Path]) -> int:
        """Have these idle runs carried to their ends, in this order. Counts those held back."""

    def supervise(self, statuses: Mapping[Path, Status]) -> bool:
        """Keep things going, and say whether any work is still under way."""

    def holds(self, folder: Path) -> bool:
        """Whether the run waits here or its job lives, as far as `supervise` has seen."""

    def interrupt(self, folders: Sequence[Path]) -> str:
        """Answer Ctrl-C, and say what became of the runs."""


@dataclass(frozen=True)
class LocalExecutor:
    out: Path
    options: RunOptions
    jobs: int | None

    def submit(self, folders: Sequence[Path]) -> int:
        enqueue(folders, self.options, str(self.out.resolve()), self.jobs)
        return 0

    def supervise(self, statuses: Mapping[Path, Status]) -> bool:
        waiting = [folder for folder, status in statuses.items() if status.state == "queued"]
        ensure_runner()
        return any(map(self.holds, waiting)) or any(status.is_live for status in statuses.values())

    def holds(self, folder: Path) -> bool:
        return ticket_path(folder).exists()

    def interrupt(self, folders: Sequence[Path]) -> str:
        stop_runs(folders)
        return "The runs have stopped, with checkpoints."


def status_of(folder: Path) -> Status:
    try:
        return read_status(folder)
    except InputError as error:  # as when someone deletes the run
        return Status("failed", reason=str(error))
