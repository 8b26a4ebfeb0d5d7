"""Stochastic rounding, for sources whose change in one step is near the last digit of an f32.

Rounding to the nearest would lose such a change at every step, and slow cooling would never cool.
Here it is rounded up or down, with odds that make it right on average. The thresholds are a
low-discrepancy sequence in time, so the error stays at a few last digits and a run repeats exactly.
"""

import taichi as ti

from bbh.kernels.data.context import Context, Task
from bbh.kernels.lang.packs import Pack, State, maximum, packed, plus, unpacked
from bbh.kernels.lang.tracing import traced, variable

EXPONENT_BITS = 0x7F800000
PHASE_STEP = 0.7548776662466927
"""Of the threshold, from one substep time to the next: the inverse of the plastic number."""


@traced
def _ulp(value: Pack) -> Pack:
    """The spacing of f32 numbers at `value`."""
    bits = [ti.bit_cast(part, ti.i32) & EXPONENT_BITS for part in unpacked(value)]
    return 2.0**-23 * packed([ti.bit_cast(part, ti.f32) for part in bits])


@traced
def add_unbiased(ctx: Context, task: Task, state: State, change: State, phase: Pack = 0.0) -> State:
    """A `phase` that varies from cell to cell makes their errors cancel in a sum."""
    if ctx.build.precision == "f64":
        return plus(state, change)
    phase = variable(phase + (ctx.rounding_phase + PHASE_STEP * task.time))
    threshold = 0.9999 * (phase - ti.floor(phase))  # under 1, so that a change of 0 stays 0

    def rounded(old: Pack, part: Pack) -> Pack:
        ulp = maximum(_ulp(old), _ulp(part), 1e-30)
        return ulp * ti.floor(part / ulp + threshold)

    return plus(state, [*map(rounded, state, change)])
