"""From a name or a file, with `extends` and overrides, to a checked `Scene`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from bbh.scenes.catalogue import FOLDER, builtin_names, builtin_path
from bbh.scenes.checks import check_scene
from bbh.scenes.errors import InputError
from bbh.scenes.keys import MAX_TEXT, Key, KeyProblem, find_key, normalise_key
from bbh.scenes.physical import is_idle
from bbh.scenes.problem import ProblemType
from bbh.scenes.problems import BUILT_IN, known_keys, known_problems, user_errors, users_problems
from bbh.scenes.schema import Scene
from bbh.scenes.settings import LIVE_KEYS, QUALITIES, SHARED_SECTIONS
from bbh.scenes.textfile import TomlFile, read_toml
from bbh.scenes.values import plain_word, printable, suggestion

MAX_EXTENDS = 16

QUALITY = Key("quality", "standard", choices=tuple(QUALITIES))


@dataclass(frozen=True)
class _Layer:
    """The values of one file, or the overrides, as they were typed. Later layers win."""

    table: Mapping[str, object]
    file: TomlFile | None = None
    builtin: bool = False

    def located(self, problem: KeyProblem) -> KeyProblem:
        if self.file is None or self.builtin:
            return problem
        return KeyProblem(problem.key, f"{self.file.place(problem.key)}: {problem}")


def load_scene(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    quality: str | None = None,
    stored: ProblemType | None = None,
) -> Scene:
    """A built-in scene, a file, or the defaults of a user's problem.

    `quality` wins over the file, and `overrides` over both. A run's own scene file is loaded with
    the run's `stored` problem.
    """
    name = os.fspath(name_or_path)
    if name in users_problems():
        layers = [_Layer({"kind": name}, builtin=True)]
    else:
        path = _find(name, Path())
        *parents, own = _file_layers(path, ())
        stem = "".join(filter(str.isprintable, path.stem))[:MAX_TEXT].strip()
        layers = [*parents, _Layer({"name": stem}, builtin=own.builtin), own]
    scene = Scene(stored or BUILT_IN["binary"])
    return with_overrides(scene, overrides or {}, quality, files=layers, is_new=stored is None)


def with_overrides(
    scene: Scene,
    overrides: Mapping[str, object],
    quality: str | None = None,
    *,
    files: Iterable[_Layer] = (),
    is_new: bool = True,
) -> Scene:
    """A checked copy with the values of any `files`, then the `quality`, then the `overrides`."""
    layers = [*files, _Layer(overrides)]
    scene = replace(scene, problem_type=_problem_of(layers, scene.problem_type), copied_from="")
    with user_errors(scene.problem_type.kind):
        scene.problem_type.schema()
    given_in: dict[str, int] = {}
    for index, layer in enumerate(layers):
        try:
            values = scene.read(layer.table)
        except KeyProblem as problem:
            raise layer.located(problem) from None
        scene = scene.updated(values, by_user=not layer.builtin)
        given_in |= dict.fromkeys(values, index)
    if quality is not None:
        cells = QUALITIES[str(QUALITY.read(quality))] * scene.problem_type.finest_cells
        if "mesh.cells_per_a" not in values:  # those of the overrides
            scene = scene.replaced({"mesh.cells_per_a": cells})
    try:
        with user_errors(scene.kind):
            scene = scene.replaced(scene.problem.implied_values(given_in))
        check_scene(scene, is_new)
    except KeyProblem as problem:
        raise layers[given_in.get(problem.key, -1)].located(problem) from None
    return scene


def flow_keys(scene: Scene) -> list[str]:
    """What a run must share with one that it starts from: the problem's own sections."""
    apart = ("", "physical", *SHARED_SECTIONS)
    free = {key.name for key in LIVE_KEYS} | {"encounter.stop_early"}
    free |= {"disc.mass"} if scene.problem.is_normalised else set()
    own = (name for name, key in scene.keys.items() if key.section not in apart)
    return ["kind", *(name for name in own if name not in free)]


def resumed_scene(scene: Scene, overrides: Mapping[str, object]) -> Scene:
    """A run's scene with the changes that a resume allows; any other change is refused."""
    changed = with_overrides(scene, overrides, is_new=False)
    check_resumable(scene, changed)
    return changed


def check_resumable(before: Scene, after: Scene) -> None:
    for name, key in before.keys.items():
        old, new = before.value(name), after.value(name)
        if old != new and not (
            key.resumable or name.startswith("physical.") or is_idle(after, name)
        ):
            advice = "from this one's last state: give `bbh run` --start-from and its folder"
            if any(before.value(other) != after.value(other) for other in flow_keys(before)):
                advice = "with `bbh run`"
            raise KeyProblem(
                name,
                f"A resume cannot change {name} (from {old} to {new}); only time.* and output.* "
                f"may change. Start a new run {advice}.",
            )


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
    """For where there is no scene yet."""
    return find_key(typed, known_keys())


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


def _problem_of(layers: list[_Layer], current: ProblemType) -> ProblemType:
    for layer in reversed(layers):
        for kind in (str(x) for typed, x in layer.table.items() if normalise_key(typed) == "kind"):
            problems: dict[str, ProblemType] = {**known_problems(), current.kind: current}
            for name in (name for name in problems if plain_word(name) == plain_word(kind)):
                return problems[name]
            message = (
                f'kind = "{printable(kind, 60)}" is not {" or ".join(problems)}.'
                f"{suggestion(kind, problems)} For a problem of your own, name its file with "
                "--problem; a scene never runs code by itself."
            )
            raise layer.located(KeyProblem("kind", message))
    return current
