"""`bbh status`, `stop`, `pause` and `continue`: a solver that works in another process."""

import time
from dataclasses import asdict
from pathlib import Path

from bbh.cli.options import AsJson, Folders
from bbh.cli.terminal import console, print_json, say
from bbh.scenes.errors import InputError
from bbh.store.layout import runs_in


def status(folder: Folders, as_json: AsJson = False) -> None:
    """Say how a run is doing, or each run in a folder."""
    from bbh.cli.progress import describe, status_table
    from bbh.store.status import read_status

    statuses = {run: read_status(run) for run in runs_in(folder)}
    named = {str(run.relative_to(folder)): found for run, found in statuses.items()}
    alone = statuses.get(folder)
    if as_json:
        print_json(asdict(alone) if alone else [{"run": n, **asdict(s)} for n, s in named.items()])
    elif alone:
        say(f"{alone.scene or folder}: {describe(alone)}")
    else:
        console().print(status_table(named))


def stop(folder: Folders) -> None:
    """Have a run checkpoint and exit, and wait for that."""
    from bbh.survey.queue import stop_runs

    stop_runs(runs := runs_in(folder))
    _report(runs)


def pause(folder: Folders) -> None:
    """Hold a run where it is."""
    _steer(folder, leaving="running")


def continue_(folder: Folders) -> None:
    """Let a paused run go on."""
    _steer(folder, leaving="paused")


def _steer(folder: Path, leaving: str) -> None:
    from bbh.store.control import request_continue, request_pause
    from bbh.store.status import read_status

    runs = [run for run in runs_in(folder) if read_status(run).is_live]
    if not runs:
        raise InputError(f"No solver is at work in {folder}. `bbh resume` starts one again.")
    for run in runs:
        (request_pause if leaving == "running" else request_continue)(run)
    while any(read_status(run).state == leaving for run in runs):
        time.sleep(0.1)
    _report(runs)


def _report(runs: list[Path]) -> None:
    from bbh.cli.progress import describe
    from bbh.store.status import read_status

    for run in runs:
        say(f"{run}: {describe(read_status(run))}")
