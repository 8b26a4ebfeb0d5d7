"""β-cooling: d(P/Σ)/dt = −(P/Σ − its far value) / t_cool, as in Gammie (2001).

The decay over a step is exact, so the cooling time may be far shorter than the step.
"""

import math
from typing import Any

from bbh.scenes.keys import Key
from bbh.scenes.sources import Evolve, Primitives, Surroundings

key = Key(
    "gas.cooling_time", 0.0, "In which P/Σ relaxes to its far value; 0 is off", 0, 1e9, "{time}"
)
IS_SHARED, IS_INSTANT = True, False


def apply(gas: Primitives, here: Surroundings, time: Any, dt: Any, maths: Any) -> Primitives:
    cooled = gas.density * here.far.pressure / here.far.density
    return Primitives(pressure=(gas.pressure - cooled) * maths.expm1(0 - dt / time))


def check(evolve: Evolve) -> float:
    """The error of a uniform gas's pressure, when the cooling takes many steps or far under one."""
    return max(
        abs(evolve(time, lambda x, y: (2, 0.3, 0, 6), 0.2, 0).pressure / expected - 1).max()
        for time in (0.1, 1e-9)
        for expected in [2 + 4 * math.exp(-0.2 / time)]
    )
