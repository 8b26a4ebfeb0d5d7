"""A scene as the TOML that loads back to it."""

from bbh.scenes.build import resolve
from bbh.scenes.errors import InputError
from bbh.scenes.keys import Value
from bbh.scenes.physical import disc_values
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import timetable
from bbh.scenes.values import toml_value


def scene_toml(scene: Scene) -> str:
    """Every key. Derived ones stay "auto", so that an edited copy derives them afresh."""
    resolved, derived = resolve(scene), _from_physical(scene)
    lines, table = [], ""
    for name, value in scene.values().items():
        section, _, leaf = name.rpartition(".")
        line = f"{leaf} = {toml_value(value)}"
        if section != table:
            lines += ["", f"[{section}]"]
            table = section
        if value == "auto" and scene.keys[name].default == "auto":
            line += f"  # {toml_value(_short(resolved.value(name)))}"
        elif derived and name in derived:
            line = f"# {line}, from [physical]"
        elif name == "mesh.cells_per_a":
            line += f"  # {scene.quality} quality"
        elif name == "time.average_from":
            lines += [f"# {note}" for note in timetable(scene).notes]
        lines.append(line)
    if physical := scene.physical_values():
        terms = [f"{key.partition('.')[2]} = {toml_value(text)}" for key, text in physical.items()]
        if derived is None:
            lines += ["", "# The disc's keys have displaced these:", *(f"#   {t}" for t in terms)]
        else:
            lines += ["", "[physical]", *terms]
    return "\n".join(lines) + "\n"


def _from_physical(scene: Scene) -> dict[str, Value] | None:
    """The disc keys that the physical terms give; None if a later word has changed one."""
    try:
        derived = disc_values(scene, dict.fromkeys(scene.physical_values(), 0))
    except InputError:
        return None
    return derived if all(scene.value(name) == x for name, x in derived.items()) else None


def _short(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_short, value))
    return float(f"{value:.6g}") if isinstance(value, float) else value
