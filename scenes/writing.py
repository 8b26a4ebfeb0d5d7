"""A scene as the TOML that loads back to it."""

from dataclasses import asdict

from bbh.scenes.build import resolve
from bbh.scenes.schema import KEYS, Scene
from bbh.scenes.timetable import timetable
from bbh.scenes.values import toml_value


def scene_toml(scene: Scene) -> str:
    """Every key. Derived ones stay "auto", so that an edited copy derives them afresh."""
    resolved = resolve(scene)
    lines, table = [], ""
    for name, value in scene.values().items():
        section, _, leaf = name.rpartition(".")
        line = f"{leaf} = {toml_value(value)}"
        if section != table:
            lines += ["", f"[{section}]"]
            table = section
        if value == "auto" and KEYS[name].default == "auto":
            line += f"  # {toml_value(_short(resolved.value(name)))}"
        elif name == "mesh.cells_per_a":
            line += f"  # {scene.quality} quality"
        elif name == "time.average_from":
            lines += [f"# {note}" for note in timetable(scene).notes]
        lines.append(line)
    if physical := {name: text for name, text in asdict(scene.physical).items() if text}:
        lines += ["", "# The disc was given in these physical terms:"]
        lines += [f"#   {name} = {toml_value(text)}" for name, text in physical.items()]
    return "\n".join(lines) + "\n"


def _short(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_short, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value
