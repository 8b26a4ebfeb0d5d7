"""From a name or a file, with `extends` and overrides, to a checked `Scene`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from bbh.scenes.build import build_setup
from bbh.scenes.catalogue import FOLDER, builtin_names, builtin_path
from bbh.scenes.errors import InputError
from bbh.scenes.keys import MAX_TEXT, Key, KeyProblem, Value
from bbh.scenes.physical import disc_values
from bbh.scenes.schema import KEYS, PAPER_RESOLUTION, QUALITIES, Scene
from bbh.scenes.textfile import TomlFile, read_toml
from bbh.scenes.timetable import check_outputs
from bbh.scenes.values import nearest, plain_word, printable, suggestion

MAX_EXTENDS = 16

RIVALS = {"gas.alpha": "gas.viscosity", "gas.viscosity": "gas.alpha"}
"""Two ways to say one thing: a later file or override displaces the other way."""

USUAL_NAMES = {
    "binary.mass_ratio": ("binary.q", "q_b", "qb"),
    "binary.eccentricity": ("e", "e_b", "eb", "ecc"),
    "disc.h": ("aspect_ratio", "h/r", "h_over_r"),
    "gas.viscosity": ("nu", "ν"),
    "gas.alpha": ("α", "alpha_ss"),
    "gas.gamma": ("γ", "adiabatic_index"),
}
"""What the field calls a key, where the nearest spelling would be another key."""

FLOW_KEYS = ("kind", "binary.", "disc.", "wind.")
"""What a run must share with one that it starts from."""

QUALITY = Key("quality", "standard", "", "choice", choices=tuple(QUALITIES))


@dataclass(frozen=True)
class _Layer:
    """The values of one file, or the overrides. Later layers win."""

    values: dict[str, Value]
    file: TomlFile | None = None
    builtin: bool = False


def load_scene(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    quality: str | None = None,
) -> Scene:
    """A built-in scene or a file. `quality` wins over the file, and `overrides` over both."""
    path = _find(os.fspath(name_or_path), Path())
    layers = _file_layers(path, ())
    stem = "".join(filter(str.isprintable, path.stem))[:MAX_TEXT].strip()
    layers[-1].values.setdefault("name", stem)
    return _assembled(Scene(), layers, overrides, quality)


def with_overrides(
    scene: Scene, overrides: Mapping[str, object], quality: str | None = None
) -> Scene:
    return _assembled(scene, [], overrides, quality)


def resumed_scene(scene: Scene, overrides: Mapping[str, object]) -> Scene:
    """A run's scene with the changes that a resume allows; any other change is refused."""
    changed = with_overrides(scene, overrides)
    check_resumable(scene, changed)
    return changed


def check_resumable(before: Scene, after: Scene) -> None:
    for name, key in KEYS.items():
        old, new = before.value(name), after.value(name)
        if old != new and not key.resumable and not name.startswith("physical."):
            raise KeyProblem(
                name,
                f"A resume cannot change {name} (from {old} to {new}); only time.* and output.* "
                f"may change. {_new_run_advice(before, after)}",
            )


def _new_run_advice(before: Scene, after: Scene) -> str:
    if any(before.value(name) != after.value(name) for name in KEYS if name.startswith(FLOW_KEYS)):
        return "Start a new run with `bbh run`."
    return "Start a new run from this one's last state: give `bbh run` --start-from and its folder."


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """`--set` arguments as overrides; the last one of a key counts."""
    overrides = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {printable(assignment)} needs a value, as in time.end=100.")
        overrides[canonical_key(name)] = value.strip()
    return overrides


def canonical_key(typed: str) -> str:
    """The schema's spelling of a dotted key; Python's keywords may write the dot as `__`."""
    name = ".".join(plain_word(part).strip("_") for part in typed.replace("__", ".").split("."))
    if name in KEYS:
        return name
    leaf = name.rpartition(".")[2]
    close = (
        [known for known in KEYS if known.startswith(name + ".")]
        or [known for known, usual in USUAL_NAMES.items() if name in usual or leaf in usual]
        or [known for known in KEYS if known.endswith("." + leaf)]
        or [nearest(name, KEYS) or ""]
    )
    hint = f"Did you mean {' or '.join(close)}?" if close[0] else "`bbh show I-FID` lists the keys."
    if leaf in ("quality", "extends"):
        hint = (
            "Use --quality or mesh.cells_per_a." if leaf == "quality" else "Put it first in a file."
        )
    raise KeyProblem(typed, f"Unknown key {printable(typed.strip(), 80)}. {hint}")


def dotted(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """The values of nested tables under their dotted names."""
    for name, value in table.items():
        if isinstance(value, Mapping) and prefix.count(".") < 3:
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _find(name: str, folder: Path) -> Path:
    if path := builtin_path(name):
        return path
    path = folder / os.path.expanduser(name)  # noqa: PTH111, as Path raises for an unknown user
    for candidate in (path / "scene.toml", path, Path(f"{path}.toml")):
        if name.strip() and os.path.exists(candidate):  # noqa: PTH110, as Path raises on odd names
            return candidate
    hint = suggestion(name, builtin_names()) or " `bbh scenes` lists the built-in ones."
    raise InputError(f'There is no built-in scene or file "{printable(name)}".{hint}')


def _file_layers(path: Path, children: tuple[Path, ...]) -> list[_Layer]:
    if path.resolve() in [child.resolve() for child in children]:
        chain = " → ".join(printable(link.name) for link in (*children, path))
        raise InputError(f"These files extend each other in a cycle: {chain}.")
    if len(children) > MAX_EXTENDS:
        raise InputError(f"{printable(children[0])}: extends is over {MAX_EXTENDS} files deep.")
    file = read_toml(path)
    builtin = path.parent == FOLDER
    if not file.table and not builtin:
        raise InputError(f'{file.label} holds no keys. Start it with extends = "I-FID".')
    table = dict(file.table)
    parents = [table.pop(name) for name in file.table if plain_word(name) == "extends"]
    try:
        layer = _Layer(_checked(table), file, builtin)
    except KeyProblem as problem:
        raise KeyProblem(problem.key, f"{file.place(problem.key)}: {problem}") from None
    if not parents:
        return [layer]
    try:
        if len(parents) > 1 or not isinstance(parents[0], str):
            raise InputError('extends takes one scene or file, such as "I-FID".')
        parent = _find(parents[0], path.parent)
    except InputError as error:
        raise InputError(f"{file.place('extends')}: {error}") from None
    return [*_file_layers(parent, (*children, path)), layer]


def _checked(table: Mapping[str, object]) -> dict[str, Value]:
    values = {}
    for typed, value in dotted(table):
        name = canonical_key(typed)
        if name in values:
            raise KeyProblem(name, f"{name} is given twice, in two spellings. Keep one.")
        values[name] = KEYS[name].read(value)
    return values


def _assembled(
    scene: Scene, files: list[_Layer], overrides: Mapping[str, object] | None, quality: str | None
) -> Scene:
    layers = [*files, _Layer(_checked(overrides or {}))]
    given_in = {name: index for index, layer in enumerate(layers) for name in layer.values}
    for layer in layers:
        user_keys = scene.user_keys if layer.builtin else scene.user_keys | {*layer.values}
        displaced = {RIVALS[name]: 0.0 for name in RIVALS if layer.values.get(name)}
        scene = replace(scene.replaced(displaced | layer.values), user_keys=user_keys)
    if quality is not None:
        cells = QUALITIES[str(QUALITY.read(quality))] * PAPER_RESOLUTION[scene.kind]
        if "mesh.cells_per_a" not in layers[-1].values:
            scene = scene.replaced({"mesh.cells_per_a": cells})
    try:
        _check_kind(scene, given_in)
        scene = scene.replaced(disc_values(scene, given_in))
        check_outputs(scene)
        build_setup(scene)
    except KeyProblem as problem:
        source = layers[given_in.get(problem.key, -1)]
        if source.file and not source.builtin:
            raise KeyProblem(problem.key, f"{source.file.place(problem.key)}: {problem}") from None
        raise
    return scene


def _check_kind(scene: Scene, given: Iterable[str]) -> None:
    for name in given:
        if not KEYS[name].applies_to(scene.kind):
            example = "BHL" if scene.is_binary else "I-FID"
            raise KeyProblem(
                name,
                f"{name} has no meaning in a {scene.kind} scene. Drop it, or start from {example}.",
            )
