"""`bbh bench`: how fast this machine runs the solver."""

from enum import StrEnum
from typing import Annotated

import typer

from bbh.bench.report import ROWS, lines, measure
from bbh.cli.options import AsJson, Backend
from bbh.cli.terminal import note, print_json, say

Part = StrEnum("Part", list(ROWS))  # type: ignore[misc]


def bench(
    peer: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Take turns with a command that prints `zone-cycles/cpu_second = X`.",
        ),
    ] = None,
    only: Annotated[
        list[Part] | None,
        typer.Option(case_sensitive=False, help="Measure only this part; may be repeated."),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Turns to take medians over.")] = 3,
    backend: Backend = None,
    as_json: AsJson = False,
) -> None:
    """Measure throughput, start-up and memory. Leave the machine idle meanwhile."""
    from bbh.engine.runtime import choose_runtime

    runtime = choose_runtime(backend or "auto", threads=1)
    note(f"Measuring on {runtime.backend}, {runtime.lanes} × f32. All parts take a few minutes.")
    document = {}
    for part, found in measure(runtime, only or list(Part), peer, rounds):
        document[part] = found
        for line in lines(part, found):
            (note if as_json else say)(line)
    if as_json:
        print_json(document)
