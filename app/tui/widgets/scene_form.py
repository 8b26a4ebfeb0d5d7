"""A field for each key of the schema, and beside them what follows from their values."""

from collections.abc import Container, Sequence
from itertools import groupby

from textual.containers import Horizontal, HorizontalGroup, VerticalGroup, VerticalScroll
from textual.widget import Widget
from textual.widgets import Button, Input, Static

from bbh.scenes.keys import Key
from bbh.scenes.schema import Scene
from bbh.tui.draft import typed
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


class DerivedPanel(VerticalScroll):
    def __init__(self, *buttons: Button) -> None:
        self.text = Static()
        for button in buttons:
            button.can_focus = False  # Enter walks through the form, and must start nothing
        super().__init__(self.text, Horizontal(*buttons))
        self.border_title = "What follows"
