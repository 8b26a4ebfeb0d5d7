"""`bbh stop`, `bbh pause` and `bbh continue`: requests to a solver in another process."""

import time
from collections.abc import Callable
from pathlib import Path

from bbh.cli.options import Folders
from bbh.cli.status import runs_in
from bbh.cli.terminal import say
from bbh.scenes.errors import InputError


def stop(folder: Folders) -> None:
    """Have a run checkpoint and exit, and wait for that."""
    from bbh.survey.queue import stop_runs

    runs = runs_in(folder)
    stop_runs(runs)
    _report(runs)


def pause(folder: Folders) -> None:
    """Hold a run where it is."""
    from bbh.store.control import request_pause

    _steer(folder, request_pause, leaving="running")


def continue_(folder: Folders) -> None:
    """Let a paused run go on."""
    from bbh.store.control import request_continue

    _steer(folder, request_continue, leaving="paused")


def _steer(folder: Path, request: Callable[[Path], None], leaving: str) -> None:
    from bbh.store.status import read_status

    runs = [run for run in runs_in(folder) if read_status(run).is_live]
    if not runs:
        raise InputError(f"No solver is at work in {folder}. `bbh resume` starts one again.")
    for run in runs:
        request(run)
    while any(read_status(run).state == leaving for run in runs):
        time.sleep(0.1)
    _report(runs)


def _report(runs: list[Path]) -> None:
    from bbh.cli.progress import describe
    from bbh.store.status import read_status

    for run in runs:
        say(f"{run}: {describe(read_status(run))}")
