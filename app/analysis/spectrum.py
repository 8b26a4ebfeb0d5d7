"""The Lomb-Scargle periodogram of a curve."""

import math

import numpy as np

from bbh.analysis.averages import integral_to
from bbh.store.contents import Floats

SAMPLE_SPACING = 0.2
"""In 1/Ω_b. The spectrum reaches 15 Ω_b, and loses 1.3% of the power at 2 Ω_b."""

MIN_SAMPLES = 16


def periodogram(t: Floats, dt: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Angular frequencies, and the share of the variance that a sine of each explains.

    The rows tile the time axis, so they can be averaged onto an even grid. There Lomb and
    Scargle's sums are one FFT and a closed form, whatever the length of the run.
    """
    start, stop = t[0] - dt[0], t[-1]
    count = max(math.ceil((stop - start) / SAMPLE_SPACING), MIN_SAMPLES)
    edges, step = np.linspace(start, stop, count + 1, retstep=True)
    samples = np.diff(integral_to(t, dt, values - np.average(values, weights=dt), edges)) / step

    padded = 2 ** max(math.ceil(math.log2(3 * count)), 15)
    lowest = math.ceil(padded / count)  # one cycle in the window
    turn = np.arange(lowest, padded // 2 - lowest) * math.tau / padded
    # With time counted from the middle, the sines and cosines are orthogonal.
    sums = np.fft.rfft(samples, padded)[lowest : lowest + len(turn)]
    sums *= np.exp(0.5j * turn * (count - 1))
    overlap = np.sin(count * turn) / np.sin(turn)
    power = 2 * (sums.real**2 / (count + overlap) + sums.imag**2 / (count - overlap))
    varies = np.ptp(values) > 0
    return turn / step, power / (samples @ samples) if varies else np.zeros_like(power)


def dominant_frequency(t: Floats, dt: Floats, values: Floats) -> float | None:
    """The angular frequency of the highest peak; None for a constant."""
    frequency, power = periodogram(t, dt, values)
    return float(frequency[power.argmax()]) if power.any() else None
