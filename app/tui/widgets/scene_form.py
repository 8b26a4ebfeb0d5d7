"""A field for each key of the schema, and beside them what follows from their values."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import groupby

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text
from textual import on
from textual.containers import Horizontal, HorizontalGroup, VerticalGroup, VerticalScroll
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Button, Input, Static

from bbh.scenes.keys import Key
from bbh.scenes.schema import Scene
from bbh.tui.draft import Forecast, typed
from bbh.tui.widgets.choice import Choice
from bbh.tui.widgets.picture import plain

Field = Input | Choice
Row = tuple[str, Widget, str, str]
"""A label, its field, a line of help and a unit."""


def section(title: str, rows: Sequence[Row]) -> Widget:
    """Each column of text is one widget, which keeps a long form quick."""
    labels, fields, helps, units = zip(*rows, strict=True)
    columns = HorizontalGroup(
        Static(plain("\n".join(labels)), classes="labels"),
        VerticalGroup(*fields, classes="values"),
        *([Static(plain("\n".join(units)), classes="units")] if any(units) else []),
        Static(plain("\n".join(helps)), classes="helps"),
        classes="fields" if any(units) else "fields unitless",
    )
    columns.border_title = title
    return columns


class SceneForm(VerticalScroll, can_focus=False, inherit_bindings=False):
    @dataclass
    class Edited(Message):
        key: str
        text: str

    def __init__(self, *first: Widget) -> None:
        super().__init__(*first)
        self.fields: dict[str, Field] = {}
        self._kind = ""

    async def fill(self, scene: Scene) -> None:
        """Lay out the keys of this kind of scene a section at a time, so that keys are answered."""
        self.show(scene, skip=())
        if scene.kind == self._kind:
            return
        self._kind, self.fields = "", {}
        await self.remove_children(".keys")
        keys = [key for key in scene.keys.values() if key.name != "kind"]
        for title, members in groupby(keys, key=lambda key: key.section):
            rows = [(key.leaf, self._field(key, scene), key.help, key.unit) for key in members]
            await self.mount(section(title or "scene", rows).add_class("keys"))
        self._kind = scene.kind

    def _field(self, key: Key, scene: Scene) -> Field:
        text = typed(scene.value(key.name))
        field: Field
        if key.form in ("choice", "switch"):
            field = Choice(key.choices or ("true", "false"))
            field.value = text
        else:
            with self.prevent(Input.Changed):
                field = Input(text, compact=True)
            field.cursor_blink = False
        self.fields[key.name] = field
        return field

    def show(self, scene: Scene, skip: Container[str | None]) -> None:
        """Some keys set others, as the quality sets the resolution."""
        for name, field in self.fields.items():
            is_free = name in scene.keys and name not in skip
            if is_free and field.value != (text := typed(scene.value(name))):
                if isinstance(field, Choice):
                    field.show(text)
                else:
                    with field.prevent(Input.Changed):
                        field.value = text

    def mark(self, edited: Container[str], wrong: str | None) -> None:
        for name, field in self.fields.items():
            field.update_classes({"edited": name in edited, "wrong": name == wrong})

    def key_of(self, field: Widget | None) -> str | None:
        return next((name for name, known in self.fields.items() if known is field), None)

    @on(Input.Changed)
    @on(Choice.Changed)
    def _edited(self, event: Input.Changed | Choice.Changed) -> None:
        if name := self.key_of(event.control):
            event.stop()
            self.post_message(self.Edited(name, event.control.value))


class ForecastPanel(VerticalScroll):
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
