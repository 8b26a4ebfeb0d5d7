"""A disc's radial profile from a text table: which column is which, and in what unit."""

import math
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.units import Quantity

from bbh.scenes.csvfile import BRACKETS, CsvFile, read_csv
from bbh.scenes.errors import InputError
from bbh.scenes.physical import parse_quantity
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_notation, printable

COLUMNS = {
    "radius": ("r|radius|distance", "pc"),
    "surface_density": ("(sigma|σ)(_g(?![_/ ](cm|per)))?|surface[ _]?density", "g/cm2"),
    "density": ("(rho|ρ)(_?[g0c](?![_/ ](cm|per)))?|density", "g/cm3"),
    "aspect_ratio": ("h ?/ ?r(adius)?|h[ _]?over[ _]?r|h_r|aspect[ _]?ratio", ""),
    "scale_height": ("h|(scale[ _]?)?height", "au"),
    "sound_speed": ("c[ _]?s|sound[ _]?speed", "km/s"),
    "omega": ("omega|ω", "1/yr"),
}
"""The titles that each quantity may have, and a unit of its kind."""
GAS, THICKNESS = ("surface_density", "density"), ("scale_height", "aspect_ratio", "sound_speed")

_QUALIFIER = "(gas|dis[ck]|mid(-?plane)?)"
_LOGARITHM = re.compile(
    r"(log[ _]?10|log₁₀|log[ _]e(?![a-z])|log|lg|ln|dex)[ _]?(.*)", re.IGNORECASE
)
_WANTED = (
    "the radius, the surface density and the thickness. Begin it like this: "
    "R [pc], Sigma [g/cm^2], H/R"
)


class Title(NamedTuple):
    name: str
    """One of the `COLUMNS`, or `h`, which is H with a unit of length and H/R without."""
    unit: str
    logarithm: str
    """As it was written, in lower case; empty for a linear column."""
    is_secondary: bool
    """Such as `log Sigma` or `R_disk`, which give way to a plain `Sigma` or `R`."""


def read_profile(path: Path, central_mass: float) -> tuple[dict[str, Floats], list[str]]:
    """Those of the `COLUMNS` that the table has, in SI, and notes on what was assumed."""
    file = read_csv(path, _parse_title, _WANTED)
    columns: dict[str, Floats] = {}
    failures: list[tuple[Title, InputError]] = []
    notes = []
    titles = [(x, i) for i, text in enumerate(file.header) if (x := _parse_title(text))]
    for title, index in sorted(titles, key=lambda pair: pair[0].is_secondary):
        shown = f"{file.label}: the column {printable(file.header[index], 60)}"
        try:
            title, size = _with_unit(title, file.units[index], central_mass)
            values = size * _values(file, index, title)
            if not np.allclose(columns.setdefault(title.name, values), values, rtol=0.02, atol=0):
                raise InputError(f"{shown} contradicts another for the {title.name}. Remove one.")
        except InputError as error:
            if not title.is_secondary:
                raise
            failures.append((title, error))
            continue
        except ValueError as cause:
            failures.append((title, InputError(f"{shown} {cause}.")))
            continue
        if title.logarithm == "log" and columns[title.name] is values:
            notes.append(f"{shown} is read as a logarithm to base 10. Write log10 or ln to say so.")
    for title, failure in failures:
        # Such as `sigma [km/s]` beside `Sigma [g/cm^2]`: another column serves, or Kepler's Ω.
        kind = next((x for x in (GAS, (*THICKNESS, "h")) if title.name in x), [title.name])
        if not {*columns} & {*kind} and not (title.is_secondary and title.name == "omega"):
            raise failure
        notes += [f"{failure} That column is not used."] * title.is_secondary
    if "radius" not in columns or len(columns) < 2:
        raise InputError(f"{file.label} has no header that names {_WANTED}.")
    return columns, notes


@lru_cache(maxsize=4096)
def _parse_title(title: str) -> Title | None:
    """From `R [pc]`, `R (pc)`, `R / pc`, `R in pc`, `R_pc`, `log10(R/pc)` and the like."""
    logarithm, text = _split_logarithm(_plain(title))
    for name, (spellings, _) in COLUMNS.items():
        pattern = rf"({_QUALIFIER}[ _])?(?P<symbol>{spellings})([ _,]{_QUALIFIER})?(?![a-z\d])"
        if not (match := re.match(pattern, text, re.IGNORECASE)):
            continue
        name, rest = "h" if match["symbol"] == "h" else name, text[match.end() :]
        # If `Sigma_gas` differs from `Sigma`, either may be meant.
        is_plain = match[0] == match["symbol"] and not re.search("_?[g0c]$", match[0])
        is_secondary = bool(logarithm) or not (is_plain or name == "surface_density")
        if re.fullmatch(rf"( ?{BRACKETS})*", rest):
            return Title(name, rest.strip(), logarithm, is_secondary)
        # With no brackets, what follows may be the rest of another name, as in `sigma_v`.
        unit = re.sub(r"^([ _]in[ _]| ?/ ?|[ _]|, )", "", rest)
        unit = re.sub(r"(?i)(?<=[gn])_(?=(c?m|pc)\d)|(?<=m)_(?=s$)|_per_", "/", unit)
        with suppress(ValueError):
            _with_unit(found := Title(name, unit, logarithm, is_secondary), "", central_mass=1e38)
            return found
    return None


def _plain(text: str) -> str:
    return plain_notation(re.sub(r"\\(left|right)", "", text[:100]))


def _split_logarithm(text: str) -> tuple[str, str]:
    """`log10(R/pc)` gives `log10` and `R/pc`."""
    found = _LOGARITHM.fullmatch(text)
    logarithm, rest = (found[1].lower(), found[2]) if found else ("", text)
    return logarithm, re.sub(f"^{BRACKETS}", lambda group: group[0][1:-1], rest) if found else rest


def _with_unit(title: Title, apart: str, central_mass: float) -> tuple[Title, float]:
    """Joins the title's unit and that which stands `apart` from it, and gives its size in SI."""
    name, logarithm, units = title.name, title.logarithm, []
    for typed in (title.unit, _plain(apart)):
        bare = typed[1:-1].strip() if re.fullmatch(BRACKETS, typed) else typed
        # McFACTS writes (units: R_g=GM_SMBH/c^2), and (H/radius).
        own, unit = _split_logarithm(re.sub(r"(?i)^(units?:|in ) ?|.*= ?", "", bare))
        if not re.fullmatch(r"(?i)-*|1|none|dimensionless|h/r(adius)?", unit):
            units.append(unit)
        logarithm = logarithm if logarithm not in ("", "log") else own or logarithm
    if name == "h":
        name = "scale_height" if {*units} - {"%"} else "aspect_ratio"
    if (example := COLUMNS[name][1]) and not units:
        raise ValueError(f"has no unit. Write one after it, such as [{example}], or save as ECSV")
    sizes = [_size(unit, example, central_mass) for unit in units] or [1.0]
    if not math.isclose(sizes[0], sizes[-1]):
        raise ValueError(f"also has the unit {printable(apart, 40)}. Keep the one that is right")
    return title._replace(name=name, logarithm=logarithm), sizes[0]


def _size(unit: str, example: str, central_mass: float) -> float:
    if not example:
        if unit not in ("%", "percent"):
            raise ValueError("is a pure number. Drop its unit")
        return 0.01
    unit = re.sub(r"(?i)^(1|rad) ?/ ?(\w+)$", r"\2^-1", unit).removeprefix("rad ")
    if re.match("mag|dB", unit):
        raise ValueError("is in magnitudes or decibels. Give its values, or their log10")
    text = unit if unit[0].isdigit() else f"1 {unit}"
    try:
        return float(parse_quantity(text, example, "", Quantity(central_mass, "kg")).si.value)
    except InputError:
        raise ValueError(f"is not in a unit like {example}. Fix its unit") from None


def _values(file: CsvFile, index: int, title: Title) -> Floats:
    values = np.array([file.number(row, index) for row in file.rows])
    if title.logarithm:
        with np.errstate(over="ignore"):
            values = (math.e if title.logarithm in ("ln", "log_e", "log e") else 10.0) ** values
    may_be_zero = title.name in GAS
    if (bad := np.flatnonzero((values < (0 if may_be_zero else 1e-100)) | (values > 1e100))).size:
        rule = "zero or positive" if may_be_zero else "positive"
        raise InputError(
            f"{file.place(file.rows[bad[0]], index)} must be {rule}, and of an astronomical size. "
            "A title must begin with log10 or ln if, and only if, its column is a logarithm."
        )
    return values
