"""Locally isothermal gas: P/Σ = −Φ/Mach², with the softened potential of all bodies.

The step before it has γ = 1.001, so gas keeps its temperature while it moves.
"""

from typing import Any

import numpy as np

from bbh.scenes.keys import Key
from bbh.scenes.sources import Evolve, Primitives, Surroundings

key = Key("gas.mach", 10.0, "The orbital speed over the sound speed, R/H", 2, 50)
IS_SHARED, IS_INSTANT = False, True
GAMMA = 1.001


def apply(gas: Primitives, here: Surroundings, mach: Any, dt: Any, maths: Any) -> Primitives:
    return Primitives(pressure=gas.density * here.depth / (mach * mach) - gas.pressure)


def check(evolve: Evolve) -> float:
    """The error of the temperature round a body."""
    gas = evolve(3.0, lambda x, y: (1, 0, 0, 1), 0.05, 0.5)
    expected = 0.5 / np.sqrt(gas.x**2 + gas.y**2 + 0.2**2) / 3.0**2
    return abs(gas.pressure / gas.density / expected - 1).max()
