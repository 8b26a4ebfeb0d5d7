"""The look that all tables and paragraphs of results share."""

from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.measure import Measurement as Width
from rich.table import Table
from rich.text import Text

from bbh.cli.terminal import console, printable


def new_table(first: str, *others: str, title: str = "") -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.title, table.title_justify, table.min_width = title, "left", len(title)
    table.add_column(first, overflow="fold")
    for header in others:
        if header in ("", "unit"):
            table.add_column(header, overflow="fold")
        else:
            table.add_column(header, justify="right", no_wrap=True)
    return table


def paragraph(text: str, style: str = "") -> None:
    out = console()
    out.print(printable(text), style=style, soft_wrap=not out.is_terminal)


class RunName:
    """Breaks between its keys where it does not fit: `gamma=1.` over `6` reads as another value."""

    def __init__(self, name: str) -> None:
        self.name = printable(name)

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Width:
        return Width.get(console, options, Text(self.name))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        fits = Text(self.name).cell_len <= options.max_width
        yield Text(self.name if fits else self.name.replace("_", "_\n"))
