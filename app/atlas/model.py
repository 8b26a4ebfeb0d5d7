"""What an atlas must know of a scene: its place on the axes, and everything else as one text."""

from collections.abc import Mapping
from typing import NamedTuple

from bbh.scenes.values import read_number

AXES = ("lambda", "thermal_mass", "mass_ratio", "eccentricity")
SENSES = ("prograde", "retrograde")
MEASURED = ("mdot", "adot_rate", "e2dot", "eta")
TIGHT, LAW_NEEDS = 8.0, 32.0
"""The λ from which the law of tight binaries is measured, and that which the runs must reach."""

PHYSICS = (
    *("kind", "mesh.dimensions", "binary.precession"),
    *("disc.beta", "disc.shear", "gas.", "sink."),
)
"""How the keys begin that the runs of one atlas must share, but for the dimensions."""
NUMERICS = ("boundary.", "mesh.box", "mesh.height", "mesh.reach", "mesh.layout", "numerics.")
"""And those that they should share."""
_NEITHER = ("sink.eval_radii", "numerics.seed", "numerics.relax_orbits")


class Part(NamedTuple):
    """Of an atlas. Each has a fit of its own."""

    dimensions: int
    sense: str

    def __str__(self) -> str:
        return "3D " * (self.dimensions == 3) + self.sense


def atlas_columns(keys: Mapping[str, object]) -> dict[str, object]:
    """For a survey's row, from its scene's values. Rows that name no dimensions are 2D."""
    if keys.get("mesh.dimensions") == 2:
        keys = {name: keys[name] for name in keys if name not in ("mesh.dimensions", "mesh.height")}
    q, h = keys.get("disc.q"), keys.get("disc.h")
    return {
        "thermal_mass": q / h**3 if isinstance(q, float) and isinstance(h, float) else None,
        "physics": as_text(select(keys, PHYSICS)),
        "numerics": as_text(select(keys, NUMERICS)),
    }


def as_text(keys: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in keys.items())


def from_text(text: str) -> dict[str, str]:
    return dict(word.split("=", 1) for word in text.split() if "=" in word)


def select(keys: Mapping[str, object], starts: tuple[str, ...]) -> dict[str, str]:
    names = (name for name in keys if name.startswith(starts) and name not in _NEITHER)
    return {name: _word(keys[name]) for name in names}


def _word(value: object) -> str:
    """One spelling, whether it comes from a scene or a spreadsheet. A pair is joined by &."""
    items = value if isinstance(value, tuple) else str(value).replace("&", " ").split()
    words = []
    for item in items:
        try:
            words.append(f"{read_number(str(item).replace(',', '.')):.6g}")
        except ValueError:
            words.append(str(item).lower())
    return "&".join(dict.fromkeys(words))
