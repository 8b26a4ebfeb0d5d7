"""What a problem calls its results and its units, in plain text and for figures."""

import re
from typing import NamedTuple


class Units(NamedTuple):
    """The names of the problem's own units. `x_y` is a subscript."""

    length: str = ""
    time: str = ""
    rate: str = ""


class Quantity(NamedTuple):
    """A result: the mean over time of the curve of its name, or of `curve`.

    With `per` it is divided by the mean of that curve. `symbol` is TeX, for figures.
    """

    label: str
    unit: str = ""
    symbol: str = ""
    curve: str = ""
    per: str = ""
    is_detail: bool = False
    """Left out of short tables."""

    @property
    def tex_label(self) -> str:
        return self.symbol or rf"\mathrm{{{tex(self.label)}}}"


def tex(text: str) -> str:
    """Plain notation as mathematics. Nothing in the text can be a command."""
    safe = re.sub(r"[^\w /()+*′.,=−-]|_(?![A-Za-z0-9])|^_", "", text)
    safe = re.sub(r"_([A-Za-z0-9_]+)", lambda m: rf"_{{\rm {m[1].replace('_', ' ')}}}", safe)
    for plain, typeset in {
        "²": "{}^2",
        "³": "{}^3",
        "⁴": "{}^4",
        "ṁ": r"\dot{m}",
        "′": "'",
    }.items():
        safe = safe.replace(plain, typeset)
    return re.sub(r"(?<!\\rm) ", r"\\,", safe)
