"""A widget that is drawn whole and repainted only where it changed."""

from abc import abstractmethod
from typing import Literal

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from bbh.scenes.values import printable

Line = list[Segment]
Ink = Literal[
    "foreground", "muted", "faint", "primary", "secondary", "accent", "success", "warning", "error"
]
"""A colour of the theme; muted and faint are thinned foreground."""

_THINNED = {"muted": 0.62, "faint": 0.3}
_DIM = 0.42


def fit(text: str, width: int) -> str:
    """A user's text in exactly `width` columns. A long one loses its middle."""
    text = printable(text, 1000)
    if cell_len(text) > width > 1:
        tail = set_cell_size(text[::-1], width // 2)[::-1]
        text = set_cell_size(text, width - width // 2 - 1) + "…" + tail
    return set_cell_size(text, max(width, 0))


class Picture(Widget):
    """Much cheaper to update than a `Static`, as nothing is parsed, wrapped or laid out."""

    ALLOW_SELECT = False

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.auto_links = False
        self._lines: list[Line] = []
        self._caption = "", ""
        self._inks: dict[tuple[Ink, bool, bool], Style] = {}

    @abstractmethod
    def draw(self, width: int, height: int) -> list[Line]:
        """The lines from the top down. Short or missing ones are padded."""

    def redraw(self) -> None:
        width, height = self.size
        before, self._lines = self._lines, self.draw(width, height) if width and height else []
        if len(before) != len(self._lines):
            self.refresh()
        elif changed := [y for y, line in enumerate(self._lines) if line != before[y]]:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def ink(self, name: Ink = "foreground", bold: bool = False, dim: bool = False) -> Style:
        if (key := (name, bold, dim)) not in self._inks:
            variable = "foreground" if name in _THINNED else name
            colour = Color.parse(self.app.theme_variables[variable])
            paper = self.background_colors[1]
            if colour.ansi is None:
                colour = paper.blend(colour, _DIM if dim else _THINNED.get(name, 1))
            self._inks[key] = Style(color=colour.rich_color, bgcolor=paper.rich_color, bold=bold)
        return self._inks[key]

    def write(self, text: str, ink: Ink = "foreground", bold: bool = False) -> Segment:
        return Segment(text, self.ink(ink, bold))

    def caption(self, title: str, subtitle: str = "") -> None:
        """Set the plain texts of the border. Doing so repaints it all, so skip needless changes."""
        if (title, subtitle) != self._caption:
            self._caption = title, subtitle
            self.border_title = Content(title) if title else None
            self.border_subtitle = Content(subtitle) if subtitle else None

    def notice(self, text: str, width: int, height: int) -> list[Line]:
        return [*([] for _ in range(height // 2)), [self.write(text.center(width), "muted")]]

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        return Strip(line).adjust_cell_length(self.size.width, self.ink())

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._inks.clear()
        self.call_later(self.redraw)

    def on_resize(self) -> None:
        self.redraw()
