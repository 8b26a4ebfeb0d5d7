"""The queue on disk: one small file for each run that waits for a core or holds one."""

import hashlib
import json
import os
import socket
import tempfile
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path

import platformdirs
import psutil

from bbh.scenes.errors import InputError
from bbh.store.files import write_whole
from bbh.store.hiccups import patiently
from bbh.store.locks import holding
from bbh.store.machine import free_cores, is_alive, own_folder


@dataclass(frozen=True)
class RunOptions:
    """How to run a folder. None keeps what the run used before, or takes the default."""

    backend: str | None = None
    precision: str | None = None
    lanes: int | None = None
    threads: int = 1

    def flags(self) -> list[str]:
        return [f"--{name}={value}" for name, value in asdict(self).items() if value is not None]


@dataclass(frozen=True)
class Ticket:
    folder: str
    command: list[str]
    threads: int
    issued: int
    """In nanoseconds; the oldest ticket goes first."""
    group: str
    jobs: int
    """How many runs of this ticket's `group` may go at once."""
    process: tuple[int, float] | None = None
    """Once started, its process's id and time of birth."""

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
    chosen = os.environ.get("BBH_QUEUE_DIR")
    if chosen:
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
        return Ticket(**json.loads(patiently(path.read_bytes)))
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


def cores() -> int:
    """Physical cores that this process may use: SIMD runs gain nothing from sharing one."""
    return min(free_cores(), psutil.cpu_count(logical=False) or free_cores())
