"""How a run is doing: one small JSON file, cheap enough to read for hundreds of runs."""

import json
import os
import socket
import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, get_args

from bbh.scenes.errors import InputError
from bbh.store.files import FORMAT_VERSION, refresh, require_known_format, write_whole
from bbh.store.layout import STATUS_FILE, require_run
from bbh.store.locks import SILENCE_SECONDS
from bbh.store.machine import start_time
from bbh.store.retry import is_transient, with_retries

State = Literal["queued", "running", "paused", "stopped", "finished", "failed", "interrupted"]

COMPILING_SILENCE_SECONDS = 600.0


@dataclass(frozen=True)
class Status:
    state: State
    scene: str = ""
    time: float = 0.0
    end: float = 0.0
    checkpoint_time: float = 0.0
    speed: float = 0.0
    """Cell-steps a second: recently while running, otherwise since it was last started."""
    seconds_left: float | None = None
    wall_seconds: float = 0.0
    """Summed over all resumes, without pauses and compilation."""
    counts: dict[str, int] = field(default_factory=dict)
    reason: str = ""
    """Why the run stopped or failed, or finished before `time.end`."""
    compiling: bool = False
    host: str = ""
    pid: int = 0
    updated: float = 0.0
    """When this was written, in seconds since 1970."""

    @property
    def is_live(self) -> bool:
        """Whether a solver is at work on the folder."""
        return self.state in ("running", "paused")

    @property
    def share(self) -> float:
        """How much of the run is done, from 0 to 1."""
        return min(self.time / self.end, 1.0) if self.end > 0 else 0.0

    @property
    def is_local(self) -> bool:
        return self.host == socket.gethostname()


def write_status(folder: Path, status: Status) -> None:
    status = replace(status, host=socket.gethostname(), pid=os.getpid(), updated=time.time())
    document = {"format_version": FORMAT_VERSION, **asdict(status), "inode": _inode(folder)}
    content = json.dumps(document, indent=1).encode()
    (refresh if status.is_live else write_whole)(folder / STATUS_FILE, content)


def read_status(folder: Path) -> Status:
    """The run's status, which is `interrupted` if its solver died without writing one."""
    path = folder / STATUS_FILE
    try:
        document = json.loads(with_retries(path.read_bytes))
        version, inode = int(document["format_version"]), document.get("inode")
    except (OSError, ValueError, KeyError, TypeError) as error:
        if isinstance(error, OSError) and is_transient(error):  # which says nothing of the solver
            raise InputError(f"Cannot read {path}: {error.strerror}. Try again.") from error
        require_run(folder)
        return Status("interrupted")
    require_known_format(path, version)
    status = _from_document(document)
    if status.is_live and not _solver_lives(status, is_copy=inode != _inode(folder)):
        return replace(status, state="interrupted", seconds_left=None, compiling=False)
    return status


def _inode(folder: Path) -> int:
    return with_retries(folder.stat).st_ino


def _from_document(document: dict[str, object]) -> Status:
    """Entries of the wrong type, as after an edit by hand, take their defaults."""
    values = asdict(Status("interrupted"))
    for name, default in values.items():
        numeric = default is None or isinstance(default, float)
        if isinstance(document.get(name), (int, float) if numeric else type(default)):
            values[name] = document[name]
    return Status(**values) if values["state"] in get_args(State) else Status("interrupted")


def _solver_lives(status: Status, is_copy: bool) -> bool:
    if not status.is_local:
        timeout = COMPILING_SILENCE_SECONDS if status.compiling else SILENCE_SECONDS
        return time.time() - status.updated < timeout
    # A process that began after the last write has only inherited the number.
    return not is_copy and start_time(status.pid) < status.updated + 2
