"""What a scene key is: its meaning, unit and range, and how a typed value becomes a checked one."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from bbh.scenes.errors import InputError
from bbh.scenes.values import (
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
        if self.choices:
            object.__setattr__(self, "form", "choice")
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
        return self.section in ("time", "output")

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
            return self._read(value)
        except ValueError as cause:
            hint = suggestion(value, self.choices) if isinstance(value, str) else ""
            hint = hint or _likely_meaning(self.name, value)
            raise KeyProblem(
                self.name, f"{self.name} = {_shown(value)} {cause}. Give {self.allowed}.{hint}"
            ) from None

    def _read(self, value: object) -> Value:
        match self.form:
            case "number":
                return self._in_range(value)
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
                    if plain_word(choice) == plain_word(str(value)):
                        return choice
                raise ValueError("is not a choice")
            case "text":
                return _read_text(value)

    def _in_range(self, value: object) -> float:
        number = read_number(value)
        if not self.low <= number <= self.high:
            raise ValueError("is out of range")
        return number + 0.0  # no negative zero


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
