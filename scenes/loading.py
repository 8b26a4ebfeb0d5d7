"""From a name or a file, with `extends` and overrides, to a checked `Scene`."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bbh.scenes.build import build_setup, check_flow
from bbh.scenes.catalogue import FOLDER, builtin_names, builtin_path
from bbh.scenes.errors import InputError
from bbh.scenes.keys import MAX_TEXT, Key, KeyProblem, Value
from bbh.scenes.physical import disc_values
from bbh.scenes.problem import Problem
from bbh.scenes.problems import BUILT_IN, blaming, known_keys, known_problems, users_problems
from bbh.scenes.schema import QUALITIES, SHARED_SECTIONS, Scene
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

QUALITY = Key("quality", "standard", choices=tuple(QUALITIES))


@dataclass(frozen=True)
class _Layer:
    """The values of one file, or the overrides, as they were typed. Later layers win."""

    table: Mapping[str, object]
    file: TomlFile | None = None
    builtin: bool = False

    def blamed(self, problem: KeyProblem) -> KeyProblem:
        if self.file is None or self.builtin:
            return problem
        return KeyProblem(problem.key, f"{self.file.place(problem.key)}: {problem}")


def load_scene(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    quality: str | None = None,
    problem: type[Problem] | None = None,
) -> Scene:
    """A built-in scene, a file, or the defaults of a user's problem.

    `quality` wins over the file, and `overrides` over both. `problem` stands for its own kind.
    """
    name = os.fspath(name_or_path)
    if name in users_problems():
        layers = [_Layer({"name": name, "kind": name}, builtin=True)]
    else:
        path = _find(name, Path())
        *parents, own = _file_layers(path, ())
        stem = "".join(filter(str.isprintable, path.stem))[:MAX_TEXT].strip()
        layers = [*parents, _Layer({"name": stem}, builtin=own.builtin), own]
    return _assembled(Scene(problem or BUILT_IN["binary"]), layers, overrides, quality)


def with_overrides(
    scene: Scene, overrides: Mapping[str, object], quality: str | None = None
) -> Scene:
    return _assembled(scene, [], overrides, quality)


def flow_keys(scene: Scene) -> list[str]:
    """What a run must share with one that it starts from: the problem's own sections."""
    apart = ("", "physical", *SHARED_SECTIONS)
    return ["kind", *(name for name, key in scene.keys.items() if key.section not in apart)]


def resumed_scene(scene: Scene, overrides: Mapping[str, object]) -> Scene:
    """A run's scene with the changes that a resume allows; any other change is refused."""
    changed = with_overrides(scene, overrides)
    check_resumable(scene, changed)
    return changed


def check_resumable(before: Scene, after: Scene) -> None:
    for name, key in before.keys.items():
        old, new = before.value(name), after.value(name)
        if old != new and not key.resumable and not name.startswith("physical."):
            raise KeyProblem(
                name,
                f"A resume cannot change {name} (from {old} to {new}); only time.* and output.* "
                f"may change. {_new_run_advice(before, after)}",
            )


def _new_run_advice(before: Scene, after: Scene) -> str:
    if any(before.value(name) != after.value(name) for name in flow_keys(before)):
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


def canonical_key(typed: str, keys: Mapping[str, Key] | None = None) -> str:
    """The spelling of a dotted key among `keys`; Python's keywords may write the dot as `__`."""
    name, keys = _spelled(typed), keys or known_keys()
    if name in keys:
        return name
    leaf = name.rpartition(".")[2]
    close = (
        [known for known in keys if known.startswith(name + ".")]
        or [known for known, usual in USUAL_NAMES.items() if name in usual or leaf in usual]
        or [known for known in keys if known.endswith("." + leaf)]
        or [nearest(name, keys) or ""]
    )
    hint = f"Did you mean {' or '.join(close)}?" if close[0] else "`bbh show I-FID` lists the keys."
    if leaf in ("quality", "extends"):
        hint = (
            "Use --quality or mesh.cells_per_a." if leaf == "quality" else "Put it first in a file."
        )
    raise KeyProblem(typed, f"Unknown key {printable(typed.strip(), 80)}. {hint}")


def _spelled(typed: str) -> str:
    return ".".join(plain_word(part).strip("_") for part in typed.replace("__", ".").split("."))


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
    layer = _Layer(table, file, builtin)
    if not parents:
        return [layer]
    try:
        if len(parents) > 1 or not isinstance(parents[0], str):
            raise InputError('extends takes one scene or file, such as "I-FID".')
        parent = _find(parents[0], path.parent)
    except InputError as error:
        raise InputError(f"{file.place('extends')}: {error}") from None
    return [*_file_layers(parent, (*children, path)), layer]


def _checked(layer: _Layer, scene: Scene) -> dict[str, Value]:
    values = {}
    try:
        for typed, value in dotted(layer.table):
            name = canonical_key(typed, {**known_keys(), **scene.keys})
            if name in values:
                raise KeyProblem(name, f"{name} is given twice, in two spellings. Keep one.")
            if name not in scene.keys:
                raise KeyProblem(
                    name,
                    f"{name} has no meaning in a {scene.kind} scene. Drop it, or start from "
                    "another scene; `bbh scenes` lists them.",
                )
            values[name] = scene.keys[name].read(value)
    except KeyProblem as problem:
        raise layer.blamed(problem) from None
    return values | {"kind": scene.kind} if "kind" in values else values


def _problem_of(layers: list[_Layer], current: type[Problem]) -> type[Problem]:
    for layer in reversed(layers):
        for kind in (str(x) for typed, x in layer.table.items() if _spelled(typed) == "kind"):
            problems = {**known_problems(), current.kind: current}
            for name in (name for name in problems if plain_word(name) == plain_word(kind)):
                return problems[name]
            message = (
                f'kind = "{printable(kind, 60)}" is not {" or ".join(problems)}.'
                f"{suggestion(kind, problems)} For a problem of your own, name its file with "
                "--problem; a scene never runs code by itself."
            )
            raise layer.blamed(KeyProblem("kind", message))
    return current


def _assembled(
    scene: Scene, files: list[_Layer], overrides: Mapping[str, object] | None, quality: str | None
) -> Scene:
    layers = [*files, _Layer(overrides or {})]
    scene = replace(scene, problem_type=_problem_of(layers, scene.problem_type))
    given = [_checked(layer, scene) for layer in layers]
    given_in = {name: index for index, values in enumerate(given) for name in values}
    for layer, values in zip(layers, given, strict=True):
        user_keys = scene.user_keys if layer.builtin else scene.user_keys | {*values}
        displaced = {RIVALS[name]: 0.0 for name in RIVALS if values.get(name)}
        scene = replace(scene.replaced(displaced | values), user_keys=user_keys)
    if quality is not None:
        cells = QUALITIES[str(QUALITY.read(quality))] * scene.problem_type.finest_cells
        if "mesh.cells_per_a" not in given[-1]:
            scene = scene.replaced({"mesh.cells_per_a": cells})
    try:
        scene = scene.replaced(disc_values(scene, given_in))
        _check(scene)
    except KeyProblem as problem:
        raise layers[given_in.get(problem.key, -1)].blamed(problem) from None
    return scene


def _check(scene: Scene) -> None:
    setup, problem = build_setup(scene), scene.problem
    check_outputs(scene)
    if scene.kind in BUILT_IN:
        return
    name = type(problem).__name__
    with blaming(name):
        if not len(setup.bodies) == setup.motion.at(np.zeros(1)).position.shape[1] <= 2:
            raise ValueError("masses() and motion() must give the same bodies, two at most")
        for column in problem.measured:
            if not re.fullmatch(
                r"(?!d?t$|mdot|force|torque|power|spin_|.*_budget)[a-z]\w*", column
            ):
                raise ValueError(f"measure() needs another name than {column!r}: one of its own")
    check_flow(problem.initial, setup, f"{name}.initial")
    check_flow(problem.far, setup, f"{name}.far")
