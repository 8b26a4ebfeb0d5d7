"""Arrays as users hand them over, checked so that a bad one is named."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_word, printable

Rule = tuple[Callable[[Floats], NDArray[np.bool_]], str]

POSITIVE: Rule = (lambda x: (x > 0) & (x < np.inf), "positive and finite")
NOT_NEGATIVE: Rule = (lambda x: (x >= 0) & (x < np.inf), "zero or positive, and finite")
BOUND: Rule = (lambda x: (x >= 0) & (x < 1), "from 0 to under 1")


def numbers(given: ArrayLike, name: str, rule: Rule) -> Floats:
    try:
        # A ratio of astropy quantities may still be in pc/au.
        plain = given.to_value("") if hasattr(given, "to_value") else given
        array = np.asarray(plain, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be numbers with no unit, not {printable(repr(given), 60)}."
        ) from None
    if not (good := rule[0](array)).all():
        index = [int(i) for i in np.argwhere(~good)[0]] if array.ndim else ""
        raise InputError(f"{name}{index} is {array[~good][0]:g}, but must be {rule[1]}.")
    return array


def is_retrograde(sense: ArrayLike) -> NDArray[np.bool_]:
    """From the words, or from +1 and −1."""
    given = np.asarray(sense)
    if given.dtype.kind in "if":
        forward, backward = given == 1, given == -1
    else:
        words = given.astype(str, copy=False)
        forward, backward = words == "prograde", words == "retrograde"
        for word in np.unique(words[~(forward | backward)])[:20]:
            forward = forward | (words == word) & (plain_word(word) == "prograde")
            backward = backward | (words == word) & (plain_word(word) == "retrograde")
    if (unknown := ~(forward | backward)).any():
        word = printable(given[unknown][0], 40)
        raise InputError(f"sense must be prograde or retrograde, or +1 or -1, not {word}.")
    return np.asarray(backward)


def broadcast(arrays: dict[str, NDArray]) -> tuple[tuple[int, ...], list[NDArray]]:
    """Their common shape, and each of them spread over it and flattened."""
    try:
        spread = np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.ndim)
        raise InputError(f"These shapes do not broadcast: {shapes}. Make them alike.") from None
    return spread[0].shape, [array.ravel() for array in spread]
