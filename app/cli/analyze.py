"""`bbh analyze`"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bbh.cli.options import AsJson, ManyFolders, ProblemFiles, WindowStart, WindowStop
from bbh.cli.status import runs_in
from bbh.cli.terminal import note, print_json, say
from bbh.scenes.errors import InputError

if TYPE_CHECKING:
    from bbh.store.folder import RunFolder

EXAMPLES = {
    "binary_mass": "100 Msun",
    "central_mass": "1e8 Msun",
    "distance": "0.1 pc",
    "surface_density": "1e5 g/cm^2",
}


def _physical(help: str) -> Any:
    return typer.Option(metavar="QUANTITY", help=help)


def analyze(
    folders: ManyFolders,
    start: WindowStart = None,
    stop: WindowStop = None,
    as_json: AsJson = False,
    problem: ProblemFiles = None,
    physical: Annotated[
        bool,
        typer.Option(
            "--physical",
            help="Also give the rates and time scales of the system in the scene's [physical] "
            "table, or described below.",
        ),
    ] = False,
    binary_mass: Annotated[str | None, _physical("Both bodies together: '100 Msun'.")] = None,
    central_mass: Annotated[str | None, _physical("Of the central hole: '1e8 Msun'.")] = None,
    distance: Annotated[str | None, _physical("From the central hole: '1000 Rg'.")] = None,
    surface_density: Annotated[str | None, _physical("Of the disc: '1e5 g/cm^2'.")] = None,
) -> None:
    """Give the secular rates with their errors, beside the published ones."""
    from bbh.analysis.averages import NothingToAverage
    from bbh.analysis.report import report_on
    from bbh.cli.result_tables import print_report
    from bbh.store.folder import RunFolder

    typed = {
        "binary_mass": binary_mass,
        "central_mass": central_mass,
        "distance": distance,
        "surface_density": surface_density,
    }
    runs = [run for folder in folders for run in runs_in(folder)]
    alone = len(folders) == 1 and runs == folders
    reports = []
    for path in runs:
        run = RunFolder(path)
        system = _read_system(typed, run) if physical or any(typed.values()) else None
        try:
            reports.append(report_on(run, start, stop, system))
        except NothingToAverage as why:
            if alone:
                raise
            note(f"Skipped {path}: {why}")
    if not reports:
        raise InputError("None of these runs has anything to average in that window.")

    if as_json:
        for warning in dict.fromkeys(text for report in reports for text in report.warnings):
            note(warning)
        documents = [report.as_json() for report in reports]
        print_json(documents[0] if alone else documents)
        return
    for report in reports:
        if report is not reports[0]:
            say("")
        print_report(report, in_full=True)


def print_result(folder: Path) -> None:
    """The headline results beside the published ones, as a run ends."""
    from bbh.analysis.averages import NothingToAverage
    from bbh.analysis.report import report_on
    from bbh.cli.result_tables import print_report
    from bbh.store.folder import RunFolder

    try:
        print_report(report_on(RunFolder(folder)), in_full=False)
    except NothingToAverage:
        note("The run is too short to average.")


def _read_system(flags: Mapping[str, str | None], run: "RunFolder") -> dict[str, Any]:
    """A flag wins over the run's own [physical] table."""
    from bbh.scenes.physical import read_quantities

    def flag(name: str) -> str:
        return "--" + name.replace("_", "-")

    if "physical.distance" not in run.scene.keys:
        raise InputError(f"--physical is for a binary in a disc, which {run.path} is not.")
    texts = {name: text or getattr(run.scene.physical, name) for name, text in flags.items()}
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
