"""Sums over cells of what acts on the gas, each taken where it acts. See `tables.Reduction`.

A CPU adds them to the row of sums of the band at work. On a GPU each cell keeps its own, which one
launch gathers after the root step. Either way no sum is atomic, so each repeats bit for bit.
"""

import taichi as ti

from bbh.kernels.data.context import Body, Context
from bbh.kernels.data.memory import Patch, Row
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import (
    MAX_BODIES,
    PLANE,
    REDUCTION_WIDTH,
    BodySum,
    Reduction,
    Scratch,
    Z,
)
from bbh.kernels.lang.packs import (
    Mask,
    Pack,
    State,
    Vector,
    cross,
    dot,
    lane_sum,
    maximum,
    plus,
    scaled,
    unpacked,
)
from bbh.kernels.lang.tracing import Record, assign, loop, traced


@traced
def accumulate(ctx: Context, sum_row: int, column: int, amounts: list[float]) -> None:
    for k, amount in enumerate(amounts):
        ctx.sums[sum_row, column + k] = ctx.sums[sum_row, column + k] + amount


@traced
def count_event(ctx: Context, event: int, times: float) -> None:
    ti.atomic_add(ctx.sums[0, int(event)], times)


@traced
def with_torque_and_work(body: Body, impulse: Vector) -> list[Pack]:
    """An impulse on a body, its torque about the origin, and its work on the orbit."""
    impulse = impulse[: len(PLANE)]
    return [*impulse, cross(body.position, impulse), dot(body.orbital_velocity, impulse)]


@traced
def accumulate_impulse(
    ctx: Context, sum_row: int, column: int, body: Body, impulse: Vector
) -> None:
    accumulate(ctx, sum_row, column, with_torque_and_work(body, impulse))


@traced
def accumulate_mass(ctx: Context, sum_row: int, estimator: int, body: Body, mass: float) -> None:
    accumulate(ctx, sum_row, BodySum.MASS + estimator, [mass])
    accumulate(ctx, sum_row, BodySum.MASS_OVER_R + estimator, [mass * body.inverse_separation])


@traced
def cell_reductions(patch: Patch, which: int, row: int) -> Row:
    """On a GPU they follow the scratch."""
    before = patch.ctx.build.scratch_start(Scratch.END) + which * REDUCTION_WIDTH
    rows = before * patch.all_rows + patch.row_number(row) * REDUCTION_WIDTH
    return Row(patch.ctx, patch.scratch_start + rows * patch.pitch, REDUCTION_WIDTH, patch.pitch)


@traced
def reduce_sum(patch: Patch, which: int, row: int, pack: int, per_volume: list[Pack]) -> None:
    """On a GPU, only one thread of a launch may name this `row` and `pack`."""
    amounts = scaled(patch.volume(row), per_volume)
    if patch.ctx.build.gpu:
        own = cell_reductions(patch, which, row)
        own.store(pack, plus(own.load(pack)[: len(amounts)], amounts))
    else:
        accumulate(patch.ctx, patch.sum_row, REDUCTION_WIDTH * which, [*map(lane_sum, amounts)])


@traced
def reduce_gain(patch: Patch, which: int, row: int, pack: int, mask: Mask, gained: State) -> None:
    """The mass and momentum that some cells gained."""
    amounts = [ti.select(mask, part, 0.0) for part in gained[: 1 + len(PLANE)]]
    reduce_sum(patch, which, row, pack, amounts)


@traced
def reduce_total(step: Step, which: int, row: int, column: int) -> None:
    """The mass and momentum in the active cells of a row; on a GPU, in one of them.

    In 3D a CPU adds up that row of all layers first, as one long sum would round much worse.
    """
    ctx, patch = step.ctx, step.patch
    if ctx.build.gpu:
        state = step.source(row).load(column)
        reduce_gain(patch, which, row, column, step.is_active(row, column), state)
        return
    total = [ctx.full(0.0) for _ in range(1 + len(PLANE))]
    for layer in map(step.on, patch.layers_in(*patch.span(Z))):
        in_row = [ctx.full(0.0) for _ in total]
        for pack in loop(0, patch.pitch):
            state, is_active = layer.source(row).load(pack), layer.is_active(row, pack)
            amounts = [ti.select(is_active, part, 0.0) for part in state[: len(total)]]
            assign(in_row, plus(in_row, amounts))
        assign(total, plus(total, scaled(layer.patch.volume(row), in_row)))
    accumulate(ctx, patch.sum_row, REDUCTION_WIDTH * which, [*map(lane_sum, total)])


@traced
def reduce_forces(step: Step, row: int, pack: int, forces: list[Vector]) -> None:
    """`forces` are the gas's on each body, and then the frame's on the gas."""
    *impulses, frame = (scaled(step.dt, force) for force in forces)
    for k, (body, impulse) in enumerate(zip(step.bodies, impulses, strict=True)):
        reduce_sum(
            step.patch, Reduction.GRAVITY + k, row, pack, with_torque_and_work(body, impulse)
        )
    reduce_sum(step.patch, Reduction.FRAME, row, pack, [0 * frame[0], *frame])


class StepSums(Record):
    """What a step keeps in registers: the largest `signal` speed, and `reduce_forces`' `forces`."""

    def __init__(self, ctx: Context) -> None:
        forces = [[ctx.full(0.0) for _ in PLANE] for _ in range(MAX_BODIES + 1)]
        super().__init__(signal=ctx.full(0.0), forces=forces)

    @traced
    def add_signal(self, speed: Pack) -> None:
        assign(self.signal, maximum(self.signal, speed))

    @traced
    def add_force(self, which: int, force: Vector) -> None:
        assign(self.forces[which], plus(self.forces[which], force[: len(PLANE)]))

    @traced
    def reduce(self, step: Step, row: int, pack: int) -> None:
        ctx, patch = step.ctx, step.patch
        if ctx.build.gpu:
            own = cell_reductions(patch, Reduction.SIGNAL_SPEED, row)
            own.store(pack, [maximum(own.load(pack)[0], self.signal)])
        else:
            fastest = patch.sum_row, REDUCTION_WIDTH * Reduction.SIGNAL_SPEED
            ctx.sums[fastest] = maximum(ctx.sums[fastest], *unpacked(self.signal))
        if patch.across == 1:
            reduce_forces(step, row, pack, self.forces)
