"""The tables that end a survey."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement as Width
from rich.table import Table
from rich.text import Text

from bbh.analysis.budgets import LIMITS
from bbh.analysis.measurement import Measurement
from bbh.analysis.quantities import BINARY, ESTIMATOR_LABELS, LONE_BODY
from bbh.cli.terminal import printable
from bbh.survey.climbing import with_whole_error
from bbh.survey.resolution import SIGNIFICANT, Step

_SHOWN = ("mdot", "l0", "adot", "force")
_CONSERVED = "conserved_"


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
    if all(f"{_CONSERVED}mdot" in row for row in headlines):
        prefix, title = _CONSERVED, "By the conserved estimator, with statistical errors only"
    else:
        prefix, title = "", "By the paper's estimator, as a run predates the conserved one"
    names = [prefix + name for name in _SHOWN if any(prefix + name in row for row in headlines)]
    table = _table(title, *map(_label, names))
    for row in headlines:
        values = [Measurement(row[n], row[f"{n}_error"]) if n in row else "" for n in names]
        table.add_row(_RunName(row["run"]), *map(str, values), *_flaws(row))
    return table


def _flaws(row: dict[str, Any]) -> list[str]:
    """A further cell, for a run that has any."""
    is_open = any((row.get(f"{name}_budget") or 0) > limit for name, limit in LIMITS.items())
    flaws = ["patched up"] * bool(row.get("patched_up")) + ["open budget"] * is_open
    return ["\n".join(flaws)] if flaws else []


def convergence_table(steps: Sequence[Step]) -> Table:
    prefix = _CONSERVED * any(step.quantity.startswith(_CONSERVED) for step in steps)
    shown = [prefix + name for name in _SHOWN]
    title = f"Change from the next coarser run; * is over {SIGNIFICANT:g} errors"
    estimator = ESTIMATOR_LABELS["conserved" if prefix else "paper"]
    table = _table(title, estimator, "change", "order")
    for step in steps:
        if step.change is not None and step.change_error is not None and step.quantity in shown:
            table.add_row(
                _RunName(step.run),
                _label(step.quantity),
                f"{Measurement(step.change, step.change_error)} {'*' if step.significant else ' '}",
                "" if step.order is None else f"{step.order:.1f}",
            )
    return table


def ladders_table(records: Mapping[str, Mapping[str, Any]]) -> Table:
    names = [name for name in _SHOWN if name in BINARY]
    title = "By the conserved estimator, with whole errors"
    table = _table(title, *map(_label, names), "converged", first="ladder")
    for ladder, record in records.items():
        values = (with_whole_error(record[name]) if name in record else "" for name in names)
        table.add_row(_RunName(ladder), *values, "yes" if record["converged"] else "no")
    return table


def _table(title: str, *headings: str, first: str = "run") -> Table:
    table = Table(title=title, title_justify="left", box=None, pad_edge=False, min_width=len(title))
    table.add_column(first, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _label(column: str) -> str:
    return (LONE_BODY | BINARY)[column.removeprefix(_CONSERVED)].label
