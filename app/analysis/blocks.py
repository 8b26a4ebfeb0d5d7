"""The error of a time average, from its means over blocks of whole orbits.

Such blocks cancel whatever repeats with the orbit, which is most of the variance and none of the
uncertainty. Their scatter, widened for the correlation between neighbours, gives the error.
"""

import math
from dataclasses import dataclass

import numpy as np

from bbh.analysis.measurement import Measurement
from bbh.store.contents import Floats

MIN_ORBITS = 4
"""A shorter window is cut into equal parts, whose scatter includes the orbital variation."""

MAX_BLOCKS = 256
PARTS_OF_A_SHORT_WINDOW = 8
BLOCKS_PER_FITTED_TERM = 4


@dataclass(frozen=True)
class Blocks:
    """Equal blocks that end with the window. The first interval may be a shorter remainder."""

    edges: Floats
    count: int
    whole_orbits: bool
    model: Floats
    """(count, term): a constant, then the waves that the blocks do not cancel."""

    def mean(self, values: Floats) -> Measurement:
        """The mean over the window of a quantity, given its mean in each interval."""
        value = self._average(values)
        level, error = _fit(self.model, values[-self.count :])
        # An unfinished cycle shifts the window's mean off the long-term level by a known amount.
        return Measurement(value, math.hypot(error, value - level[0]))

    def ratio(self, top: Floats, bottom: Floats) -> Measurement:
        """⟨top⟩ / ⟨bottom⟩, with the error to first order, so that shared noise cancels."""
        scale = self._average(bottom)
        if scale == 0:
            return Measurement(math.nan, math.nan)
        value = self._average(top) / scale
        return Measurement(value, self.mean((top - value * bottom) / scale).error)

    def drift(self, values: Floats) -> Measurement:
        """How much a fitted line rises from the window's first half to its second."""
        ramp = (np.arange(self.count) + 0.5) / self.count * 2 - 1
        # With the bend fitted too, a dying transient does not pass for noise.
        terms, error = _fit(np.column_stack([self.model, ramp**2, ramp]), values[-self.count :])
        return Measurement(float(terms[-1]), error * math.sqrt(3))

    def _average(self, values: Floats) -> float:
        return float(np.average(values, weights=np.diff(self.edges)))


def cut_into_blocks(
    window: tuple[float, float], rows: int, period: float | None, beats: tuple[float, ...] = ()
) -> Blocks:
    """Blocks of whole `period`s. `beats` are angular frequencies that survive such a mean."""
    start, stop = window
    orbits = math.floor((stop - start) / period + 1e-9) if period else 0
    if not period or orbits < MIN_ORBITS:
        count = min(rows, PARTS_OF_A_SHORT_WINDOW if period else 32)
        return Blocks(np.linspace(start, stop, count + 1), count, False, np.ones((count, 1)))

    orbits_each = math.ceil(orbits / MAX_BLOCKS)
    count, length = orbits // orbits_each, orbits_each * period
    edges = stop - length * np.arange(count, -1, -1)
    if edges[0] - start > 1e-6 * length:
        edges = np.append(start, edges)
    return Blocks(edges, count, True, _model(count, [beat * length for beat in beats]))


def _model(count: int, turns_per_block: list[float]) -> Floats:
    """A constant, and each wave that so many blocks can tell from it and from the others."""
    index = np.arange(count)
    terms, taken = [np.ones(count)], [0.0]
    for turn in turns_per_block:
        aliased = abs(math.remainder(turn, math.tau))
        distinct = all(abs(aliased - other) * count >= math.tau for other in taken)
        if distinct and (len(terms) + 2) * BLOCKS_PER_FITTED_TERM <= count:
            terms += [np.cos(aliased * index), np.sin(aliased * index)]
            taken.append(aliased)
    return np.column_stack(terms)


def _fit(model: Floats, values: Floats) -> tuple[Floats, float]:
    """The least-squares terms, and the standard error of a mean of what they leave."""
    terms = np.linalg.lstsq(model, values)[0].astype(np.float64)
    residuals = values - model @ terms
    count, fitted = model.shape
    squares = float(residuals @ residuals)
    if squares == 0:
        return terms, 0.0
    tau = _correlation_time(residuals)
    # Each fitted term takes up to `tau` blocks' worth of variance away with it.
    freedom = max(count - fitted * tau, (count - fitted) / 2, 1)
    return terms, math.sqrt(squares / freedom * tau / count)


def _correlation_time(residuals: Floats) -> float:
    """How many blocks make one independent sample: the larger of two estimates."""
    count = len(residuals)
    rho = np.correlate(residuals, residuals, "full")[count - 1 :] / (residuals @ residuals)
    # Geyer's sum of neighbouring lags while they stay positive finds a slow tail under fast noise.
    pairs = rho[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    summed = 2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1
    # In a short series the first lag alone does better, once its bias is taken out.
    first = min(rho[1] + (1 + 3 * rho[1]) / count, 0.99)
    return float(np.clip(max(summed, (1 + first) / (1 - first)), 1, max(count / 2, 1)))
