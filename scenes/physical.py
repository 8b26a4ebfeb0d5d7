"""Masses, lengths and speeds as astronomers type them, and the q, h and λ that they imply."""

import re
import warnings
from collections.abc import Collection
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


def disc_values(scene: Scene, given: Collection[str]) -> dict[str, Value]:
    """The disc keys that follow from `scene.physical`, once the keys `given` have been set."""
    if not any(name.startswith("physical.") and scene.value(name) for name in given):
        return {}
    derived = {}
    for name, (number, sources) in _ratios(scene).items():
        origin = " and ".join(f"physical.{source}" for source in sources)
        if not any(f"physical.{source}" in given for source in sources):
            continue
        if name in given:
            raise KeyProblem(name, f"{name} also follows from {origin}. Give one or the other.")
        try:
            derived[name] = KEYS[name].read(float(f"{number:.12g}"))
        except KeyProblem as problem:
            raise KeyProblem(f"physical.{sources[0]}", f"From {origin}, {problem}") from None
    return derived


def _ratios(scene: Scene) -> dict[str, tuple[float, tuple[str, ...]]]:
    """Each dimensionless number with the physical keys that it rests on."""
    from astropy.constants import G

    def quantity(name: str) -> "Quantity":
        key = f"physical.{name}"
        if not scene.value(key):
            raise KeyProblem(
                key, f'The other physical keys need {key}, such as "1 {_UNITS[name]}".'
            )
        try:
            return parse_quantity(str(scene.value(key)), _UNITS[name], key)
        except InputError as error:
            raise KeyProblem(key, str(error)) from None

    physical, masses = scene.physical, ("binary_mass", "central_mass")
    q = float(quantity("binary_mass") / quantity("central_mass"))
    ratios: dict[str, tuple[float, tuple[str, ...]]] = {"disc.q": (q, masses)}
    if physical.distance:
        quantity("distance")
    if physical.separation:
        hill = float(quantity("distance") / quantity("separation")) * q ** (1 / 3)
        ratios["disc.lambda"] = hill, ("separation", "distance", *masses)
    if physical.scale_height and physical.sound_speed:
        raise KeyProblem(
            "physical.sound_speed", "Give physical.scale_height or physical.sound_speed, not both."
        )
    if physical.scale_height:
        h = float(quantity("scale_height") / quantity("distance"))
        ratios["disc.h"] = h, ("scale_height", "distance")
    if physical.sound_speed:
        kepler_speed = (G * quantity("central_mass") / quantity("distance")) ** 0.5
        h = float(quantity("sound_speed") / kepler_speed)
        ratios["disc.h"] = h, ("sound_speed", "distance", "central_mass")
    return ratios
