"""Labels for a colour bar, in figures and in the viewer."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bbh.store.contents import Floats

MAX_TICKS = 6


def colour_bar_ticks(
    limits: tuple[float, float], length: float, to_scale: Callable[[ArrayLike], Floats] = np.log10
) -> dict[float, str]:
    """Round values and their labels: as many as fit a bar of `length` digits without crowding."""
    low, high = to_scale(limits)
    largest = math.ceil(math.log10(max(map(abs, limits))))
    values = [x * 10.0**n for x in (1, 3, 2, 5, 1.5, 7) for n in range(largest, largest - 12, -1)]
    if limits[0] <= 0:
        values = [0.0, *(sign * value for value in values for sign in (1, -1))]
    places: dict[float, float] = {}
    for value, place in zip(values, (to_scale(values) - low) / (high - low) * length, strict=True):
        if -1e-4 <= place <= length + 1e-4 and all(
            abs(place - other) >= max(length / MAX_TICKS, len(_label(value) + _label(x)) / 2 + 2)
            for x, other in places.items()
        ):
            places[value] = place
    return {value: _label(value) for value in (sorted(places) if len(places) > 1 else limits)}


def _label(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")
