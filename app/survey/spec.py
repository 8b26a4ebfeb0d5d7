"""The survey file: which scenes to run, what to vary, and where."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from bbh.scenes.catalogue import SURVEY_FOLDER, builtin_path, builtin_surveys
from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key, KeyProblem
from bbh.scenes.loading import QUALITY, canonical_key
from bbh.scenes.problems import known_keys, known_problems
from bbh.scenes.settings import dotted
from bbh.scenes.textfile import TomlFile, read_toml
from bbh.scenes.values import plain_word, printable, read_number, read_switch, suggestion
from bbh.survey.cases import Case, make_case
from bbh.survey.convergence import TOLERANCE
from bbh.survey.durations import parse_duration

MAX_CASES = 1000

_PARTS = ("scene", "quality", "converge", "set", "vary", "case", "slurm")

Settings = dict[str, object]


@dataclass(frozen=True)
class Cluster:
    """What each job asks Slurm for. None leaves it to the cluster."""

    partition: str | None = None
    account: str | None = None
    qos: str | None = None
    constraint: str | None = None
    memory: str | None = None
    gpus: int = 0
    time: int = 240
    """In minutes."""


_CLUSTER_KEYS = [field.name for field in fields(Cluster)]
_SYNONYMS = {"time_limit": "time", "mem": "memory", "gpu": "gpus"}


@dataclass(frozen=True)
class Survey:
    cases: tuple[Case, ...]
    varied: tuple[str, ...]
    """The scene keys that [vary] and the cases set."""
    cluster: Cluster
    tolerance: float | None
    """Of ℓ0, if each case is a convergence series."""
    warnings: tuple[str, ...]
    """Of settings in the file that others override."""


def load_survey(
    name_or_path: str | Path,
    overrides: Mapping[str, object] | None = None,
    quality: str | None = None,
) -> Survey:
    """Check a built-in survey or a file, and all its scenes. The arguments win over the file."""
    path = _find(str(name_or_path))
    file = read_toml(path)
    _refuse_decimal_commas(file)
    pinned = _settings({**(overrides or {}), **({"quality": quality} if quality else {})})
    try:
        return _survey(_parts(file.table), pinned, path.parent)
    except InputError as error:
        place = file.label
        if isinstance(error, KeyProblem):
            places = (file.place(part + error.key) for part in ("", "set.", "vary."))
            place = max(places, key=len)
        raise InputError(f"{place}: {error}") from None


def _find(name: str) -> Path:
    if name.strip().casefold() in builtin_surveys():
        return SURVEY_FOLDER / f"{name.strip().casefold()}.toml"
    if os.path.exists(name):  # noqa: PTH110, as Path raises on odd names
        return Path(name)
    hint = suggestion(name, builtin_surveys()) or f" Built in: {', '.join(builtin_surveys())}."
    raise InputError(f'There is no built-in survey or file "{printable(name)}".{hint}')


def _refuse_decimal_commas(file: TomlFile) -> None:
    """`[2,5, 3,5]` is valid TOML for four numbers, but the spaces show that two are meant."""
    for number, line in enumerate(file.text.split("\n"), 1):
        numbers = re.search(r"=\s*(\[[\d\s,+-]*\])", line.partition("#")[0])
        if numbers and re.search(r"\d,\d", numbers[1]) and re.search(r",\s+\d", numbers[1]):
            raise InputError(
                f"{file.label}, line {number}: {printable(numbers[1], 80)} seems to hold decimal "
                "commas. Write decimal points, or a space after every comma."
            )


def _parts(table: Mapping[str, Any]) -> dict[str, Any]:
    parts = {}
    for typed, value in table.items():
        name = plain_word(typed).removesuffix("s")
        if name not in _PARTS:
            hint = suggestion(typed, _PARTS) or " Scene keys go under [set] or [vary]."
            raise KeyProblem(typed, f"Unknown key {printable(typed, 80)}.{hint}")
        if name in parts:
            raise KeyProblem(typed, f"{name} is given twice, in two spellings. Keep one.")
        if name in ("set", "vary", "slurm") and not isinstance(value, dict):
            raise KeyProblem(typed, f"{name} must be a table, headed [{name}].")
        parts[name] = value
    return parts


def _survey(parts: Mapping[str, Any], pinned: Settings, folder: Path) -> Survey:
    fixed = _settings({"quality": parts["quality"]} if "quality" in parts else {})
    fixed |= _settings(parts.get("set", {}))
    axes = _axes(parts.get("vary", {}))
    listed = parts.get("case", [{}])
    if not isinstance(listed, list) or not all(isinstance(case, dict) for case in listed):
        raise KeyProblem("case", "Each case must be a table, headed [[case]].")
    listed = [_settings(case) for case in listed]
    for key in axes:
        if key in fixed or any(key in case for case in listed):
            raise KeyProblem(key, f"{key} is both varied and set. Keep one.")

    try:
        tolerance = TOLERANCE * read_switch(parts.get("converge", False)) or None
    except ValueError:
        tolerance = read_tolerance(parts["converge"])
    if tolerance:
        _refuse_resolutions([pinned, fixed, *listed], axes)

    overruled = {*pinned, *(["mesh.cells_per_a"] if "quality" in pinned else [])}
    tables: list[dict[str, Any]] = [fixed, axes, *listed]
    for settings in tables:
        for key in overruled:
            settings.pop(key, None)

    scenes = _scenes(parts.get("scene", fixed.pop("scene", None)), listed, axes)
    bases = [{**base, **case} for case in listed for base in ([{}] if "scene" in case else scenes)]
    count = len(bases) * math.prod(map(len, axes.values()))
    if not 1 <= count <= MAX_CASES:
        raise InputError(f"This makes {count} runs; a survey holds from 1 to {MAX_CASES}.")
    owns = [
        {**base, **dict(zip(axes, values, strict=True))}
        for base in bases
        for values in itertools.product(*axes.values())
    ]
    cases = [
        make_case(fixed | pinned, _located(own, folder), axes if "name" in own else own)
        for own in owns
    ]
    varied = dict.fromkeys(key for own in owns for key in own if key in known_keys())
    varied.pop("name", None)
    warnings = list(_given_twice(parts))
    if any({"quality", "mesh.cells_per_a"} <= {*fixed, *pinned, *own} for own in owns):
        warnings.append("The quality has no effect where mesh.cells_per_a is set too.")
    cluster = _cluster(parts.get("slurm", {}))
    return Survey(_distinct(cases), tuple(varied), cluster, tolerance, tuple(warnings))


def _given_twice(parts: Mapping[str, Any]) -> Iterator[str]:
    keys = [*parts, *_by_key(parts.get("set", {})), *_by_key(parts.get("vary", {}))]
    for key in ("scene", "quality"):
        if keys.count(key) > 1:
            yield f"{key} is given in two places, and one of them has no effect. Keep one."
    for key, count in Counter(map(_cluster_key, parts.get("slurm", {}))).items():
        if count > 1:
            yield f"slurm.{key} is given in two spellings, and only the last counts. Keep one."


def read_tolerance(value: object) -> float:
    with suppress(ValueError):
        if (tolerance := read_number(value)) > 0:
            return tolerance
    raise KeyProblem(
        "converge",
        f"The tolerance {printable(value, 60)} is not a number above 0. Give the total error "
        f"wanted in ℓ0, such as {TOLERANCE:g}.",
    )


def _refuse_resolutions(tables: Sequence[Settings], axes: Mapping[str, object]) -> None:
    reason = "cannot go with converge, which chooses its own meshes. Drop one of the two."
    if any("quality" in table for table in (*tables, axes)):
        raise KeyProblem("quality", f"A quality {reason}")
    if "mesh.cells_per_a" in axes:
        raise KeyProblem("mesh.cells_per_a", f"Varying mesh.cells_per_a {reason}")


def _value(key: str, value: object) -> object:
    if key != "scene":
        # Problems may allow different values of one key. The case's own has the last word.
        for schema in (problem.schema() for problem in known_problems().values()):
            with suppress(KeyError, KeyProblem):
                return schema[key].read(value)
        return (QUALITY if key == "quality" else known_keys()[key]).read(value)
    if not isinstance(value, str):
        raise KeyProblem(key, 'scene takes names or files, such as "I-FID".')
    return value


def _by_key(table: Mapping[str, object]) -> Settings:
    found: Settings = {}
    for typed, value in dotted(table):
        if (word := plain_word(typed)) == "converge":
            raise KeyProblem(typed, "converge holds for all cases. Put it first in the file.")
        if (key := word if word in ("scene", "quality") else canonical_key(typed)) in found:
            raise KeyProblem(typed, f"{key} is given twice, in two spellings. Keep one.")
        found[key] = value
    return found


def _settings(table: Mapping[str, object]) -> Settings:
    return {key: _value(key, value) for key, value in _by_key(table).items()}


def _axes(table: Mapping[str, object]) -> dict[str, list[object]]:
    axes = {}
    for key, values in _by_key(table).items():
        if not isinstance(values, list) or not values:
            raise KeyProblem(key, f"{key} under [vary] needs a list of values, in [brackets].")
        axes[key] = [_value(key, value) for value in values]
    return axes


def _scenes(
    given: object, listed: Sequence[Settings], axes: Mapping[str, object]
) -> list[Settings]:
    if given is not None:
        names = given if isinstance(given, list) else [given]
        return [{"scene": _value("scene", name)} for name in names]
    if "scene" in axes or all("scene" in case for case in listed):
        return [{}]
    raise InputError('No scene is named. Start the file with scene = "I-FID".')


def _located(own: Settings, folder: Path) -> Settings:
    """A scene file's path counts from the survey file."""
    name = str(own["scene"])
    if builtin_path(name) or name.startswith("~") or folder == Path():
        return own
    beside = folder / name
    known = any(map(os.path.exists, (str(beside), f"{beside}.toml")))
    return {**own, "scene": str(beside)} if known or name.endswith(".toml") else own


def _distinct(cases: Sequence[Case]) -> tuple[Case, ...]:
    """A case that is listed twice runs once. Some file systems ignore letter case."""
    by_folder: dict[str, Case] = {}
    for case in cases:
        if by_folder.setdefault(case.name.casefold(), case).scene != case.scene:
            raise InputError(
                f"Two different cases would share the folder {case.name}. Give each its own name."
            )
    return tuple(by_folder.values())


def _cluster(table: Mapping[str, object]) -> Cluster:
    values = {}
    for typed, value in table.items():
        name = _cluster_key(typed)
        try:
            values[name] = _cluster_value(name, value)
        except InputError as error:
            raise KeyProblem(f"slurm.{typed}", str(error)) from None
    return Cluster(**values)


def _cluster_key(typed: str) -> str:
    return _SYNONYMS.get(plain_word(typed), plain_word(typed))


def _cluster_value(name: str, value: object) -> Any:
    if name not in _CLUSTER_KEYS:
        hint = suggestion(name, _CLUSTER_KEYS) or f" It takes {', '.join(_CLUSTER_KEYS)}."
        raise InputError(f"Unknown key {printable(name, 80)} under [slurm].{hint}")
    if name == "gpus":
        return Key("slurm.gpus", 0, low=0, high=16, form="integer").read(value)
    if name == "time":
        return math.ceil(parse_duration(str(value), "slurm.time", bare_unit="m") / 60)
    # These go into the batch script.
    text = str(value).strip()
    if not isinstance(value, str | int) or not re.fullmatch(r"[\w.,:@&|+-]{1,100}", text):
        raise InputError(f'slurm.{name} = "{printable(value, 60)}" is not a word that Slurm takes.')
    return text
