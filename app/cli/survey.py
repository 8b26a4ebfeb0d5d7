"""`bbh survey`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bbh.cli import options
from bbh.cli.outliving import outlive_terminal


def _complete_survey(incomplete: str) -> list[str]:
    from bbh.scenes.catalogue import builtin_surveys

    return [name for name in builtin_surveys() if name.startswith(incomplete.lower())]


def survey(
    spec: Annotated[
        str,
        typer.Argument(
            metavar="SPEC",
            help="paper, bhl, eos, mesh, box or a TOML file.",
            autocompletion=_complete_survey,
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default runs/ and the survey's name.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at once; by default one a core.")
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
) -> None:
    """Run many scenes into one table. Run it again to finish what is missing."""
    outlive_terminal()

    from bbh.cli.survey_ladders import climb_all, print_ladder_plan
    from bbh.cli.surveying import carry_out, choose_executor, print_plan
    from bbh.scenes.loading import parse_assignments
    from bbh.store.creation import DEFAULT_PARENT
    from bbh.survey.cases import work_left
    from bbh.survey.climbing import LADDER_COLUMNS, plan_climbs
    from bbh.survey.queue import RunOptions, cores
    from bbh.survey.results import require_own_results
    from bbh.survey.spec import load_survey

    loaded = load_survey(spec, parse_assignments(settings or ()), quality)
    out = out or DEFAULT_PARENT / Path(spec).stem
    how = RunOptions(backend, precision)
    at_once = jobs or (cores() if executor == "local" else len(loaded.cases))
    if loaded.tolerance:
        climbs = plan_climbs(loaded.cases, out, loaded.tolerance)
        require_own_results(out, LADDER_COLUMNS)
        chosen = choose_executor(executor, loaded, out, how, at_once)
        if not quiet or dry_run:
            print_ladder_plan(climbs, at_once, each=dry_run)
        if not dry_run:
            climb_all(climbs, loaded.varied, out, how, chosen, quiet)
        return
    left = work_left(loaded.cases, out)
    require_own_results(out)
    chosen = choose_executor(executor, loaded, out, how, at_once)
    if not quiet or dry_run:
        print_plan(loaded, left, how, at_once, each=dry_run)
    if not dry_run:
        carry_out(loaded, list(left), out, how, chosen, quiet)
