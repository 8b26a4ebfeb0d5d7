"""First-order flux correction: the faces of a cell whose update failed get first-order HLLE fluxes.

The new fluxes replace the old in the scratch, so the neighbours and the flux registers see the
fluxes that were really applied, and nothing is lost. Floors come only after that, and are counted.
"""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.data.reductions import count_event, reduce_gain
from bbh.kernels.data.step import FLUID, Step
from bbh.kernels.data.tables import Event, Reduction, Scratch
from bbh.kernels.hydro.eos import MIN_DENSITY_RATIO, apply_floors, is_physical, vector_of
from bbh.kernels.hydro.fluxes import scratch_stencil, source_stencil
from bbh.kernels.hydro.riemann import face_flux, max_sound_speed
from bbh.kernels.lang.packs import (
    Mask,
    Pack,
    State,
    any_lane,
    dot,
    lane_sum,
    maximum,
    minus,
    ones_where,
    where,
)
from bbh.kernels.lang.tracing import traced, when

HUGE = 1e30
"""Fast math folds a test for NaN away, so a value is finite if it is under this."""


@traced
def _fails(step: Step, row: int, pack: int, is_good: Mask) -> Pack:
    return ti.select(is_good, 0.0, ones_where(step.mask(row, pack) == FLUID))


@traced
def flag_failures(step: Step, row: int, pack: int, axis: int, is_good: Mask) -> Pack:
    """Returns 1 in the cells that failed. Each sweep has its own flag; van Leer's step has one."""
    failed = _fails(step, row, pack, is_good)
    step.patch.scratch(Scratch.FLAGS, row).store(pack, [failed], axis * step.ctx.build.is_split)
    return failed


@traced
def failures(step: Step, row: int, pack: int, axis: int, offset: int = 0) -> Pack:
    flags = step.patch.neighbour(Scratch.FLAGS, row, pack, axis, offset)
    return flags[axis * step.ctx.build.is_split]


@traced
def fix_flux(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    touches = failures(step, row, pack, axis) + failures(step, row, pack, axis, -1) > 0
    with when(any_lane(touches)):
        if ctx.build.is_split:
            near = scratch_stencil(step, Scratch.PRIMITIVE, row, pack, axis)
        else:
            near = source_stencil(ctx, step, row, pack, axis)
        left, right = near(-1), near(0)
        flux = face_flux(ctx, left, right, axis, "hlle", max_sound_speed(ctx, left, right))
        fluxes = step.patch.scratch(Scratch.FLUX + axis, row)
        fluxes.store(pack, where(touches, flux, fluxes.load(pack)))


@traced
def second_min_density(ctx: Context, failed: Pack, before: State) -> Pack:
    """What the update with the fixed fluxes must leave. It asks less than the first did."""
    share = ti.select(failed > 0, 0.0, 0.5 * MIN_DENSITY_RATIO * before[0])
    return maximum(share, 0.5 * ctx.density_floor)


@traced
def floor_and_count(
    step: Step, row: int, pack: int, states: list[State], failed: Pack, limit: Pack, is_own: bool
) -> State:
    """`states` are before and after the second update, and `limit` is its minimum density.

    A row that is another band's is counted there.
    """
    ctx, (before, after) = step.ctx, states
    floored = _fails(step, row, pack, is_physical(ctx, after, limit))
    raised = apply_floors(ctx, after, before, limit)
    state = where(floored > 0, raised, after)
    with when((lane_sum(failed + floored) > 0) & is_own):
        reduce_gain(step.patch, Reduction.FLOORS, row, pack, floored > 0, minus(raised, after))
        size = state[0] + state[-1] + dot(vector_of(ctx, state), vector_of(ctx, state))
        count_event(ctx, Event.FIRST_ORDER, lane_sum(failed))
        count_event(ctx, Event.FLOOR, lane_sum(floored))
        count_event(ctx, Event.NOT_FINITE, lane_sum(_fails(step, row, pack, size < HUGE)))
    return state
