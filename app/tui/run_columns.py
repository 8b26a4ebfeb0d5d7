"""The columns of the table of runs, and which of them fit."""

from collections.abc import Callable
from dataclasses import dataclass

from bbh.survey.speed import time_taken_or_left
from bbh.tui.catalogue import Entry
from bbh.tui.picture import Ink
from bbh.tui.status_line import badge


@dataclass(frozen=True)
class Column:
    heading: str
    width: int
    text: Callable[[Entry], str]
    rank: int = 0
    """Columns of a higher rank are the first to go when room is short."""
    ink: Ink = "foreground"
    group: str = ""


def _result(estimator: str, name: str, decimals: int) -> Callable[[Entry], str]:
    """A run that predates the estimator shows the paper's, in brackets."""

    def text(entry: Entry) -> str:
        result = entry.summary and entry.summary.result
        if not result or name not in result.paper:
            return ""
        is_recorded = estimator in result.results
        value = result.at(estimator if is_recorded else "paper")[name].value
        number = f"{value:.{decimals if abs(value) < (100 if is_recorded else 10) else 0}f}"
        return number if is_recorded else f"({number})"

    return text


def badge_of(entry: Entry) -> tuple[str, Ink]:
    return ("✗ damaged", "error") if entry.damage else badge(entry.status)


def _quality(entry: Entry) -> str:
    return entry.summary.scene.quality if entry.summary and entry.summary.scene else ""


def _published(entry: Entry) -> str:
    adot = entry.summary and entry.summary.published
    return "" if adot is None else f"{adot:.2f}"


def _settled(entry: Entry) -> str:
    result = entry.summary.result if entry.summary else None
    return "" if result is None else "yes" if result.settled else "no"


STATE = Column("state", 13, lambda entry: badge_of(entry)[0])
BAR = Column("", 10, lambda entry: "", rank=5)
COLUMNS = (
    STATE,
    BAR,
    Column("done", 4, lambda entry: f"{entry.status.share:.0%}"),
    Column("time", 16, lambda entry: time_taken_or_left(entry.status), 4, "muted"),
    Column("quality", 9, _quality, 3, "muted"),
    Column("ṁ", 7, _result("conserved", "mdot", 3), 0, "primary", "conserved"),
    Column("ℓ0", 7, _result("conserved", "l0", 2), 0, "primary", "conserved"),
    Column("ȧ/a", 7, _result("conserved", "adot", 2), 0, "primary", "conserved"),
    Column("ṁ", 6, _result("paper", "mdot", 3), 7, "secondary", "paper's"),
    Column("ℓ0", 6, _result("paper", "l0", 2), 6, "secondary", "paper's"),
    Column("ȧ/a", 8, _result("paper", "adot", 2), 0, "secondary", "paper's"),
    Column("ȧ/a", 10, _published, 2, group="published"),
    Column("settled", 8, _settled, 1, "muted"),
)


def cell(column: Column, text: str) -> str:
    return " " + (text.ljust if column is STATE else text.rjust)(column.width)


def columns_within(room: int) -> list[Column]:
    columns = list(COLUMNS)
    while sum(column.width + 1 for column in columns) > room and len(columns) > 1:
        columns.remove(max(reversed(columns), key=lambda column: column.rank))
    return columns
