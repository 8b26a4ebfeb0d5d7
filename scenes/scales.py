"""The scales of a problem's flow, to which the solver's floors and limits are proportional."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_CONTRAST = 1e8
"""Gas that is this many times thinner or colder than the rest is a vacuum, and sets no scale."""


class Scales(NamedTuple):
    density: float
    """Of the thinnest gas."""
    sound_speed: float
    """Of the coldest gas."""
    max_speed: float
    """Of any wave, relative to the wind."""
    rate: float
    """At which the box or the bodies turn, whichever is faster; 0 if neither does."""
    is_measured: bool = False
    """Or else they are the problem's units."""


def measure_scales(flows: Iterable[NDArray[np.float64]], gamma: float, rate: float) -> Scales:
    """Each flow is an array of the density, the velocity relative to the wind, and the pressure."""
    density, *velocity, pressure = np.hstack([flow.reshape(len(flow), -1) for flow in flows])
    thinnest = max(density.min(), density.max() / MAX_CONTRAST)
    sound_squared = gamma * pressure / np.maximum(density, thinnest)
    in_gas = sound_squared[density >= thinnest]
    coldest = max(in_gas.min(), in_gas.max() / MAX_CONTRAST)
    fastest = np.max(np.sqrt(sound_squared) + np.hypot.reduce(velocity))
    return Scales(float(thinnest), float(np.sqrt(coldest)), float(fastest), rate, True)
