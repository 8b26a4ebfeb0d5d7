"""One physical value from a user, as text or an astropy quantity."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from astropy.units import Quantity

from bbh.atlas.arguments import Rule, numbers, unwrapped
from bbh.scenes.errors import InputError
from bbh.scenes.physical import parse_quantity
from bbh.scenes.values import printable, read_number

Scalar: TypeAlias = str | Quantity

YEAR, AU, SUN = (float(Quantity(1, unit).si.value) for unit in ("yr", "au", "Msun"))

ASTRONOMICAL: Rule = (lambda x: (x > 1e-20) & (x < 1e20), "positive, and of an astronomical size")
ZERO_OR_MORE: Rule = (lambda x: (x >= 0) & (x < 1e20), "zero or positive, and under 1e20")


def in_si(
    given: Scalar, unit: str, what: str, central_mass: Any = None, rule: Rule = ASTRONOMICAL
) -> float:
    """`rule` holds in `unit`, which a message gives as its example. Rg is of `central_mass` kg."""
    if not isinstance(given := _one(given, what), Quantity):
        with suppress(ValueError, IndexError):
            if rule[0](np.zeros(())) and read_number(str(given).split()[0]) == 0:
                return 0.0
        mass = None if central_mass is None else Quantity(central_mass, "kg")
        given = parse_quantity(str(given), unit, what, mass)
    return float(Quantity(numbers(given, what, rule, unit), unit).si.value)


def pure_number(given: object, what: str, low: float, high: float) -> float:
    shown, rule = f"{what} = {printable(given, 60)}", f"from {low:g} to {high:g}"
    if isinstance(given := _one(given, what), Quantity):
        given = float(numbers(given, what, (np.isfinite, rule)))
    try:
        number = read_number(given)
    except ValueError as cause:
        raise InputError(f"{shown} {cause}.") from None
    if not low <= number <= high:
        raise InputError(f"{shown} must be {rule}.")
    return number


def _one(given: Any, what: str) -> Any:
    if isinstance(given := unwrapped(given, what), list | tuple) or np.ndim(given):
        raise InputError(f"{what} must be one value. For many binaries, use step_binaries.")
    return given[()] if isinstance(given, np.ndarray) else given


def shown(value: float, unit: str) -> str:
    """From SI."""
    return f"{value / Quantity(1, unit).si.value:.3g} {unit}"
