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
            help="A TOML file, or a built-in survey such as paper.",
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
    problem: options.ProblemFiles = None,
) -> None:
    """Run many scenes into one table. Run it again to finish what is missing."""
    outlive_terminal()

    from bbh.cli import surveying
    from bbh.scenes.loading import parse_assignments
    from bbh.store.creation import DEFAULT_PARENT
    from bbh.survey.queue import RunOptions, cores
    from bbh.survey.spec import load_survey

    loaded = load_survey(spec, parse_assignments(settings or ()), quality)
    out = out or DEFAULT_PARENT / Path(spec).stem
    at_once = jobs or (cores() if executor == "local" else len(loaded.cases))
    how = RunOptions(backend, precision)
    order = surveying.Order(loaded, out, how, executor, at_once, dry_run, quiet)
    (surveying.climb_ladders if loaded.tolerance else surveying.run_cases)(order)
