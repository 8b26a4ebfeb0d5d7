"""What a scene key is: its meaning, unit and range, and how a typed value becomes a checked one."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

from bbh.scenes.errors import InputError
from bbh.scenes.values import (
    nearest,
    plain_word,
    printable,
    read_items,
    read_number,
    read_switch,
    suggestion,
    toml_value,
    unquoted,
)

Form = Literal["number", "integer", "pair", "list", "switch", "choice", "text"]
Value = bool | int | float | str | tuple[float, ...]

MAX_TEXT = 100
MAX_LIST = 6

USUAL_NAMES = {
    "binary.mass_ratio": ("binary.q", "q_b", "qb"),
    "binary.eccentricity": ("e", "e_b", "eb", "ecc"),
    "disc.h": ("aspect_ratio", "h/r", "h_over_r"),
    "gas.viscosity": ("nu", "ν"),
    "gas.alpha": ("α", "alpha_ss"),
    "gas.gamma": ("γ", "adiabatic_index"),
}
"""What the field calls a key, where the nearest spelling would be another key."""


class KeyProblem(InputError):
    """Bad input that one key is to blame for, so that a form or a file's line can be pointed at."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return KeyProblem, (self.key, str(self))


@dataclass(frozen=True)
class Key:
    """A setting of a scene, which a file, `--set` and the TUI's form can all change.

    It is a number from `low` to `high`, one of `choices`, a switch or text, as its default is.
    If the default is an `int`, so is every whole value.
    """

    name: str
    """Dotted, as in `--set`."""
    default: Value
    help: str = ""
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    choices: tuple[str, ...] = ()
    form: Form = "number"
    """Needed only for an "integer", a "pair" or a "list"."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"name|kind|quality|[a-z]\w*\.[a-z]\w*", self.name) or (
            self.name != self.name.lower()
        ):
            raise InputError(f'Name the key {self.name!r} in lower case, as in "layer.speed".')
        for name in ("default", "choices"):
            object.__setattr__(self, name, _plain(getattr(self, name)))
        if self.choices:
            object.__setattr__(self, "form", "choice")
        elif isinstance(self.default, tuple) and self.form == "number":
            object.__setattr__(self, "form", "list")
        elif isinstance(self.default, bool | str) and self.default != "auto":
            object.__setattr__(self, "form", "text" if isinstance(self.default, str) else "switch")

    @property
    def section(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def leaf(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def resumable(self) -> bool:
        return self.section in ("time", "output") or self.name == "encounter.stop_early"

    @property
    def allowed(self) -> str:
        span = f"from {self.low:g} to {self.high:g}"
        described = {
            "number": f"a number {span}",
            "integer": f"a whole number {span}",
            "pair": f"one or two numbers {span}",
            "list": f"up to {MAX_LIST} numbers {span}",
            "switch": "true or false",
            "choice": " or ".join(map(toml_value, self.choices)),
            "text": f"text of up to {MAX_TEXT} printable characters",
        }[self.form]
        return (
            f'"auto" or {described}' if self.default == "auto" and not self.choices else described
        )

    def read(self, value: object) -> Value:
        """The checked value, from any spelling that leaves no doubt."""
        if self.default == "auto" and isinstance(value, str) and plain_word(value) == "auto":
            return "auto"
        try:
            return self._read(_plain(value))
        except ValueError as cause:
            hint = suggestion(value, map(str, self.choices)) if isinstance(value, str) else ""
            hint = hint or _likely_meaning(self.name, value)
            raise KeyProblem(
                self.name, f"{self.name} = {_shown(value)} {cause}. Give {self.allowed}.{hint}"
            ) from None

    def _read(self, value: object) -> Value:
        match self.form:
            case "number":
                number = self._in_range(value)
                is_whole = number.is_integer() and abs(number) < 2**31
                return int(number) if is_whole and isinstance(self.default, int) else number
            case "integer":
                if not (number := self._in_range(value)).is_integer():
                    raise ValueError("is not whole")
                return int(number)
            case "pair" | "list":
                items = read_items(value)
                if not 1 <= len(items) <= (2 if self.form == "pair" else MAX_LIST):
                    raise ValueError(f"holds {len(items)} values")
                numbers = tuple(map(self._in_range, items))
                return numbers[0] if len(numbers) == 1 and self.form == "pair" else numbers
            case "switch":
                return read_switch(value)
            case "choice":
                for choice in self.choices:
                    if plain_word(str(choice)) == plain_word(str(value)):
                        return choice
                raise ValueError("is not a choice")
            case "text":
                return _read_text(value)

    def _in_range(self, value: object) -> float:
        number = read_number(value)
        if not self.low <= number <= self.high:
            raise ValueError("is out of range")
        return number + 0.0  # no negative zero


def find_key(typed: str, names: Collection[str]) -> str:
    """The spelling of a dotted key among `names`; Python's keywords may write the dot as `__`."""
    if (name := normalise_key(typed)) in names:
        return name
    leaf = name.rpartition(".")[2]
    close = (
        [known for known in names if known.startswith(name + ".")]
        or [known for known, usual in USUAL_NAMES.items() if name in usual or leaf in usual]
        or [known for known in names if known.endswith("." + leaf)]
        or [nearest(name, names) or ""]
    )
    hint = f"Did you mean {' or '.join(close)}?" if close[0] else "`bbh show I-FID` lists the keys."
    if leaf in ("quality", "extends"):
        hint = (
            "Use --quality or mesh.cells_per_a." if leaf == "quality" else "Put it first in a file."
        )
    raise KeyProblem(typed, f"Unknown key {printable(typed.strip(), 80)}. {hint}")


def normalise_key(typed: str) -> str:
    return ".".join(plain_word(part).strip("_") for part in typed.replace("__", ".").split("."))


def _plain(value: Any) -> Any:
    """NumPy's scalars and arrays as Python's own, and a list as a tuple."""
    value = value.tolist() if type(value).__module__ == "numpy" else value
    return tuple(value) if isinstance(value, list) else value


def _likely_meaning(name: str, value: object) -> str:
    """A sentence on a number that is out of range but usual in the field, or nothing."""
    try:
        number = read_number(value)
    except ValueError:
        return ""
    match name:
        case "binary.mass_ratio" if 1 < number <= 1000:
            return f" It is the lighter mass over the heavier: for {number:g}, give {1 / number:g}."
        case "disc.q" if 100 <= number <= 1e12:
            return f" It is the binary over the central mass: for {number:g}, give {1 / number:g}."
        case "disc.q" if 0.01 < number <= 1:
            return " The ratio of the two bodies is binary.mass_ratio."
        case "gas.gamma" if 1 <= number < 1.001:
            return ' For γ = 1, give gas.eos = "isothermal".'
    return ""


def _read_text(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("is not text")
    text = str(value).strip()
    if len(text) > MAX_TEXT:
        raise ValueError("is too long")
    text = re.sub("[\u00a0\u2000-\u200a\u202f\u3000]", " ", text)
    if not re.sub("[\u200c\u200d]", "", text).isprintable():  # some scripts need the joiners
        raise ValueError("holds a control character")
    return text


def _shown(value: object) -> str:
    try:
        return printable(
            unquoted(value) or '""' if isinstance(value, str) else toml_value(value), 60
        )
    except (ValueError, RecursionError):  # thousands of digits, or of brackets
        return "…"
