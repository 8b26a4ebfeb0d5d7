"""The tables that end a survey."""

from collections.abc import Sequence
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement as Width
from rich.table import Table
from rich.text import Text

from bbh.analysis.measurement import Measurement
from bbh.analysis.quantities import BINARY, LONE_BODY
from bbh.cli.terminal import printable
from bbh.survey.resolution import SIGNIFICANT, Step

_SHOWN = ("mdot", "l0", "adot", "force", "comoving_adot", "comoving_force")


class _RunName:
    """Breaks between its keys where it does not fit: `gamma=1.` over `6` reads as another value."""

    def __init__(self, name: str) -> None:
        self.name = printable(name)

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Width:
        return Width.get(console, options, Text(self.name))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        fits = Text(self.name).cell_len <= options.max_width
        yield Text(self.name if fits else self.name.replace("_", "_\n"))


def results_table(headlines: Sequence[dict[str, Any]]) -> Table:
    names = [name for name in _SHOWN if any(name in row for row in headlines)]
    table = _table("By the paper's estimator, unless marked comoving", *map(_label, names))
    for row in headlines:
        values = [Measurement(row[n], row[f"{n}_error"]) if n in row else "" for n in names]
        table.add_row(_RunName(row["run"]), *map(str, values))
    return table


def convergence_table(steps: Sequence[Step]) -> Table:
    title = f"Change from the next coarser run; * is over {SIGNIFICANT:g} errors"
    table = _table(title, "result", "change", "order")
    for step in steps:
        if step.change is not None and step.change_error is not None and step.quantity in _SHOWN:
            table.add_row(
                _RunName(step.run),
                _label(step.quantity),
                f"{Measurement(step.change, step.change_error)} {'*' if step.significant else ' '}",
                "" if step.order is None else f"{step.order:.1f}",
            )
    return table


def _table(title: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left", box=None, pad_edge=False, min_width=len(title))
    table.add_column("run", overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _label(column: str) -> str:
    name = column.removeprefix("comoving_")
    return (LONE_BODY | BINARY)[name].label + " comoving" * (name != column)
