"""The table of runs. It draws only the rows in sight, so its length costs nothing."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import ClassVar, NamedTuple

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding, BindingType

from bbh.analysis.measurement import fixed
from bbh.survey.durations import time_taken_or_left
from bbh.tui.catalogue import Entry
from bbh.tui.theme import Ink
from bbh.tui.widgets.picture import Line, Picture, fit
from bbh.tui.widgets.status_line import badge, progress_bar

NAME_WIDTH = 22
FAR = 10**6
DAMAGED: tuple[str, Ink] = "✗ damaged", "error"


class Column(NamedTuple):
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
        result = entry.summary.result
        if not result or name not in result.paper:
            return ""
        is_recorded = estimator in result.results
        value = result.at(estimator if is_recorded else "paper")[name].value
        number = fixed(value, decimals if abs(value) < (100 if is_recorded else 10) else 0)
        number = f"{value:.0e}" if len(number) > 6 else number
        return number if is_recorded else f"({number})"

    return text


def _published(entry: Entry) -> str:
    return "" if entry.summary.published is None else f"{entry.summary.published:.2f}"


def _settled(entry: Entry) -> str:
    """Or how an encounter has turned out."""
    if outcome := entry.summary.outcome:
        return "" if outcome.health.has_failed else outcome.verdict
    return "" if (result := entry.summary.result) is None else "yes" if result.settled else "no"


STATE = Column("state", 13, lambda entry: "")
BAR = Column("", 10, lambda entry: "", rank=5)
COLUMNS = (
    STATE,
    BAR,
    Column("done", 4, lambda entry: f"{entry.status.share:.0%}"),
    Column("time", 16, lambda entry: time_taken_or_left(entry.status), 4, "muted"),
    Column("quality", 9, lambda e: e.summary.scene.quality if e.summary.scene else "", 3, "muted"),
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


class RunList(Picture, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)", show=False),
        Binding("down,j", "move(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
        Binding("home", f"move(-{FAR})", show=False),
        Binding("end", f"move({FAR})", show=False),
    ]
    HEADER_LINES = 2

    def __init__(self, moved: Callable[[], None]) -> None:
        """`moved` is called at once: a message would arrive after a key that was typed ahead."""
        super().__init__()
        self._moved = moved
        self.entries: Sequence[Entry] = ()
        self.marked: set[Path] = set()
        self._cursor = self._top = 0
        self._is_searched = False

    @property
    def current(self) -> Entry | None:
        return self.entries[self._cursor] if self.entries else None

    @property
    def from_top(self) -> Sequence[Entry]:
        """All entries, beginning with those in sight."""
        return [*self.entries[self._top :], *self.entries[: self._top]]

    def show(self, entries: Sequence[Entry], is_searched: bool) -> None:
        """The cursor stays with its run."""
        wanted = self.current and self.current.folder
        found = (index for index, entry in enumerate(entries) if entry.folder == wanted)
        self.entries, self._is_searched = entries, is_searched
        self._cursor = next(found, max(min(self._cursor, len(entries) - 1), 0))
        self.redraw()

    def toggle_mark(self) -> None:
        if self.current:
            self.mark(self.marked ^ {self.current.folder})

    def mark(self, folders: set[Path]) -> None:
        self.marked = folders
        self.redraw()
        self.refresh_bindings()

    def action_move(self, by: int) -> None:
        self._cursor = max(min(self._cursor + by, len(self.entries) - 1), 0)
        self.redraw()
        self._moved()

    def action_page(self, pages: int) -> None:
        self.action_move(pages * (self.size.height - self.HEADER_LINES))

    def draw(self, width: int, height: int) -> list[Line]:
        if not self.entries:
            text = "No run matches" if self._is_searched else "No runs yet"
            return self.notice(text, width, height)
        rows, count = max(height - self.HEADER_LINES, 1), len(self.entries)
        self._top = max(min(self._top, self._cursor, count - rows), self._cursor - rows + 1, 0)
        shown = self.entries[self._top : self._top + rows]
        self.caption("", f"{self._top + 1}–{self._top + len(shown)} of {count}" * (count > rows))
        longest = max(len(entry.name) for entry in self.entries)
        columns = columns_within(width - 2 - min(max(longest, 12), max(NAME_WIDTH, width // 4)))
        name_width = width - 2 - sum(column.width + 1 for column in columns)
        if any(entry.summary.outcome for entry in shown) and not any(
            e.summary.result for e in shown
        ):
            columns = [c._replace(heading="outcome") if c.text is _settled else c for c in columns]
        lines = [self._row(entry, name_width, columns) for entry in shown]
        cursor = Style(bgcolor=self.ink("shade").color, bold=True)
        line = lines[self._cursor - self._top]
        line[:] = Segment.apply_style(line, post_style=cursor)
        return [*self._header(name_width, columns), *lines]

    def _header(self, name_width: int, columns: Sequence[Column]) -> list[Line]:
        groups = " " * (name_width + 2)
        for group, members in groupby(columns, key=lambda column: column.group):
            groups += group.rjust(sum(column.width + 1 for column in members))
        headings = "".join(cell(column, column.heading) for column in columns)
        headings = "  run".ljust(name_width + 2) + headings
        return [[self.write(groups, "muted")], [self.write(headings, bold=True)]]

    def _row(self, entry: Entry, name_width: int, columns: Sequence[Column]) -> Line:
        mark = "◆" if entry.folder in self.marked else "›" if entry is self.current else " "
        state = DAMAGED if entry.summary.is_damaged else badge(entry.status)
        line = [self.write(f"{mark} ", "accent"), self.write(fit(entry.name, name_width))]
        for column in columns:
            if column is BAR:
                bar = progress_bar(self, entry.status.share, column.width, state[1])
                line += [self.write(" "), *bar]
            else:
                text, ink = state if column is STATE else (column.text(entry), column.ink)
                line.append(self.write(cell(column, text), ink))
        return line

    async def on_click(self, event: events.Click) -> None:
        row = event.screen_y - self.content_region.y - self.HEADER_LINES
        if 0 <= row < min(len(self.entries) - self._top, self.size.height - self.HEADER_LINES):
            self.action_move(self._top + row - self._cursor)
            if event.screen_x - self.content_region.x < 2:
                self.toggle_mark()
            elif event.chain == 2:
                await self.run_action("screen.watch")

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)
