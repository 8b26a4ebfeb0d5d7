"""The queue on disk: one small file for each run that waits for a core or holds one."""

import hashlib
import json
import os
import socket
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock
import platformdirs
import psutil

from bbh.store.files import write_whole
from bbh.store.machine import free_cores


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
    """Once started, its process's id and time of birth, since ids are used again."""

    @property
    def path(self) -> Path:
        return ticket_path(Path(self.folder))

    @property
    def log(self) -> Path:
        return self.path.with_suffix(".log")

    @property
    def is_running(self) -> bool:
        if self.process is None:
            return False
        pid, born = self.process
        try:
            process = psutil.Process(pid)
            return abs(process.create_time() - born) < 2 and process.status() != "zombie"
        except psutil.Error:
            return False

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
    return platformdirs.user_state_path("bbh") / "queue" / socket.gethostname()


def ticket_path(folder: Path) -> Path:
    return queue_dir() / f"{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:20]}.json"


def read_ticket(path: Path) -> Ticket | None:
    try:
        return Ticket(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def read_tickets() -> list[Ticket]:
    tickets = filter(None, map(read_ticket, queue_dir().glob("*.json")))
    return sorted(tickets, key=lambda ticket: ticket.issued)


def editing_lock() -> filelock.FileLock:
    """Held to change any ticket."""
    return filelock.FileLock(queue_dir() / "editing.lock")


def runner_lock() -> filelock.FileLock:
    """Held by the runner for as long as it lives."""
    return filelock.FileLock(queue_dir() / "runner.lock")


def cores() -> int:
    """Physical cores that this process may use: SIMD runs gain nothing from sharing one."""
    return min(free_cores(), psutil.cpu_count(logical=False) or free_cores())
