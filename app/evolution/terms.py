"""One physical term from a user, as text or an astropy quantity."""

from contextlib import suppress
from typing import TypeAlias

from astropy.units import Quantity

from bbh.scenes.errors import InputError
from bbh.scenes.physical import parse_quantity
from bbh.scenes.values import printable, read_number

Term: TypeAlias = str | Quantity


def in_si(
    term: Term, unit: str, what: str, central_mass: float | None = None, may_be_zero: bool = False
) -> float:
    """`unit` is the example that a message gives, and `central_mass`, in kg, that of Rg."""
    if isinstance(term, Quantity):
        if not term.isscalar:
            raise InputError(f"{what} must be one value. For many binaries, use step_binaries.")
        term = f"{float(term.value)!r} {term.unit}"
    with suppress(ValueError, IndexError):
        if may_be_zero and read_number(str(term).split()[0]) == 0:
            return 0.0
    mass = None if central_mass is None else Quantity(central_mass, "kg")
    quantity = parse_quantity(str(term), unit, what, mass)
    if not 1e-20 < quantity.value < 1e20:
        raise InputError(f"{what} = {printable(term, 60)} is not of an astronomical size.")
    return float(quantity.si.value)


def pure_number(term: object, what: str, low: float, high: float) -> float:
    shown = f"{what} = {printable(term, 60)}"
    try:
        number = read_number(term)
    except ValueError as cause:
        raise InputError(f"{shown} {cause}.") from None
    if not low <= number <= high:
        raise InputError(f"{shown} must be from {low:g} to {high:g}.")
    return number


def shown(value: float, unit: str) -> str:
    """From SI."""
    return f"{value / Quantity(1, unit).si.value:.3g} {unit}"
