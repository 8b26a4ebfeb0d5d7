"""Which orbits the central mass's tide would break, if they were not prescribed."""

import numpy as np
from numpy.typing import ArrayLike

from bbh.scenes.setup import Floats


def stable_lambda(eccentricity: Floats, is_retrograde: ArrayLike) -> Floats:
    """The λ from which an orbit with no gas lasts for 30 orbits, wherever its apsides point.

    These lines follow integrations of Hill's equations, which `tests/atlas/test_tide.py` repeats.
    """
    return np.where(is_retrograde, 2 + eccentricity, 3.4 + 0.4 * eccentricity)
