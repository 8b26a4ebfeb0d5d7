"""Masses, lengths and speeds as astronomers type them, or paste them from a paper."""

import re
import warnings
from typing import TYPE_CHECKING

from bbh.scenes.errors import InputError
from bbh.scenes.values import plain_notation, printable, read_number

if TYPE_CHECKING:
    from astropy.units import Quantity

_SUN = r"_?\s?(suns?|sol(ar)?|odot|☉|⊙|ʘ)"
_SPELLINGS = {
    rf"solar[ _-]?mass(es)?|m{_SUN}": "solMass",
    rf"solar[ _-]?radi(us|i)|r{_SUN}": "solRad",
    r"a\.?u\.?|astronomical units?": "au",
    r"pc|parsecs?": "pc",
    r"kpc|kiloparsecs?": "kpc",
    r"milliparsecs?": "mpc",
    r"(light|lt)[ _-]?(years?|yr)|ly": "lyr",
    r"(light|lt)[ _-]?d(ays?)?|ld": "86400 lsec",
    r"km ?(/ ?s(ec)?|s\^?-1)|kmps": "km/s",
    r"g ?(/ ?cm\^?2|cm\^?-2)": "g/cm2",
}
_GRAVITATIONAL_RADII = {
    r"r_?g(rav)?|gravitational radi(us|i)|g ?m ?/ ?c\^?2": 1,
    r"r_?s(ch|chw)?|schwarzschild radi(us|i)": 2,
}
_NUMBER_AND_UNIT = re.compile(
    r"([+-]?(?:(?:[\d.,]+\*)?10\^[+-]?[\d.]+|[\d.,]+(?:[ed][+-]?\d+)?))\s*[*×·]?\s*(.*)", re.I
)


def parse_quantity(
    text: str, unit: str, what: str, central_mass: "Quantity | None" = None
) -> "Quantity":
    """A positive quantity such as "1e5 g/cm^2", converted to `unit`; `what` names it in errors.

    Rg and Rs are those of `central_mass`.
    """
    shown = f"{what} = {printable(text, 60)}"
    parts = _NUMBER_AND_UNIT.fullmatch(plain_notation(text[:100]))
    if not parts or not parts[2]:
        raise InputError(f'{shown} needs a number and a unit, such as "1 {unit}".')
    try:
        number = read_number(parts[1])
    except ValueError as cause:
        raise InputError(f"{shown} {cause}.") from None
    if gravitational_radii(text) and central_mass is None and unit in ("pc", "au"):
        raise InputError(f"{shown} is in radii of the central mass, so give that mass too.")
    try:
        with warnings.catch_warnings(action="ignore"):
            quantity = (number * _unit(parts[2], central_mass)).to(unit)
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f'{shown} is not in a unit like {unit}. Write "1.5e3 {unit}".') from None
    if not 1e-100 < quantity.value < 1e100:
        raise InputError(f"{shown} must be positive, and of an astronomical size.")
    return quantity


def gravitational_radii(text: str) -> int:
    """The unit that ends `text` in G M/c²: 1 for Rg, 2 for Rs, and 0 for any other."""
    plain = plain_notation(text[:100])
    sizes = _GRAVITATIONAL_RADII.items()
    return next((n for name, n in sizes if re.search(rf"(?<![a-z_])({name})$", plain, re.I)), 0)


def _unit(typed: str, central_mass: "Quantity | None") -> "Quantity":
    from astropy import units  # half a second, so only when asked for
    from astropy.constants import G, c

    for pattern, size in _GRAVITATIONAL_RADII.items():
        if central_mass is not None and re.fullmatch(pattern, typed, re.I):
            return size * G * central_mass / c**2
    if re.match(r"[\d.*×x]", typed):  # astropy would take "1 000 pc" for a product
        raise ValueError
    for pattern, name in _SPELLINGS.items():
        typed = re.sub(rf"(?<![a-z])({pattern})(?![a-z\d])", name, typed, flags=re.I)
    return 1 * units.Unit(typed)
