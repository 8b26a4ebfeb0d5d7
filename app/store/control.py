"""Steering a run from outside: request files that its solver looks for, and the writer's lock."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

from bbh.scenes.errors import InputError
from bbh.store.layout import LOCK_FILE, is_run, require_run
from bbh.store.locks import CLAIM_SUFFIX, LockIsHeld, holding
from bbh.store.retry import with_retries
from bbh.store.status import State, read_status, write_status

Request = Literal["stop", "pause", "watch"]

STOPPED_ON_REQUEST = "stopped on request"

LOCK_SECONDS = 1.0
"""Long enough for a writer that has just reported its end to let go."""


class RunIsBusy(InputError):
    """Another command is writing the folder."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a refusal by the file system into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Make room or make it "
            "writable, or use a folder elsewhere."
        ) from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer."""
    with ExitStack() as lock:
        with writing(folder):
            try:
                lock.enter_context(holding(folder / LOCK_FILE, LOCK_SECONDS))
            except LockIsHeld:
                raise RunIsBusy(_busy_message(folder)) from None
        # Some cluster file systems keep locks to one host, so a fresh heartbeat counts too.
        if is_run(folder) and (status := read_status(folder)).is_live and not status.is_local:
            raise RunIsBusy(_busy_message(folder))
        yield


def _busy_message(folder: Path) -> str:
    status = read_status(folder) if is_run(folder) else None
    who = f"process {status.pid} on {status.host}" if status and status.is_live else "a command"
    return f"{folder} is in use by {who}. Wait for it, or end it with `bbh stop`."


def requests(folder: Path) -> set[str]:
    names = with_retries(lambda: {path.name for path in folder.iterdir()})
    return names.intersection(get_args(Request))


def withdraw(folder: Path, *names: Request) -> None:
    for name in names:
        with suppress(FileNotFoundError):
            with_retries((folder / name).unlink)


def request_pause(folder: Path) -> None:
    _request(folder, "pause")


def request_continue(folder: Path) -> None:
    with writing(folder):
        withdraw(folder, "pause")


def request_stop(folder: Path) -> None:
    """Ask the solver to checkpoint and exit, and return at once. A queued run just stops."""
    if read_status(folder).state == "queued":
        with suppress(RunIsBusy):
            set_state(folder, "stopped", STOPPED_ON_REQUEST, only_from="queued")
    _request(folder, "stop")


def watch(folder: Path) -> None:
    """Ask for fast refreshes of the live file for the next few seconds."""
    with suppress(InputError):  # someone else's run can still be read, at the slow rate
        _request(folder, "watch")


def _request(folder: Path, name: Request) -> None:
    if read_status(folder).is_live:
        with writing(folder):
            with_retries((folder / name).touch)


def set_state(folder: Path, state: State, reason: str = "", only_from: State | None = None) -> None:
    """Mark an idle run: as queued, as no longer queued, or as failed before it could say so."""
    require_run(folder)
    with locked(folder), writing(folder):
        status = read_status(folder)
        if only_from in (None, status.state):
            write_status(folder, replace(status, state=state, reason=reason, compiling=False))


def delete_run(folder: Path) -> None:
    """Remove a run's folder with all that is in it, unless a solver is at work on it."""
    require_run(folder)
    with locked(folder), writing(folder):
        for path in folder.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name != LOCK_FILE and path.suffix != CLAIM_SUFFIX:
                path.unlink()
    with writing(folder):  # NFS keeps an open file's folder alive, so the lock goes last
        shutil.rmtree(folder.resolve())
