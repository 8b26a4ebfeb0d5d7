"""Masses, lengths and speeds as astronomers type them, and the q, h and λ that they imply."""

import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from bbh.scenes.errors import InputError
from bbh.scenes.keys import KeyProblem, Value
from bbh.scenes.schema import KEYS, Scene
from bbh.scenes.values import printable, read_number, unquoted

if TYPE_CHECKING:
    from astropy.units import Quantity

_SPELLINGS = {
    r"m_?(sun|sol|☉|⊙)|solar[ _]?mass(es)?": "solMass",
    r"r_?(sun|sol|☉|⊙)": "solRad",
    r"au": "au",
    r"pc|parsecs?": "pc",
}
_UNITS = {
    "central_mass": "Msun",
    "binary_mass": "Msun",
    "distance": "pc",
    "separation": "au",
    "scale_height": "au",
    "sound_speed": "km/s",
    "surface_density": "g/cm2",
}


def parse_quantity(text: str, unit: str, what: str) -> "Quantity":
    """A positive quantity such as "1e5 g/cm^2", converted to `unit`; `what` names it in errors."""
    from astropy import units  # half a second, so only when asked for

    shown = f"{what} = {printable(text, 60)}"
    parts = re.fullmatch(r"([+−-]?[\d.,]+(?:[ed][+−-]?\d+)?)\s*(.*)", unquoted(text[:100]), re.I)
    if not parts or not parts[2]:
        raise InputError(f'{shown} needs a number and a unit, such as "1 {unit}".')
    try:
        number = read_number(parts[1])
    except ValueError as cause:
        raise InputError(f"{shown} {cause}.") from None
    typed_unit = parts[2]
    for pattern, name in _SPELLINGS.items():
        typed_unit = re.sub(rf"(?<![a-z])({pattern})(?![a-z])", name, typed_unit, flags=re.I)
    try:
        if re.match(r"[\d.*×x]", typed_unit):  # astropy would take "1 000 pc" for a product
            raise ValueError
        with warnings.catch_warnings(action="ignore"):
            quantity = (number * units.Unit(typed_unit)).to(unit)
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f'{shown} is not in a unit like {unit}. Write "1.5e3 {unit}".') from None
    if not 1e-100 < quantity.value < 1e100:
        raise InputError(f"{shown} must be positive, and of an astronomical size.")
    return quantity


def disc_values(scene: Scene, given_in: Mapping[str, int]) -> dict[str, Value]:
    """The disc keys that follow from `scene.physical`.

    `given_in` numbers the file or override that last set each key; a later one wins.
    """
    if not any(name.startswith("physical.") and scene.value(name) for name in given_in):
        return {}
    derived = {}
    for name, (number, sources) in _ratios(scene).items():
        keys = [f"physical.{source}" for source in sources]
        latest = max(given_in.get(key, -1) for key in keys)
        if latest < given_in.get(name, 0):
            continue
        if latest == given_in.get(name):
            raise KeyProblem(name, f"{name} also follows from {keys[0]}. Give one or the other.")
        try:
            derived[name] = KEYS[name].read(float(f"{number:.12g}"))
        except KeyProblem as problem:
            raise KeyProblem(keys[0], f"From {', '.join(keys)}: {problem}") from None
    return derived


def _ratios(scene: Scene) -> dict[str, tuple[float, tuple[str, ...]]]:
    """Each dimensionless number with the physical keys that it rests on."""
    from astropy.constants import G

    given = _quantities(scene)
    if "scale_height" in given and "sound_speed" in given:
        raise KeyProblem(
            "physical.sound_speed", "Give physical.scale_height or physical.sound_speed, not both."
        )
    formulas: dict[tuple[str, ...], tuple[str, Callable[..., Quantity]]] = {
        ("binary_mass", "central_mass"): ("disc.q", lambda m, big_m: m / big_m),
        ("scale_height", "distance"): ("disc.h", lambda height, r: height / r),
        ("sound_speed", "distance", "central_mass"): (
            "disc.h",
            lambda speed, r, big_m: speed / (G * big_m / r) ** 0.5,
        ),
        ("separation", "distance", "binary_mass", "central_mass"): (
            "disc.lambda",
            lambda a, r, m, big_m: r / a * (m / big_m) ** (1 / 3),
        ),
    }
    ratios, unused = {}, set(given) - {"surface_density"}
    for sources, (name, formula) in formulas.items():
        if sources[0] not in given:
            continue
        if missing := [f"physical.{source}" for source in sources if source not in given]:
            key = f"physical.{sources[0]}"
            raise KeyProblem(key, f"To set {name}, {key} also needs {' and '.join(missing)}.")
        ratios[name] = float(formula(*map(given.get, sources))), sources
        unused -= set(sources)
    if unused:
        key = f"physical.{min(unused)}"
        partner = "binary_mass" if key.endswith("mass") else "separation or physical.scale_height"
        raise KeyProblem(key, f"{key} sets nothing by itself. Add physical.{partner}.")
    return ratios


def _quantities(scene: Scene) -> dict[str, "Quantity"]:
    given = {}
    for name, text in asdict(scene.physical).items():
        try:
            if text:
                given[name] = parse_quantity(text, _UNITS[name], f"physical.{name}")
        except InputError as error:
            raise KeyProblem(f"physical.{name}", str(error)) from None
    return given
