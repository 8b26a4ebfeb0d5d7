"""`bbh analyze`, `export` and `plot`: what a run found, as tables, as CSV and as figures."""

import csv
import io
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bbh.cli import options
from bbh.cli.outputs import note_unused_force, require_free, write_output
from bbh.cli.terminal import note, print_json, say
from bbh.figures.kinds import KINDS, known_kind
from bbh.scenes.errors import InputError
from bbh.store.layout import runs_in

if TYPE_CHECKING:
    from bbh.store.folder import RunFolder


EXAMPLES = {
    "binary_mass": "100 Msun",
    "central_mass": "1e8 Msun",
    "distance": "0.1 pc",
    "surface_density": "1e5 g/cm^2",
}

_PHYSICAL = "Add physical units, for the system in the scene's [physical] table or the flags below."
_physical = partial(typer.Option, metavar="QUANTITY")
_OTHER_PICTURES = (".svg", ".eps", ".ps", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp")


def analyze(
    folders: options.ManyFolders,
    start: options.WindowStart = None,
    stop: options.WindowStop = None,
    as_json: options.AsJson = False,
    problem: options.ProblemFiles = None,
    physical: Annotated[bool, typer.Option("--physical", help=_PHYSICAL)] = False,
    binary_mass: Annotated[str | None, _physical(help="Both bodies together: '100 Msun'.")] = None,
    central_mass: Annotated[str | None, _physical(help="Of the central hole: '1e8 Msun'.")] = None,
    distance: Annotated[str | None, _physical(help="From the central hole: '1000 Rg'.")] = None,
    surface_density: Annotated[str | None, _physical(help="Of the disc: '1e5 g/cm^2'.")] = None,
) -> None:
    """Give the secular rates with their errors, or the outcome of an encounter."""
    from bbh.analysis.averages import NothingToAverage
    from bbh.analysis.report import Report
    from bbh.cli.result_tables import print_report
    from bbh.store.folder import RunFolder

    flags = binary_mass, central_mass, distance, surface_density
    typed = dict(zip(EXAMPLES, flags, strict=True))
    runs = [run for folder in folders for run in runs_in(folder)]
    alone = len(folders) == 1 and runs == folders
    reports = []
    for path in runs:
        run = RunFolder(path)
        system = _read_system(typed, run) if physical or any(typed.values()) else None
        try:
            reports.append(Report(run, start, stop, system))
        except NothingToAverage as why:
            if alone:
                raise
            note(f"Skipped {path}: {why}")
    if not reports:
        raise InputError("None of these runs has anything to average in that window.")

    if as_json:
        note(*dict.fromkeys(text for report in reports for text in report.warnings))
        documents = [report.as_json() for report in reports]
        print_json(documents[0] if alone else documents)
        return
    for report in reports:
        if report is not reports[0]:
            say("")
        print_report(report, in_full=True)


def _read_system(flags: Mapping[str, str | None], run: "RunFolder") -> dict[str, Any]:
    """A flag wins over the run's own [physical] table."""
    from bbh.analysis.encounter import is_encounter
    from bbh.scenes.physical import read_quantities

    def flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    if "physical.distance" not in run.scene.keys:
        raise InputError(f"--physical is for a binary in a disc, which {run.path} is not.")
    texts = {name: text or run.scene.value(f"physical.{name}") for name, text in flags.items()}
    if is_encounter(run.scene) and not texts["surface_density"]:
        del texts["surface_density"]  # it follows from disc.mass
    if missing := [name for name, text in texts.items() if not text]:
        raise InputError(
            f"--physical needs {', '.join(map(flag, missing))}, which the scene of {run.path} does "
            f"not give. For example: {' '.join(f'{flag(n)} {EXAMPLES[n]!r}' for n in missing)}"
        )
    system = read_quantities(texts, flag)
    if system["binary_mass"] >= system["central_mass"]:
        raise InputError("--binary-mass must be less than --central-mass. Are they swapped?")
    for name, quantity in system.items():
        if not 1e-20 < quantity.value < 1e20:
            raise InputError(f"{flag(name)} = {quantity:g} is not of an astronomical size.")
    return system


def export(
    folder: options.Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="By default standard output.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a run's time series as CSV."""
    from bbh.analysis.health import Health
    from bbh.store.folder import RunFolder
    from bbh.store.series import flatten

    run = RunFolder(folder)
    require_free(out, force)
    note_unused_force(force, out)
    columns = {name: column.tolist() for name, column in flatten(run.series).items()}
    health = Health(run.status())
    for name, flag in (("run_failed", health.has_failed), ("run_patched_up", health.repairs)):
        columns[name] = [int(bool(flag))] * len(columns["t"])
    note(*health.warnings)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    if out is None:
        sys.stdout.write(text.getvalue())
        return
    write_output(out, text.getvalue().encode())
    say(out)


def plot(
    folders: options.ManyFolders,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="May be repeated; all that apply by default. "
            + " ".join(f"{kind}: {what}." for kind, what in KINDS.items()),
            autocompletion=lambda: list(KINDS),
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A folder, or a .png or .pdf for one figure. Default: DIR/figures."
        ),
    ] = None,
    file_format: Annotated[
        Literal["png", "pdf"] | None,
        typer.Option("--format", case_sensitive=False, help="Of the files in a folder; png."),
    ] = None,
    start: options.WindowStart = None,
    stop: options.WindowStop = None,
    problem: options.ProblemFiles = None,
) -> None:
    """Draw the paper's figures for one run or several."""
    chosen = [known_kind(kind) for kind in kinds or ()]
    runs = [run for folder in folders for run in runs_in(folder)]
    out = out or (folders[0] if len(folders) == 1 else Path()) / "figures"
    suffix = "" if out.is_dir() else out.suffix.lower()
    one_file = suffix in (".png", ".pdf")
    if one_file and file_format and suffix != f".{file_format}":
        raise InputError(f"--format {file_format} contradicts {out}. Drop --format.")
    if not one_file and (suffix in _OTHER_PICTURES or out.is_file()):
        raise InputError(f"--out {out} must be a folder, or end in .png or .pdf.")

    from bbh.figures.catalogue import plan_figures
    from bbh.figures.plotted_run import open_runs
    from bbh.figures.style import save

    plan = plan_figures(open_runs(runs, start, stop), chosen)
    note(*plan.cautions)
    if not plan.figures:
        raise InputError("\n".join(plan.skipped))
    if one_file and len(plan.figures) > 1:
        raise InputError(
            f"{out} is one file, but there are {len(plan.figures)} figures: "
            f"{', '.join(plan.figures)}. Give a folder, or one --kind."
        )
    note(*plan.skipped)
    for name, draw in plan.figures.items():
        path = out if one_file else out / f"{name}.{file_format or 'png'}"
        save(draw, path)
        say(path)
