"""Arrays as users hand them over, checked so that a bad element is named."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_word, printable

Rule = tuple[Callable[[Floats], NDArray[np.bool_]], str]

POSITIVE: Rule = (lambda x: (x > 0) & (x < np.inf), "positive and finite")
NOT_NEGATIVE: Rule = (lambda x: (x >= 0) & (x < np.inf), "zero or positive, and finite")
BOUND: Rule = (lambda x: (x >= 0) & (x < 1), "from 0 to under 1")

_PROGRADE, _RETROGRADE = ("prograde", "1", "+1", "1.0"), ("retrograde", "-1", "-1.0")
_DIMENSIONS = ("2", "3", "2.0", "3.0")


def unwrapped(given: Any, name: str) -> Any:
    """One quantity from a table's column or a list of quantities, and all else as it is.

    NumPy would drop their units, and read what lies under a mask.
    """
    if (mask := np.ma.getmask(given)).any():
        raise InputError(f"{name}{first_index(mask)} is masked. Fill it in, or leave that row out.")
    if getattr(given, "unit", None) is not None:
        return np.asarray(given, dtype=float) * given.unit
    if getattr(given, "dtype", None) == "O" and np.ndim(given):
        given = list(given)
    if isinstance(given, list | tuple) and not all(map(np.isscalar, given)):
        given = [unwrapped(item, f"{name}[{index}]") for index, item in enumerate(given)]
        if (unit := next((x.unit for x in given if _is_quantity(x)), None)) is not None:
            from astropy.units import Quantity  # slow to load, and plain numbers do without

            try:
                return np.array([Quantity(x, subok=True).to_value(unit) for x in given]) * unit
            except (TypeError, ValueError):
                raise InputError(f"{name} mixes {unit} with other units, or with none.") from None
    return given


def numbers(given: ArrayLike, name: str, rule: Rule, unit: str = "") -> Floats:
    """A quantity is converted to `unit`, even from dex or from a ratio such as pc/au."""
    plain = unwrapped(given, name)
    if getattr(getattr(plain, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError(f"{name} is a NumPy date or interval. Give a number or a quantity.")
    if has_unit := _is_quantity(plain):
        try:
            plain = plain.to_value(unit)
        except ValueError:
            wanted = f"a unit like {unit}" if unit else "no unit"
            raise InputError(
                f"{name} is in {str(plain.unit) or 'no unit'}, but needs {wanted}."
            ) from None
    try:
        array = np.asarray(plain.to_value(unit) if hasattr(plain, "to_value") else plain, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {printable(repr(given), 60)}.") from None
    if (bad := ~rule[0](array)).any():
        value = f"{array[bad][0]:g} {unit if has_unit else ''}".strip()
        raise InputError(f"{name}{first_index(bad)} is {value}, but must be {rule[1]}.")
    return array


def _is_quantity(given: Any) -> bool:
    return hasattr(given, "to_value") and hasattr(given, "unit")


def first_index(chosen: Any) -> str:
    """Such as `[2, 0]`, or nothing for a scalar."""
    return str(np.argwhere(chosen)[0].tolist()) if np.ndim(chosen) else ""


def is_retrograde(sense: ArrayLike) -> NDArray[np.bool_]:
    """From the words, or from +1 and −1."""
    given = np.asarray(unwrapped(sense, "sense"))
    if given.dtype.kind in "iuf":
        prograde, retrograde = given == 1, given == -1
    else:
        words = given.astype(str, copy=False)
        prograde, retrograde = words == "prograde", words == "retrograde"
        for word in np.unique(words[~(prograde | retrograde)])[:20]:
            plain = plain_word(word) if word[:1] != "-" else word
            prograde = prograde | (words == word) & (plain in _PROGRADE)
            retrograde = retrograde | (words == word) & (plain in _RETROGRADE)
    if (unknown := ~(prograde | retrograde)).any():
        raise InputError(
            f"sense{first_index(unknown)} must be prograde or retrograde, or +1 or -1, not "
            f"{printable(given[unknown][0], 40)}."
        )
    return np.asarray(retrograde)


def dimensions_of(given: Any, available: tuple[int, ...] = (2, 3)) -> int:
    if np.ndim(given) or (word := str(given).strip().lower().removesuffix("d")) not in _DIMENSIONS:
        raise InputError(f"dimensions must be 2 or 3, not {printable(given, 40)}.")
    if (dimensions := int(word[0])) not in available:
        raise InputError(
            f"The atlas has no {dimensions}D runs. Give dimensions={available[0]}, or use another."
        )
    return dimensions


def broadcast(arrays: dict[str, NDArray]) -> tuple[tuple[int, ...], list[NDArray]]:
    """Their common shape, and each of them spread over it and flattened."""
    try:
        spread = np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.ndim)
        raise InputError(f"These shapes do not broadcast: {shapes}. Make them alike.") from None
    return spread[0].shape, [array.ravel() for array in spread]
