"""`bbh status`"""

from dataclasses import asdict
from pathlib import Path

from bbh.cli.options import AsJson, Folders
from bbh.cli.terminal import console, print_json, say


def status(folder: Folders, as_json: AsJson = False) -> None:
    """Say how a run is doing, or each run in a folder."""
    from bbh.cli.progress import describe, status_table
    from bbh.store.status import read_status

    statuses = {run: read_status(run) for run in runs_in(folder)}
    if folder not in statuses:
        named = {str(run.relative_to(folder)): found for run, found in statuses.items()}
        if as_json:
            print_json([{"run": name, **asdict(found)} for name, found in named.items()])
        else:
            console().print(status_table(named))
    elif as_json:
        print_json(asdict(statuses[folder]))
    else:
        say(f"{statuses[folder].scene or folder}: {describe(statuses[folder])}")


def runs_in(folder: Path) -> list[Path]:
    """The run itself, or the runs of a survey or of any other folder."""
    from bbh.store.layout import find_runs, require_run

    runs = find_runs(folder, depth=1)
    if not runs:
        require_run(folder)
    return runs
