"""Many binaries through time at once, each with steps of its own length.

SciPy's integrators would give all of them the step of the one nearest to merging. The method is
the linearly implicit Euler step, extrapolated to fourth order. It keeps its order with any matrix
in place of the Jacobian, and with the true one its steps stay long where the gas stalls a binary.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bbh.evolution.equations import REACHED, Equations, Mask
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Floats

ORDER = 4
EXPLICIT_STEPS = 25
"""Most binaries need no more, and are spared the Jacobian."""
MAX_STEPS = 20_000
JACOBIAN_STEPS = 1e-6 * np.array([[1], [1], [1], [-1]])
"""Opposite for the two masses, so that the mass ratio's kink at 1 cancels when both grow."""


class Progress(NamedTuple):
    """The arrays are updated in place."""

    time: Floats
    state: Floats
    active: Mask
    """A caller may clear an entry, to be done with that binary."""


def integrate(
    equations: Equations, start: Floats, end: Floats, tolerance: float
) -> Iterator[Progress]:
    """Yields after every step, until each binary is at its `end` or has met a fate."""
    state, time = start.copy(), np.zeros_like(end)
    with np.errstate(all="ignore"):
        margin = equations.margins(state).min(axis=0)
    step, rate = np.ones((2, len(end)))
    active = (margin > REACHED) & (end > 0)
    yield Progress(time, state, active)
    for count in range(MAX_STEPS):
        if not (which := np.flatnonzero(active)).size:
            return
        own, here, left = equations.subset(which), state[:, which], end[which] - time[which]
        with np.errstate(all="ignore"):  # a step that overflows is rejected like any other
            slope = own.derivative(here)
            # An eccentricity near zero need not be followed closely.
            weights = np.ones_like(here)
            weights[1] = np.minimum(30 * np.sqrt(expit(here[1])), 1)
            # Steps keep up with a binary that quickens or slows, and the error only trims them.
            earlier, rate[which] = rate[which], abs(slope * weights).max(axis=0) + 1e-300
            wanted = step[which] * (earlier / rate[which]).clip(0.3, 2)
            h = np.minimum(wanted if count else 8 * tolerance**0.5 / rate[which], left)
            orders = _changes(own, here, slope, h, count >= EXPLICIT_STEPS)
            change, error = orders[-1], _error(orders * weights) / tolerance
            before, after = margin[which], own.margins(here + change).min(axis=0)
            step[which] = h * (0.8 * error ** (-1 / ORDER)).clip(0.2, 5)
            overshot = (error <= 1) & (after < -REACHED)
            step[which[overshot]] = (h * np.maximum(before / (before - after), 0.1))[overshot]
        accepted = (error <= 1) & ~overshot
        moved, arrived = which[accepted], (h >= left)[accepted]
        state[:, moved] += change[:, accepted]
        time[moved] = np.where(arrived, end[moved], time[moved] + h[accepted])
        margin[moved] = after[accepted]
        active[moved] = ~arrived & (after[accepted] > REACHED)
        yield Progress(time, state, active)
    raise RunError("The orbit could not be followed to its end. Try a shorter time.")


def _changes(equations: Equations, here: Floats, slope: Floats, h: Floats, stiff: bool) -> Floats:
    """Of the state in one step, from the first order to the highest."""
    jacobian = None
    if stiff:  # only the orbit's rows: it can settle, while the masses grow on
        perturbed = np.hstack(list(here + JACOBIAN_STEPS * np.eye(4)[:, :, None]))
        slopes = equations.subset(np.tile(np.arange(len(h)), 4)).derivative(perturbed)
        jacobian = (slopes.reshape(4, 4, -1) - slope[:, None])[:2] / JACOBIAN_STEPS
    above: list[Floats] = []
    for count in range(1, ORDER + 1):
        change = _euler(slope, h / count, jacobian)
        for _ in range(count - 1):
            change += _euler(equations.derivative(here + change), h / count, jacobian)
        row = [change]
        for k, coarser in enumerate(above, 1):  # Aitken and Neville's table
            row.append(row[-1] + (row[-1] - coarser) * (count - k) / k)
        above = row
    return np.array(above)


def _error(orders: Floats) -> Floats:
    first, last = abs(orders[[0, -2]] - orders[-1]).max(axis=1)
    # Across the place where the gas stops, the higher orders can agree on no change at all.
    excess = first - abs(orders[0]).max(axis=0) / 2
    return np.nan_to_num(np.maximum(last, excess), nan=np.inf)


def _euler(slope: Floats, h: Floats, jacobian: Floats | None) -> Floats:
    """Solves (1 − h J) change = h slope."""
    change = h * slope
    if jacobian is not None:
        (aa, ae), (ea, ee) = np.eye(2)[:, :, None] - h * jacobian[:, :2]
        x, y = change[:2] + h * (jacobian[:, 2:] * change[2:]).sum(axis=1)
        change[:2] = np.array([ee * x - ae * y, aa * y - ea * x]) / (aa * ee - ae * ea)
    return change
