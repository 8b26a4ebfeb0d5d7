"""The help screen: the keys of a page, the mouse, and how to read the results."""

from collections.abc import Iterable
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from bbh.tui.dialogs import Dialog

MOUSE = """\
Click a key in the footer, a switch or a field. In the list, double-click \
a run to watch it and click its left edge to mark it. While watching, drag \
across a plot to average over that stretch, and click the map to zoom."""

ESTIMATORS = """\
Quote the [$primary]conserved[/] estimator: it books what the sinks take and the \
pull that the gas felt. The [$secondary]paper's[/] counts gas that crosses a ring, \
and is the one to set beside the published value. A run that predates the conserved \
one shows the paper's in its place, bracketed in the list. \
± is one statistical error; `bbh converge` gives the whole error. From standard \
quality up, ✓ and ✗ say whether the paper's is within the tolerance of the published. \
The averaged window is the heavy part of the time axis. \
Over many orbits a plot draws running means, and shades the range of the \
first curve."""


def explained(bindings: Iterable[BindingType]) -> list[Binding]:
    return [binding for binding in bindings if isinstance(binding, Binding) and binding.tooltip]


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1,q", "dismiss")]

    def __init__(self, bindings: Iterable[BindingType]) -> None:
        super().__init__("Help")
        self._page_keys = bindings

    def compose(self) -> ComposeResult:
        sections = {
            "On this page": self._keys(self._page_keys),
            "Everywhere": self._keys(self.app.BINDINGS),
            "The mouse": Content(MOUSE),
            "The results": Content.from_markup(ESTIMATORS),
        }
        texts = (
            Content.assemble((f"{heading}\n", "bold"), text) for heading, text in sections.items()
        )
        with self.frame() as frame:
            frame.border_subtitle = "↑ ↓ scroll · esc closes"
            yield VerticalScroll(Static(Content("\n\n").join(texts)))

    def _keys(self, bindings: Iterable[BindingType]) -> Content:
        lines: list[Content] = []
        for binding in Binding.make_bindings(explained(bindings)):
            key = self.app.get_key_display(binding)
            line = Content.assemble((f"{key:>7}  ", "bold $primary"), binding.tooltip)
            if not lines or not lines[-1].plain.endswith(binding.tooltip):
                lines.append(line)
        return Content("\n").join(lines)
