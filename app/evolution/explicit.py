"""A quick explicit integrator, which takes nearly all of a population through its step.

A binary's rates span many decades, so time is a poor independent variable. Here it is a fifth row
of the state, and the steps are along the arc length of the whole (a Sundman transformation), on
which the solution is nearly straight. The method is Bogacki and Shampine's pair of orders 3 and 2,
in single precision. Only the change of a state is rounded to that.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from bbh.evolution.equations import Equations, Indices, Mask
from bbh.scenes.setup import Floats

TOLERANCE = 2e-3
MAX_STEPS = 50
"""Most binaries need under twenty. One that the gas stalls needs an implicit method."""
MAX_CHANGE = 1.0
"""Of ln a in a step. A longer one could pass over the onset of the waves unnoticed."""
CHUNK = 16384
"""Binaries at a time, so that their arrays stay in the cache."""
CLEAR_OF_FATES = 1e-4
"""A smaller margin is left to double precision."""
CLEAR_OF_HORIZONS = 2.0
"""The margin from which the horizons touch at Peters's time to a = 0."""


class Population:
    """Binaries on their way from `start`, each for its own `duration`."""

    def __init__(self, equations: Equations, start: Floats, duration: Floats) -> None:
        self._equations, count = equations.in_single_precision(), len(duration)
        self._start, self._duration = start.astype("f4"), duration.astype("f4")
        self._step, self._tangent = np.full(count, 0.5, "f4"), np.zeros((5, count), "f4")
        self.change = np.zeros((5, count), "f4")
        """Of the state, and then the share of the duration that has passed."""
        self.merged, self.extrapolated, self._active, self._rejected = np.zeros((4, count), bool)

    def advance(self) -> None:
        """Until each has merged or has no time left, or is stiff or about to meet another fate."""
        for own in _chunks(np.flatnonzero(self._duration)):
            equations, here = self._equations.subset(own), self._start.take(own, axis=1)
            tangent, rates = _tangent(equations, here, self._duration[own])
            self._move(own, equations, here, self.change.take(own, axis=1), tangent, rates)
        for _ in range(MAX_STEPS):
            for own in _chunks(np.flatnonzero(self._active)):
                self._try_step(own)

    def _try_step(self, own: Indices) -> None:
        equations, duration = self._equations.subset(own), self._duration[own]
        before, k_1 = self.change.take(own, axis=1), self._tangent.take(own, axis=1)
        here = self._start.take(own, axis=1) + before[:4]
        h = np.minimum(self._step[own], MAX_CHANGE / abs(k_1[0]))
        h = np.minimum(h, 1.2 * (1 - before[4]) / k_1[4])  # the last goes too far, and is cut back
        k_2, _ = _tangent(equations, here + h / 2 * k_1[:4], duration)
        k_3, _ = _tangent(equations, here + 3 / 4 * h * k_2[:4], duration)
        change = h * (2 / 9 * k_1 + 1 / 3 * k_2 + 4 / 9 * k_3)
        k_4, rates = _tangent(equations, here + change[:4], duration)

        errors = abs(5 / 72 * k_1 - 1 / 12 * k_2 - 1 / 9 * k_3 + 1 / 8 * k_4)
        errors[1] *= np.minimum(30 * np.exp(here[1] / 2), 1)  # a small e matters little
        errors[4] /= np.minimum(passed := before[4] + change[4], 1)
        error = np.fmin(h * errors.max(axis=0) / TOLERANCE, 1e9)  # an overflow is rejected too
        factor = (0.8 / np.cbrt(error)).clip(0.2, 3)
        self._step[own] = h * np.where(self._rejected[own], np.minimum(factor, 1), factor)
        self._rejected[own] = error > 1

        last = np.flatnonzero((error <= 1) & (passed >= 1))
        ends = (x.take(last, axis=1) for x in (change, h * k_1, h * k_4))
        change[:, last] = _cut(1 - before[4, last], *ends)
        after = before + change
        after[4, last] = 1
        self._move(own, equations, here + change[:4], after, k_4, rates, error <= 1)

    def _move(
        self,
        own: Indices,
        equations: Equations,
        state: Floats,
        change: Floats,
        tangent: Floats,
        rates: Floats,
        accepted: Mask | bool = True,
    ) -> None:
        margins, passed, (gas, waves, growth) = equations.margins(state), change[4], rates
        moved = accepted & (margins.min(axis=0) > CLEAR_OF_FATES)
        # The end of a plunge would take most of the steps, and the gas no longer changes its time.
        plunging = np.flatnonzero(moved & (waves > gas) & (passed < 1))
        left = _peters_time(state[1, plunging]) / waves[plunging]
        doubt = np.where(margins[0, plunging] > CLEAR_OF_HORIZONS, gas[plunging] * left, 1)
        total = passed[plunging] + left
        ends = (total < 1) & (doubt * left < TOLERANCE * total)
        ends &= growth[plunging] * left < TOLERANCE  # or the masses would miss their last gain
        passed[plunging[ends]], merged = total[ends], own[plunging[ends]]

        self._active[own] = np.where(accepted, moved & (passed < 1), True)
        self._active[merged], self.merged[merged] = False, True
        within = np.flatnonzero(moved & ~self.extrapolated[own])
        outside = equations.subset(within).outside(state.take(within, axis=1))
        self.extrapolated[own[within]] = outside.any(axis=0)
        own = own[kept := np.flatnonzero(moved)]
        for stored, rows in ((self.change, change), (self._tangent, tangent)):
            for old, new in zip(stored, rows, strict=True):  # quicker than indexing in 2D
                old[own] = new[kept]


def _chunks(which: Indices) -> Iterator[Indices]:
    return (which[first : first + CHUNK] for first in range(0, len(which), CHUNK))


def _tangent(equations: Equations, state: Floats, duration: Floats) -> tuple[Floats, Floats]:
    """The derivative by the arc length; and the rates of the gas, the waves and the growth."""
    gas, waves = (rates * duration for rates in equations.terms(state))
    slope = np.concatenate([gas[:2] + waves, gas[2:], np.ones_like(gas[:1])])
    length = np.sqrt((slope * slope).sum(axis=0))
    return slope / length, np.array([abs(gas).sum(axis=0), -waves[0], gas[2:].max(axis=0)])


def _cut(time: Floats, change: Floats, first: Floats, last: Floats) -> Floats:
    """The part of a step that takes this time, on the cubic with the slopes at its ends."""
    square, cube = 3 * change - 2 * first - last, first + last - 2 * change
    x = time / change[4]
    for _ in range(4):  # Newton's method
        excess = x * (first[4] + x * (square[4] + x * cube[4])) - time
        x = (x - excess / (first[4] + x * (2 * square[4] + 3 * x * cube[4]))).clip(0, 1)
    return x * (first + x * (square + x * cube))


def _peters_time(log_odds: Floats) -> Floats:
    """The time to merge by waves alone, in units of a/|ȧ|: from 1/4 if circular to 2 as e → 1."""
    return np.interp(1 / np.sqrt(1 + np.exp(log_odds)), *_peters_table())


@cache
def _peters_table() -> tuple[Floats, Floats]:
    """Equation 5.14 of Peters (1964), against √(1 − e²), by the midpoint rule in that."""
    root = np.linspace(0, 1, 130)[1:-1]
    e2 = 1 - root**2
    inner = root + (1 - root) * (share := (np.arange(500)[:, None] + 0.5) / 500) ** 2
    x2 = 1 - inner**2
    integrand = (x2 / e2) ** (5 / 19) * ((304 + 121 * x2) / (304 + 121 * e2)) ** (1181 / 2299)
    integral = (1 - root) * np.mean(2 * share * integrand / inner**2, axis=0)
    factor = root / e2 * (1 + 73 / 24 * e2 + 37 / 96 * e2**2) / (1 + 121 / 304 * e2)
    return np.r_[0, root, 1], np.r_[2, 12 / 19 * factor * integral, 1 / 4]
