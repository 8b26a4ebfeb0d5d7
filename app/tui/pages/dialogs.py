"""Small screens over a page: a question, a list to pick from, the help. Escape answers none."""

import os
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, count
from operator import attrgetter
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

from textual import events, on
from textual.app import ComposeResult
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Input, OptionList, Static
from textual.widgets.option_list import Option

from bbh.scenes.errors import InputError
from bbh.tui.widgets.picture import plain

Answer = TypeVar("Answer")

MOUSE = """\
Click a key in the footer, a switch or a field. In the list, double-click \
a run to watch it and click its left edge to mark it. While watching, drag \
across a plot to average over that stretch, and click the map to zoom."""

ESTIMATORS = """\
Quote the [$primary]conserved[/] estimator: it counts what the sinks take and the \
pull that the gas felt. The [$secondary]paper's[/] counts gas that crosses a ring, \
and is the one to set beside the published value. A run that predates the conserved \
one shows the paper's in its place, bracketed in the list. \
± is one statistical error; `bbh converge` gives the total error. From standard \
quality up, ✓ and ✗ say whether the paper's is within the tolerance of the published. \
The averaged window is the heavy part of the time axis. \
Over many orbits a plot draws running means, and shades the range of the \
first curve."""


def typed_path(text: str) -> Path:
    if not text or "\0" in text:
        raise InputError("Give a path.")
    return Path(os.path.expanduser(text))  # noqa: PTH111, as Path raises for an unknown user


def free_path(path: Path) -> str:
    """The path to propose: with a number added if it is taken."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return str(next(free for free in chain([path], numbered) if not os.path.lexists(free)))


def toml_files() -> dict[str, str]:
    """Those of the working folder, for a `Picker`."""
    paths = sorted(path for path in Path().glob("*.toml") if path.name != "pyproject.toml")
    return {str(path): "A file in this folder" for path in paths}


def _buttons(accept: str, cancel: str = "Cancel") -> Horizontal:
    return Horizontal(
        Button(plain(cancel), id="cancel", compact=True),
        Button(plain(accept), id="accept", compact=True),
        classes="buttons",
    )


class Dialog(ModalScreen[Answer | None], Generic[Answer]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Cancel")]

    def __init__(self, heading: str, *content: Widget) -> None:
        super().__init__()
        self.frame = Vertical(*content, classes="dialog")
        self.frame.border_title = plain(heading)

    def compose(self) -> ComposeResult:
        yield self.frame

    def dismiss(self, result: Answer | None = None) -> AwaitComplete:
        """Keys typed ahead may ask twice, which would close the page below as well."""
        return super().dismiss(result) if self.is_active else AwaitComplete.nothing()

    @on(Button.Pressed, "#cancel")
    def cancel(self) -> None:
        self.dismiss()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.dismiss()


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "dismiss(True)"),
        Binding("n", "dismiss"),
        Binding("left,right", "app.focus_next"),
    ]

    def __init__(self, heading: str, text: str, accept: str, dangerous: bool = False) -> None:
        """Enter declines a `dangerous` step, and accepts any other."""
        question = VerticalScroll(Static(plain(text)), can_focus=False)
        super().__init__(heading, question, _buttons(f"{accept} (y)", "Cancel (n)"))
        self.set_class(dangerous, "dangerous")

    def on_mount(self) -> None:
        self.query_one("#cancel" if self.has_class("dangerous") else "#accept").focus()

    @on(Button.Pressed, "#accept")
    def accept(self) -> None:
        self.dismiss(True)


class Prompt(Dialog[Answer]):
    def __init__(
        self, heading: str, text: str, value: str, accept: str, read: Callable[[str], Answer]
    ) -> None:
        """`read` turns the typed text into the answer. Its InputError is shown in place."""
        self._input, self._problem = Input(value, compact=True), Static(classes="problem")
        super().__init__(heading, Static(plain(text)), self._input, self._problem, _buttons(accept))
        self._read = read

    @on(Input.Submitted)
    @on(Button.Pressed, "#accept")
    def accept(self) -> None:
        try:
            if self.is_active:
                self.dismiss(self._read(self._input.value.strip()))
        except InputError as error:
            self._problem.update(plain(error))


class Picker(Dialog[str]):
    """A name from a list that typing narrows. What matches nothing is taken for a path."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move('cursor_down')"),
        Binding("up", "move('cursor_up')"),
        Binding("pagedown", "move('page_down')"),
        Binding("pageup", "move('page_up')"),
    ]

    def __init__(self, heading: str, choices: Mapping[str, str], takes_files: bool = True) -> None:
        """`choices` describes each name."""
        hint = "Type to search" + ", or the path of a TOML file" * takes_files
        self._search = Input(placeholder=hint, compact=True)
        self._options = OptionList(compact=True)
        super().__init__(heading, self._search, self._options)
        self._choices, self._takes_files = choices, takes_files
        self._options.can_focus = False
        self.frame.styles.max_height = len(choices) + 5

    @on(events.Mount)
    @on(Input.Changed)
    def _narrow(self) -> None:
        typed = self._search.value.strip()
        wanted = typed.casefold()
        found = {
            name: about
            for name, about in self._choices.items()
            if wanted in f"{name} {about}".casefold()
        } or ({typed: "Open this file"} if self._takes_files else self._choices)
        width = min(max(map(len, found)), 24)
        names = sorted(found, key=lambda name: not name.casefold().startswith(wanted))
        self._options.set_options(
            Option(
                Content.assemble(plain(f" {name:<{width}}  "), (found[name], "$foreground-muted")),
                id=name,
            )
            for name in names
        )
        self._options.highlighted = 0

    async def action_move(self, action: str) -> None:
        await self._options.run_action(action)

    def on_input_submitted(self) -> None:
        self._options.action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_id)


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1,q", "dismiss")]

    def __init__(self, page_bindings: Iterable[BindingType]) -> None:
        sections = {
            "On this page": self._keys(page_bindings),
            "Everywhere": self._keys(self.app.BINDINGS),
            "The mouse": Content(MOUSE),
            "The results": Content.from_markup(ESTIMATORS),
        }
        texts = (Content.assemble((f"{name}\n", "bold"), text) for name, text in sections.items())
        super().__init__("Help", VerticalScroll(Static(Content("\n\n").join(texts))))
        self.frame.border_subtitle = "↑ ↓ scroll · esc closes"

    def _keys(self, bindings: Iterable[BindingType]) -> Content:
        lines: dict[str, Content] = {}
        for binding in filter(attrgetter("tooltip"), Binding.make_bindings(bindings)):
            key = f"{self.app.get_key_display(binding):>7}  ", "bold $primary"
            lines.setdefault(binding.tooltip, Content.assemble(key, binding.tooltip))
        return Content("\n").join(lines.values())
