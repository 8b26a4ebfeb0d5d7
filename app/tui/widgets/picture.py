"""A widget that is drawn whole and repainted only where it changed."""

from abc import abstractmethod
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.content import Content
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from bbh.scenes.values import printable
from bbh.tui.theme import Ink

Line = list[Segment]
_THINNED = {"muted": 0.62, "faint": 0.3, "shade": 0.15}


def plain(text: object) -> Content:
    """Text that is shown as it is, with no markup and no control characters."""
    return Content("\n".join(printable(line, 2000) for line in str(text).split("\n")))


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
    HAS_NARROW_CHARACTERS = False
    """Whether every character is one column wide, so that no line needs measuring."""

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.auto_links = False
        self._lines: list[Line] = []
        self._caption: tuple[str, str | Content] = "", ""
        self._inks: dict[tuple[Ink, bool], Style] = {}

    @abstractmethod
    def draw(self, width: int, height: int) -> list[Line]:
        """The lines from the top down. Short or missing ones are padded."""

    def redraw(self) -> None:
        width, height = self.size
        before, self._lines = self._lines, self.draw(width, height) if width and height else []
        if len(before) != len(self._lines):
            self.refresh()
        elif changed := [y for y, line in enumerate(self._lines) if line != before[y]]:
            # With the border, as cutting it off a line costs more than painting it again.
            left, outer_width = -self.gutter.left, self.outer_size.width
            self.refresh(*(Region(left, y, outer_width, 1) for y in changed))

    def ink(self, name: Ink = "foreground", bold: bool = False) -> Style:
        if (name, bold) not in self._inks:
            variable = "foreground" if name in _THINNED else name
            colour = Color.parse(self.app.theme_variables[variable])
            paper = self.background_colors[1]
            if name in _THINNED and colour.ansi is None:
                colour = paper.blend(colour, _THINNED[name])
            style = Style(color=colour.rich_color, bgcolor=paper.rich_color, bold=bold)
            self._inks[name, bold] = style
        return self._inks[name, bold]

    def write(self, text: str, ink: Ink = "foreground", bold: bool = False) -> Segment:
        return Segment(text, self.ink(ink, bold))

    def caption(self, title: str, subtitle: str | Content = "") -> None:
        """Set the plain texts of the border. Doing so repaints it all, so skip needless changes."""
        if (title, subtitle) != self._caption:
            self._caption = title, subtitle
            self.border_title = Content(title) if title else None
            self.border_subtitle = Content.assemble(subtitle) if subtitle else None

    def notice(self, text: str, width: int, height: int) -> list[Line]:
        return [*([] for _ in range(height // 2)), [self.write(text.center(width), "muted")]]

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        cells = sum(len(part.text) for part in line) if self.HAS_NARROW_CHARACTERS else None
        return Strip(line, cells).adjust_cell_length(self.size.width, self.ink())

    def get_line_filters(self) -> Sequence[LineFilter]:
        """The inks need no translation from ANSI colours."""
        return [one for one in super().get_line_filters() if not isinstance(one, ANSIToTruecolor)]

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._inks.clear()
        self.call_later(self.redraw)

    def on_resize(self) -> None:
        self.redraw()
