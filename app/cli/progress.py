"""Progress on standard error: redrawn in place on a terminal, and as plain lines elsewhere."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Self

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress import track
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from bbh.analysis.health import Health
from bbh.cli.terminal import console, note, printable
from bbh.store.status import Status
from bbh.survey.durations import position, speed, state_of, time_taken_or_left

_STYLES = {"running": "cyan", "finished": "green", "failed": "red", "interrupted": "red"}


class Display:
    """Shows the newest picture on a terminal. A log gets a line at ever longer intervals."""

    def __init__(self, quiet: bool = False) -> None:
        self.console = console(stderr=True)
        self.quiet = quiet
        self.animated = self.console.is_interactive and not quiet
        self._live = Live(
            console=self.console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._began, self._logged = time.monotonic(), -math.inf

    def __enter__(self) -> Self:
        if self.animated:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def draw(self, picture: RenderableType) -> None:
        self._live.update(picture, refresh=True)

    def line_is_due(self) -> bool:
        now = time.monotonic()
        due = now - self._logged >= min(max(10, (now - self._began) / 10), 300)
        if due:
            self._logged = now
        return due and not self.quiet

    def tell(self, text: str) -> None:
        if not self.quiet:
            note(text)

    def count_pictures(self, counts: Iterable[int], total: int) -> None:
        if self.animated:
            counts = track(counts, "Drawing", total, console=self.console, transient=True)
        for count in counts:
            if not self.animated and (count % (1 + total // 10) == 0 or count == total):
                self.tell(f"frame {count}/{total}")


def describe(status: Status) -> str:
    facts = [position(status), speed(status), time_taken_or_left(status), Health(status).repairs]
    text = ", ".join(filter(None, [state_of(status), *facts]))
    return text + f" ({status.reason})" * bool(status.reason)


def progress_bar(status: Status, result: str) -> RenderableType:
    columns = Column(no_wrap=True), Column(ratio=1), Column(no_wrap=True)
    row = Table.grid(*columns, padding=(0, 2), expand=True)
    last = time_taken_or_left(status) if status.state == "running" else status.state
    bar = ProgressBar(total=1, completed=status.share, complete_style="cyan")
    row.add_row(position(status), bar, f"{last}  {speed(status)}")
    return Group(row, Text(result))


def status_table(statuses: Mapping[str, Status], limit: int | None = None) -> Table:
    """With more than `limit` runs, those that need attention are shown."""
    urgency = ("running", "paused", "failed", "interrupted", "stopped", "queued", "finished")
    shown = set(sorted(statuses, key=lambda name: urgency.index(statuses[name].state))[:limit])
    table = Table(box=None, pad_edge=False, caption=count_states(statuses), caption_justify="left")
    for heading in ("run", "state", "", "time", ""):
        table.add_column(heading, overflow="fold")
    for name, status in statuses.items():
        if name in shown:
            state = Text(state_of(status), _STYLES.get(status.state, ""))
            share = f"{status.share:4.0%}"
            remarks = filter(None, [time_taken_or_left(status), Health(status).repairs])
            reason = status.reason if status.state == "failed" else ", ".join(remarks)
            table.add_row(printable(name), state, share, position(status), printable(reason))
    return table


def count_states(statuses: Mapping[str, Status]) -> str:
    counts = Counter(status.state for status in statuses.values())
    return ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
