"""Putting runs on this machine's queue. Stopping a queued run takes it off again."""

import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bbh.store.control import request_stop, set_state, writing
from bbh.store.locks import LockIsHeld
from bbh.store.status import read_status
from bbh.survey.child import PYTHON, bbh_command, spawn
from bbh.survey.runner import is_queued
from bbh.survey.tickets import (
    RunOptions,
    Ticket,
    cores,
    editing_lock,
    queue_dir,
    read_ticket,
    require_queue,
    runner_lock,
    ticket_path,
)

if TYPE_CHECKING:
    from bbh.scenes.schema import Scene

_runners: list[subprocess.Popen[bytes]] = []


def enqueue_run(scene: "Scene", out: Path, options: RunOptions | None = None) -> None:
    from bbh.store.creation import create_run

    options = options or RunOptions()
    require_queue()
    create_run(scene, out, options.backend or "auto", options.precision or "f32")
    enqueue([out], options)


def enqueue_resume(
    folder: Path, options: RunOptions | None = None, overrides: Mapping[str, object] | None = None
) -> None:
    from bbh.store.revision import revise_run

    require_queue()
    if overrides:
        revise_run(folder, overrides)
    enqueue([folder], options or RunOptions())


def enqueue(
    folders: Sequence[Path], options: RunOptions, group: str = "", jobs: int | None = None
) -> None:
    """Queue idle runs in this order. At most `jobs` of a `group` go at once; by default, cores."""
    require_queue()
    try:
        for order, folder in enumerate(folders):
            command = resume_command(folder, options)
            issued = time.time_ns() + order
            where = str(folder.resolve())
            _issue(Ticket(where, command, options.threads, issued, group, jobs or cores()))
    finally:
        ensure_runner()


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
    return bbh_command("resume", folder.resolve(), "--if-queued", "--quiet", *options.flags())


def stop_runs(folders: Sequence[Path]) -> None:
    """Stop these runs and wait. Those in line go first, or they would take the freed cores."""
    while folders := [folder for folder in folders if is_queued(folder) or _is_live(folder)]:
        for folder in sorted(folders, key=_is_live):
            request_stop(folder)  # again and again, as a run that is just starting may miss it
        time.sleep(0.1)


def _is_live(folder: Path) -> bool:
    return read_status(folder).is_live


def ensure_runner() -> None:
    """Start the runner if there are tickets and none is alive."""
    _runners[:] = [runner for runner in _runners if runner.poll() is None]
    if not any(queue_dir().glob("*.json")):
        return
    try:
        with runner_lock(seconds=0):
            pass
    except LockIsHeld:
        return
    _runners.append(spawn([*PYTHON, "-m", "bbh.survey.runner"], queue_dir() / "runner.log"))
