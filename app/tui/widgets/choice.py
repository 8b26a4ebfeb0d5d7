"""One of a few options, on one line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message

from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.tui.widgets.picture import Line, Picture


class Choice(Picture, can_focus=True):
    """Shows every option if there is room, and otherwise the chosen one between arrows."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,space", "step(1)", show=False),
        Binding("left", "step(-1)", show=False),
    ]

    @dataclass
    class Changed(Message):
        choice: "Choice"

        @property
        def control(self) -> "Choice":
            return self.choice

    def __init__(self, options: Sequence[str], id: str | None = None, key: str = "") -> None:
        """With a `key` it is a switch on a tool bar, which shows that key and takes no focus."""
        super().__init__(id)
        self.options = options
        self.value = options[0]
        self.can_focus = not key
        self._hint = f"{key} " if key else ""

    @property
    def index(self) -> int:
        return self.options.index(self.value)

    def show(self, value: str) -> None:
        """Set the value without a message. One that is no option shows as none chosen."""
        self.value = value
        self.redraw()

    def choose(self, index: int) -> None:
        self.show(self.options[index % len(self.options)])
        self.post_message(self.Changed(self))

    def action_step(self, by: int) -> None:
        self.choose(self.index + by if self.value in self.options else 0)

    def get_content_width(self, container: Size, viewport: Size) -> int:
        return len(self._hint) + sum(len(option) + 2 for option in self.options)

    def _is_cramped(self) -> bool:
        return self.size.width < self.get_content_width(self.size, self.size)

    def draw(self, width: int, height: int) -> list[Line]:
        chosen = self.ink("primary" if self.has_focus else "muted", bold=True) + Style(reverse=True)
        line = [self.write(self._hint, "primary", bold=True)]
        if self._is_cramped():
            return [[*line, Segment(f" {self.value} ", chosen), self.write(" ‹›", "muted")]]
        styles = {option: self.ink("muted") for option in self.options} | {self.value: chosen}
        return [[*line, *(Segment(f" {option} ", styles[option]) for option in self.options)]]

    def on_click(self, event: events.Click) -> None:
        x = event.screen_x - self.content_region.x - len(self._hint)
        if self._is_cramped() or x < 0:
            self.action_step(1)
            return
        for index, option in enumerate(self.options):
            if (x := x - len(option) - 2) < 0:
                self.choose(index)
                return


def _names(estimators: Sequence[str]) -> tuple[str, ...]:
    return tuple(ESTIMATOR_LABELS[name].split()[0].capitalize() for name in estimators[:2])


class EstimatorChoice(Choice):
    def __init__(self) -> None:
        super().__init__(_names(list(ESTIMATOR_LABELS)), "estimator", key="i")

    def among(self, estimators: Sequence[str]) -> str:
        """Offer the first two of those that the runs have, and give the chosen one."""
        if self.options != _names(estimators):
            self.options, self.value = _names(estimators), _names(estimators)[self.index]
            self.refresh(layout=True)
        return estimators[self.index]
