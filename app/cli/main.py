"""The `bbh` command: its subcommands, and how errors become messages and exit statuses."""

import io
import os
import sys
from contextlib import nullcontext
from typing import Annotated

import typer

from bbh.cli import analyze, atlas, evolve, machine, run, steer, survey, view
from bbh.cli.terminal import BAD_INPUT, FAILED, note, outlive_readers, restartable, say
from bbh.scenes.errors import InputError, RunError

COMMANDS = (
    *(run.scenes, run.show, run.run, run.resume),
    *(steer.status, steer.stop, steer.pause, steer.continue_),
    *(analyze.analyze, analyze.export, analyze.plot, view.view, view.movie),
    *(survey.survey, survey.converge, atlas.atlas, evolve.evolve),
    *(machine.validate, machine.bench, machine.doctor),
)
"""They import the rest of bbh only when called, so that help and completion need no NumPy."""

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich would double the time of --help
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in COMMANDS:
    app.command(command.__name__.rstrip("_"))(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"bbh {version('bbh')}")
        raise typer.Exit


@app.callback()
def _bbh(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate a binary black hole in an AGN disc. Begin with: bbh run I-FID --quality preview

    Exit status: 0 done, 1 failed, 2 bad input, 3 stopped early with a checkpoint.
    """


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the runs' cores
    outlive_readers()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal without Greek letters gets escapes; a file must be UTF-8, as TOML is.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with restartable() if words[:1] in (["survey"], ["converge"]) else nullcontext():
            app(arguments, prog_name="bbh")
    except (InputError, RunError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
