"""Values as people type them, read as numbers, switches and words, and written back as TOML.

The readers raise `ValueError` with the cause alone; the caller knows the key and the place.
"""

import difflib
import json
import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real

DECIMAL_COMMA = "has a comma; write a decimal point, and no separators between thousands"

_NUMBER = re.compile(r"[+-]?((\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.ASCII)
_FRACTION = re.compile(r"(\d{1,9}) */ *([1-9]\d{0,8})", re.ASCII)
_POWER_OF_TEN = re.compile(r"([+-]?)(?:(\d+\.?\d*|\.\d+)\*)?10\^([+-]?\d+(?:\.\d+)?)", re.ASCII)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def unquoted(text: str) -> str:
    return text.strip().strip("\"'“”‘’").strip()


def plain_notation(text: str) -> str:
    """Typeset or LaTeX powers and signs in one spelling: 2 × 10⁻⁶ becomes `2*10^-6`."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda found: "^" + found[0].translate(_RAISED), text)
    text = re.sub(r"\\[,; !]|~|\s", " ", text.replace("−", "-").replace("**", "^"))
    text = re.sub(r"\\(times|cdot)", "×", text)
    text = re.sub(r"\\(mathrm|rm|text) ?|[\\${}]", "", text)
    text = re.sub(r" ?\^ ?(?:\(([+-]?[\d.]+)\))?", r"^\1", " ".join(text.split()))
    return unquoted(re.sub(r"(?<=[\d.]) ?[×xX*·⋅] ?(?=10\^)", "*", text))


def read_number(value: object) -> float:
    """A finite float from a number or its text: also `5/3`, `2×10^-6` and Fortran's `1d-6`."""
    if isinstance(value, str):
        text = re.sub(r"(?<=[\d.])d", "e", plain_notation(value).lower())
        if re.fullmatch(r"[+-]?[\d.]*(,[\d.]+)+((e|\*10\^)[+-]?\d+)?", text):
            raise ValueError(DECIMAL_COMMA)
        if power := _POWER_OF_TEN.fullmatch(text):
            whole, rest = divmod(min(max(float(power[3]), -999), 999), 1)
            text = f"{power[1]}{float(power[2] or 1) * 10**rest:.17f}e{int(whole)}"
        if fraction := _FRACTION.fullmatch(text):
            return int(fraction[1]) / int(fraction[2])
        if not _NUMBER.fullmatch(text):
            raise ValueError("is not a number")
        number = float(text)
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise ValueError("is not a number")
    if not math.isfinite(number):
        raise ValueError("is NaN, not a number" if math.isnan(number) else "is infinite")
    return number


def read_switch(value: object) -> bool:
    word = unquoted(str(value)).lower()
    if word not in _SWITCHES:
        raise ValueError("is neither true nor false")
    return _SWITCHES[word]


def read_items(value: object) -> list[object]:
    """The items of a list or of its text; anything else is a list of one."""
    if not isinstance(value, str):
        is_list = isinstance(value, Iterable) and not isinstance(value, dict)
        return list(value) if is_list else [value]  # type: ignore[call-overload]
    text = unquoted(value)
    if re.fullmatch(r"\d+,\d+", text):
        raise ValueError(DECIMAL_COMMA)
    return [item for item in re.split(r"[,\s]+", text.strip("[]()")) if item]


def plain_word(text: str) -> str:
    """The spelling under which keys and choices are matched."""
    return re.sub(r"[-_\s]+", "_", unicodedata.normalize("NFKC", unquoted(text)).casefold())


def nearest(typed: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_word = {plain_word(name): name for name in names}
    matches = difflib.get_close_matches(plain_word(typed[:100]), by_word, 1, cutoff)
    return by_word[matches[0]] if matches else None


def suggestion(typed: str, names: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing if no name is close."""
    name = nearest(typed, names)
    return f" Did you mean {name}?" if name else ""


def toml_value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def printable(text: object, limit: int = 200) -> str:
    """A user's text made safe for a terminal: control characters escaped, and cut if long."""
    whole = str(text)
    escaped = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in whole[:limit])
    return escaped + "…" * (len(whole) > limit)
