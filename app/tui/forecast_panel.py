"""Beside the form: the run time, the mesh, the published result and the derived values."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Static

from bbh.tui.draft import Forecast


class ForecastPanel(VerticalScroll):
    DEFAULT_CSS = """
    ForecastPanel Horizontal { dock: bottom; height: 1; align-horizontal: right; }
    ForecastPanel Button { margin-left: 1; }
    """

    def __init__(self, *buttons: Button) -> None:
        self._text = Static()
        for button in buttons:
            button.can_focus = False  # Enter walks through the form, and must start nothing
        super().__init__(self._text, Horizontal(*buttons))
        self.border_title = "What follows"

    def show(self, forecast: Forecast) -> None:
        parts: list[RenderableType] = []
        for heading, values in forecast.sections.items():
            table = Table.grid(padding=(0, 1))
            table.add_column(style="dim", no_wrap=True)
            table.add_column(overflow="fold")
            for label, value in values.items():
                table.add_row(Text(label), Text(value))
            parts += [Text(heading, "bold"), table, Text()]
        parts[2:2] = [Text(note, "italic") for note in forecast.notes]
        parts[:0] = [Text(f"! {warning}\n", "bold") for warning in forecast.warnings]
        self._text.update(Group(*parts))
