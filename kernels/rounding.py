"""Stochastic rounding, for sources whose change in one step is near the last digit of an f32.

Rounding to the nearest would lose such a change at every step, and slow cooling would never cool.
Here it is rounded up or down, with odds that make it right on average. The thresholds are a
low-discrepancy sequence in time, so the error stays at a few last digits and a run repeats exactly.
"""

import taichi as ti

from bbh.kernels.memory import Box, Order
from bbh.kernels.packs import Pack, Quad, elements, most, traced, vector

EXPONENT_BITS = 0x7F800000
STEP_PHASE = 0.7548776662466927
"""Of the threshold, from one substep time to the next: the inverse of the plastic number."""


@traced
def _last_digit(value: Pack) -> Pack:
    """The spacing of f32 numbers at `value`."""
    bits = [ti.bit_cast(part, ti.i32) & EXPONENT_BITS for part in elements(value)]
    return 2.0**-23 * vector([ti.bit_cast(part, ti.f32) for part in bits])


@traced
def add_unbiased(box: Box, order: Order, state: Quad, change: Quad) -> Quad:
    if box.build.precision == "f32":
        phase = box.rounding_phase + STEP_PHASE * order.middle
        threshold, rounded = phase - ti.floor(phase), []
        for old, part in zip(state, change, strict=True):
            digit = most(most(_last_digit(old), _last_digit(part)), 1e-30)
            # Under 1, so that a change of 0 stays 0.
            rounded.append(digit * ti.floor(part / digit + 0.9999 * threshold))
        change = rounded
    return [old + part for old, part in zip(state, change, strict=True)]
