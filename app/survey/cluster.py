"""The [slurm] table of a survey file."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key, KeyProblem
from bbh.scenes.values import plain_word, printable, suggestion
from bbh.survey.durations import parse_duration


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


_NAMES = [field.name for field in fields(Cluster)]
_SYNONYMS = {"time_limit": "time", "mem": "memory", "gpu": "gpus"}


def read_cluster(table: Mapping[str, object]) -> Cluster:
    values = {}
    for typed, value in table.items():
        name = _SYNONYMS.get(plain_word(typed), plain_word(typed))
        try:
            values[name] = _read(name, value)
        except InputError as error:
            raise KeyProblem(f"slurm.{typed}", str(error)) from None
    return Cluster(**values)


def _read(name: str, value: object) -> Any:
    if name not in _NAMES:
        hint = suggestion(name, _NAMES) or f" It takes {', '.join(_NAMES)}."
        raise InputError(f"Unknown key {printable(name, 80)} under [slurm].{hint}")
    if name == "gpus":
        return Key("slurm.gpus", 0, "", "integer", high=16).read(value)
    if name == "time":
        return math.ceil(parse_duration(str(value), "slurm.time", bare_unit="m") / 60)
    # These go into the batch script.
    text = str(value).strip()
    if not isinstance(value, str | int) or not re.fullmatch(r"[\w.,:@&|+-]{1,100}", text):
        raise InputError(f'slurm.{name} = "{printable(value, 60)}" is not a word that Slurm takes.')
    return text
