"""A run that is being set up: a scene to start from, and what the user has changed."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from bbh.analysis.published import published_rows
from bbh.scenes.keys import Value
from bbh.scenes.loading import with_overrides
from bbh.scenes.notes import scene_warnings
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import timetable
from bbh.scenes.values import toml_value
from bbh.scenes.writing import derived_values
from bbh.survey.durations import expected_speed

RESOLUTION = "mesh.cells_per_a"


def typed(value: Value) -> str:
    """A value as a user would type it."""
    return value if isinstance(value, str) else toml_value(value).removesuffix(".0")


@dataclass(frozen=True)
class Draft:
    source: str
    """The name or file that `base` was loaded from."""
    base: Scene
    quality: str | None = None
    edits: Mapping[str, str] = field(default_factory=dict)
    backend: str = "auto"
    precision: str = "f32"

    def scene(self) -> Scene:
        return with_overrides(self.base, self.edits, self.quality)

    def edits_with(self, key: str, text: str) -> dict[str, str]:
        """A key that is typed back to the base's value is no edit, unless the quality sets it."""
        edits = {**self.edits, key: text.strip()}
        if edits[key] == typed(self.base.value(key)) and not (key == RESOLUTION and self.quality):
            del edits[key]
        return edits

    def command(self, out: Path) -> str:
        """The `bbh run` command that does the same."""
        words = ["bbh", "run", self.source]
        if self.quality and RESOLUTION not in self.edits:
            words += ["--quality", self.quality]
        return shlex.join([*words, *self.flags(out)])

    def flags(self, out: Path) -> list[str]:
        words = [word for name, text in self.edits.items() for word in ("--set", f"{name}={text}")]
        words += ["--backend", self.backend] if self.backend != "auto" else []
        words += ["--precision", self.precision] if self.precision != "f32" else []
        return [*words, "--out", str(out)]


def derived_text(draft: Draft, scene: Scene) -> Group:
    """For the draft's scene: the warnings, the cost, the published results and derived values."""
    derived = derived_values(scene, expected_speed(draft.backend, draft.precision))
    parts: list[RenderableType] = [Text(f"! {text}\n", "bold") for text in scene_warnings(scene)]
    cost = {label: derived.pop(label) for label in ("Run time", "Memory", "Mesh")}
    parts.append(_table("This run", cost))
    parts += [*(Text(note, "italic") for note in timetable(scene).notes), Text()]
    for row in published_rows(scene)[:1]:
        labels = {name: scene.problem.results[name].label for name in scene.problem.headline}
        values = {label: f"{row.values[name]:.2f}" for name, label in labels.items()}
        parts += [_table(f"Published, as {row.scene}", values), Text()]
    return Group(*parts, _table("Derived", derived), Text())


def _table(heading: str, values: Mapping[str, str]) -> Group:
    table = Table.grid(Column(style="dim", no_wrap=True), Column(overflow="fold"), padding=(0, 1))
    for label, value in values.items():
        table.add_row(Text(label), Text(value))
    return Group(Text(heading, "bold"), table)
