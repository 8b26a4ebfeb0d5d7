"""`bbh export`"""

import csv
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from bbh.cli.options import Folder, Force
from bbh.cli.terminal import note, say
from bbh.scenes.errors import InputError


def export(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="By default standard output.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a run's time series as CSV."""
    import numpy as np

    from bbh.analysis.health import Health
    from bbh.store.control import writing
    from bbh.store.files import write_whole
    from bbh.store.folder import RunFolder
    from bbh.store.series import flatten

    run = RunFolder(folder)
    columns, health = flatten(run.series), Health(run.status())
    for name, flag in (("run_failed", health.has_failed), ("run_patched_up", health.repairs)):
        columns[name] = np.full(len(columns["t"]), int(bool(flag)))
    for warning in health.warnings:
        note(warning)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
    if out is None:
        sys.stdout.write(text.getvalue())
        return
    with writing(out):
        if out.is_dir():
            raise InputError(f"{out} is a folder. Name a file, such as {out / 'series.csv'}.")
        if out.exists() and not out.is_file():  # a pipe or a device is written to, not replaced
            out.write_text(text.getvalue())
            return
        if out.exists() and not force:
            raise InputError(f"{out} exists. Choose another name, or replace it with --force.")
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out.resolve(), text.getvalue().encode())
    say(out)
