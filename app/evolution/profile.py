"""A disc's profile from a CSV file, with the units in its header."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from bbh.evolution.terms import in_si
from bbh.scenes.csvfile import CsvFile, Line, read_csv
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_notation, printable, read_number

COLUMNS = {
    "radius": ("r|radius|distance", "pc"),
    "surface_density": ("sigma|σ|surface ?density", "g/cm2"),
    "density": ("rho|ρ|(?:midplane )?density", "g/cm3"),
    "aspect_ratio": ("h ?/ ?r|h over r|aspect ?ratio", ""),
    "scale_height": ("h|(?:scale ?)?height", "au"),
    "sound_speed": ("c ?s|sound ?speed", "km/s"),
    "omega": ("omega|ω", "1/yr"),
}
"""The names that each goes by, and a unit of its kind."""

_WANTED = (
    "the radius, the surface density and the thickness. Begin it like this: "
    "R [pc], Sigma [g/cm^2], H/R"
)


def read_profile(path: Path, central_mass: float) -> dict[str, Floats]:
    """Those of the `COLUMNS` that it has, in SI. Other columns are passed over."""
    file = read_csv(path, _is_header, _WANTED)
    rows, under = file.rows, [""] * len(file.header)
    if len(rows) > 1 and _holds_units(rows[0]):
        under, rows = rows[0].cells, rows[1:]
    columns: dict[str, Floats] = {}
    for index, title in enumerate(file.header):
        if not (found := _named(title)):
            continue
        name, unit = found[0], found[1] or re.sub(r"^[\[(](.*)[\])]$", r"\1", under[index])
        if unit in ("-", "1"):
            unit = ""
        if title.strip() == "h" and not unit:
            name = "aspect_ratio"
        if name in columns:
            raise InputError(f"{file.label} has two columns for {name}. Remove one.")
        size = _size(file, index, name, unit, central_mass)
        columns[name] = size * np.array([_positive(file, row, index, name) for row in rows])
    has_gas = {"surface_density", "density"} & {*columns}
    if not has_gas or not {"aspect_ratio", "scale_height", "sound_speed"} & {*columns}:
        missing = "H/R, H [au] or cs [km/s]" if has_gas else "Sigma [g/cm^2] or rho [g/cm^3]"
        raise InputError(f"{file.label} lacks a column such as {missing}. Add one.")
    return columns


def _is_header(cells: list[str]) -> bool:
    names = {found[0] for cell in cells if (found := _named(cell))}
    return "radius" in names and len(names) > 1


def _named(title: str) -> tuple[str, str] | None:
    """The column and its unit, from `R [pc]`, `R (pc)`, `R / pc`, `R in pc` or `R_pc`."""
    text = plain_notation(title[:100])
    for name, (spellings, kind) in COLUMNS.items():
        pattern = rf"(?:{spellings})(?: ?[\[(](.*)[\])]|(?: in | ?/ ?| )(.+))?"
        if not (match := re.fullmatch(pattern, text.replace("_", " "), re.IGNORECASE)):
            continue
        unit = text[slice(*match.span(match.lastindex))].strip() if match.lastindex else ""
        if not match[2]:
            return name, unit
        # With no brackets, what follows may be the rest of another name, as in `sigma_v`.
        unit = re.sub(r"(?<=g)_(?=c?m\d)|(?<=m)_(?=s$)|_per_", "/", unit)
        with suppress(InputError):
            in_si(f"1 {unit}", kind, title, central_mass=1e38)
            return name, unit
    return None


def _holds_units(row: Line) -> bool:
    for cell in row.cells:
        with suppress(ValueError):
            if read_number(cell.replace(",", ".")) != 1:
                return False
    return any(re.search(r"^-$|\b(k?g|k?m|cm|pc|au|r_?[gs])\b", c, re.I) for c in row.cells)


def _size(file: CsvFile, index: int, name: str, unit: str, central_mass: float) -> float:
    title, example = printable(file.header[index], 60), COLUMNS[name][1]
    if not example:
        if unit not in ("", "%"):
            raise InputError(f"{file.label}: the column {title} is a pure number. Drop its unit.")
        return 0.01 if unit else 1.0
    if not unit:
        raise InputError(
            f"{file.label}: the column {title} has no unit. Write {title} [{example}]."
        )
    try:
        unit = re.sub(r"^(1|rad) ?/ ?(\w+)$", r"\2^-1", unit).removeprefix("rad ")
        return in_si(unit if unit[0].isdigit() else f"1 {unit}", example, title, central_mass)
    except InputError:
        raise InputError(
            f"{file.label}: the column {title} is not in a unit like {example}. Mend its header."
        ) from None


def _positive(file: CsvFile, row: Line, index: int, name: str) -> float:
    value, may_be_zero = file.number(row, index), name.endswith("density")
    if not 0 <= value < 1e100 or not (value or may_be_zero):
        rule = "zero or positive" if may_be_zero else "positive"
        raise InputError(f"{file.place(row, index)} must be {rule}, and not a logarithm.")
    return value
