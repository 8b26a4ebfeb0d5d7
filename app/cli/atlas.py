"""`bbh atlas`: surveys' tables into an atlas, and the check of one."""

from pathlib import Path
from typing import Annotated

import typer

from bbh.cli import options
from bbh.cli.outputs import note_unused_force, require_free, write_output
from bbh.cli.terminal import note, print_json, say
from bbh.scenes.errors import InputError

_HELD_OUT = {"one_fifth": "A fifth of the points held out", "all_fifths": "Each fifth in turn"}


def atlas(
    tables: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[TABLE]...",
            help="Surveys' results.csv or folders, or atlas files; by default the shipped atlas.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the atlas to this file.")
    ] = None,
    force: options.Force = False,
    check: Annotated[
        bool, typer.Option("--check", help="Predict runs that are held out from the fit.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Make an atlas of rates from surveys, say what it covers, or check it."""
    from bbh.atlas.holdout import FOLDS, SCORED, hold_out
    from bbh.atlas.lookup import Atlas
    from bbh.atlas.runs import read_runs
    from bbh.atlas.writing import atlas_text

    note_unused_force(force, out)
    require_free(out, force, *(t / "results.csv" if t.is_dir() else t for t in tables or ()))
    fitted = Atlas(read_runs(tables)) if tables else Atlas.load()
    checks = {n: hold_out(fitted.runs, fitted.fits, n) for n in fitted.dimensions if check}
    if check and not any(checks.values()):
        raise InputError(f"The check needs {FOLDS} or more points of one sense. Add runs.")
    for text in fitted.notes:
        note(text)
    if out:
        write_output(out, atlas_text(fitted).encode())
    if as_json:
        about = {"runs": len(fitted.runs.rows), "ranges": fitted.ranges, "physics": fitted.physics}
        about |= {"notes": fitted.notes, "check": checks.get(fitted.dimensions[0]) or None}
        print_json(about | {"ranges_3d": fitted.ranges_in(3), "check_3d": checks.get(3) or None})
        return
    say(fitted)
    for dimensions, scores in checks.items():
        for name, score in scores.items():
            say(f"{_HELD_OUT[name]}, {score['runs']} runs{' in 3D' * (dimensions == 3)}:")
            for quantity in SCORED:
                median, share = score[quantity].values()
                say(f"  {quantity:<10} median error {median:.1%}, {share:.0%} within two errors")
    if out:
        say(f"Written to {out}")
