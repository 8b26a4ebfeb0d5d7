"""`bbh survey` and `bbh converge`: many runs, into one table or one answer."""

import math
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from bbh.cli import options
from bbh.cli.terminal import GOES_ON, STOPPED, note, outlive_terminal, print_json, say
from bbh.scenes.catalogue import builtin_surveys
from bbh.store.layout import DEFAULT_PARENT, safe_name
from bbh.survey.durations import parse_duration


def survey(
    spec: Annotated[
        str,
        typer.Argument(
            metavar="SPEC",
            help="A TOML file, or a built-in survey such as paper.",
            autocompletion=lambda: list(builtin_surveys()),
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default runs/ and the survey's name.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Runs at once; by default one a core, or 16 on a GPU."
        ),
    ] = None,
    executor: Annotated[
        Literal["local", "slurm"], typer.Option(case_sensitive=False, help="Where the runs go.")
    ] = "local",
    settings: options.Settings = None,
    quality: options.Quality = None,
    backend: options.Backend = None,
    precision: options.Precision = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check, list the runs and their cost, and stop.")
    ] = False,
    quiet: options.Quiet = False,
    problem: options.ProblemFiles = None,
) -> None:
    """Run many scenes into one table. Run it again to finish what is missing."""
    outlive_terminal()
    from bbh.cli import surveying
    from bbh.scenes.loading import parse_assignments
    from bbh.survey.execution import open_survey
    from bbh.survey.queue import RunOptions
    from bbh.survey.spec import load_survey

    loaded = load_survey(spec, parse_assignments(settings or ()), quality)
    out = out or DEFAULT_PARENT / Path(spec).stem
    work = open_survey(loaded, out, RunOptions(backend, precision))
    chosen, at_once = surveying.choose_executor(work, executor, jobs)
    surveying.warn(work)
    if dry_run:
        say(*work.plan(at_once))
        return
    if not quiet:
        say(work.plan(at_once)[-1])
    surveying.run_to_end(work, chosen, quiet)


def converge(
    scene: options.SceneName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default runs/, the scene's name and -converge."),
    ] = None,
    settings: options.Settings = None,
    tolerance: Annotated[
        float,
        typer.Option(
            metavar="E",
            help="The total error wanted in ℓ0, or as a share of an encounter's energy lost.",
        ),
    ] = 0.05,
    max_wall: options.MaxWall = None,
    backend: options.Backend = None,
    precision: options.Precision = None,
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Refine the mesh and widen the box until the total error is small. Run it again to go on."""
    outlive_terminal()
    from bbh.analysis.encounter import is_encounter
    from bbh.analysis.summary import title
    from bbh.api import require_solver
    from bbh.cli.encounter_tables import print_meshes
    from bbh.cli.foreground import show_progress
    from bbh.cli.progress import Display, describe
    from bbh.cli.result_tables import print_answer
    from bbh.cli.surveying import draw_series
    from bbh.survey.convergence import ConvergenceSeries
    from bbh.survey.encounter_convergence import EncounterSeries
    from bbh.survey.execution import lock_folder
    from bbh.survey.queue import RunOptions

    seconds = math.inf if max_wall is None else parse_duration(max_wall, "--max-wall")
    deadline = time.monotonic() + seconds
    loaded = options.read_scene(scene, settings)
    out = out or DEFAULT_PARENT / f"{safe_name(loaded.name)[:60]}-converge"
    series = (EncounterSeries if is_encounter(loaded) else ConvergenceSeries)(
        loaded, out, tolerance
    )
    chosen = RunOptions(backend, precision)
    require_solver(*chosen.for_new_run, threads)
    note(*series.warnings(chosen))
    flags = {"backend": backend, "precision": precision, "threads": threads}
    is_interrupted, folder = False, None
    with lock_folder(out), Display(quiet) as display:
        try:
            while folder := series.next_run(chosen):
                left = deadline - time.monotonic()
                ended = show_progress(folder, display, view=False, max_wall=left, **flags)
                display.tell(f"{folder}: {describe(ended.status)}")
                if (is_interrupted := bool(ended.signal)) or ended.status.state != "finished":
                    break
        except KeyboardInterrupt:
            is_interrupted = True
        finally:
            document = series.record()

    goal = f"ℓ0 is not yet known to be under {tolerance:g}"
    if isinstance(series, EncounterSeries):
        goal = f"the energy lost is not yet known to be under {100 * tolerance:g}%"
        if not (as_json or quiet):
            print_meshes(series.finished(), f"{title(loaded)}, in {out}")
    elif answer := series.answer():
        figure = draw_series(answer, series)
        if not (as_json or quiet):
            print_answer(answer, f"{title(loaded)}, in {out}")
            say(f"The series is drawn in {figure}")
    if as_json:
        print_json(document)
    if is_interrupted:
        raise KeyboardInterrupt  # now that the answer so far is out
    if not document["converged"]:
        more = GOES_ON if folder else "No more runs would reach it."
        note(f"The error of {goal}. {more}")
        raise typer.Exit(STOPPED)
