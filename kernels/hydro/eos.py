"""The γ-law and the isothermal equation of state. Each function takes packs or single cells."""

import taichi as ti

from bbh.kernels.data.context import Context
from bbh.kernels.lang.packs import Mask, Pack, State, Vector, absolute, dot, maximum, scaled, where
from bbh.kernels.lang.tracing import traced

TEMPERATURE_FLOOR = 1e-3
"""As a share of the temperature of the coldest undisturbed gas."""

MIN_DENSITY_RATIO = 0.25
"""An update fails if it leaves less than this share of a cell's gas. The velocity of what remains
would be the small difference of large momenta, and the forces would amplify its error."""

NEAR_ISOTHERMAL = 1.3
"""Stiffer gas pays for a wrong velocity with all its heat, so a negative pressure reveals it.
As γ nears 1 the heat, P / (γ − 1), pays for any velocity, and `overshoots` has to be asked."""


@traced
def state_of(ctx: Context, density: Pack, vector: Vector, last: Pack) -> State:
    """`last` is the energy or the pressure, which isothermal gas drops."""
    return [density, *vector, last][: ctx.build.variables]


@traced
def vector_of(ctx: Context, state: State) -> Vector:
    """The velocity or the momentum."""
    return state[1 : 1 + ctx.build.dimensions]


@traced
def pressure_of(ctx: Context, primitive: State) -> Pack:
    return ctx.sound_squared * primitive[0] if ctx.build.isothermal else primitive[-1]


@traced
def to_primitive(ctx: Context, conserved: State) -> State:
    """With no floor."""
    density, momentum = conserved[0], vector_of(ctx, conserved)
    velocity = scaled(1 / density, momentum)
    pressure = (ctx.gamma - 1) * (conserved[-1] - 0.5 * dot(momentum, velocity))
    return state_of(ctx, density, velocity, pressure)


@traced
def to_floored_primitive(ctx: Context, conserved: State) -> State:
    """Interpolation may leave a ghost cell just short of physical."""
    gas = to_primitive(ctx, [maximum(conserved[0], ctx.density_floor), *conserved[1:]])
    return state_of(ctx, gas[0], vector_of(ctx, gas), maximum(gas[-1], pressure_floor(ctx, gas[0])))


@traced
def to_conserved(ctx: Context, primitive: State) -> State:
    density = primitive[0]
    return state_of(
        ctx, density, scaled(density, vector_of(ctx, primitive)), total_energy(ctx, primitive)
    )


@traced
def conserved_change(ctx: Context, primitive: State, change: State) -> State:
    """For a change of the primitives, with no difference of large numbers."""
    velocity, added, kick = (
        vector_of(ctx, primitive),
        change[0] + 0 * primitive[0],
        vector_of(ctx, change),
    )
    density, pairs = primitive[0] + added, [*zip(velocity, kick, strict=True)]
    work = density * sum(du * (2 * u + du) for u, du in pairs)
    energy = change[-1] * (1 / (ctx.gamma - 1)) + 0.5 * (added * dot(velocity, velocity) + work)
    return state_of(ctx, added, [added * u + density * du for u, du in pairs], energy)


@traced
def total_energy(ctx: Context, primitive: State) -> Pack:
    velocity = vector_of(ctx, primitive)
    return primitive[-1] * (1 / (ctx.gamma - 1)) + 0.5 * primitive[0] * dot(velocity, velocity)


@traced
def sound_speed(ctx: Context, primitive: State) -> Pack:
    if ctx.build.isothermal:
        return ctx.full(ti.sqrt(ctx.sound_squared))
    return ti.sqrt(ctx.gamma * primitive[-1] * (1 / primitive[0]))


@traced
def at_rest(ctx: Context, density: Pack) -> State:
    """The primitives of gas that is as warm as the undisturbed gas."""
    pressure = density * (ctx.sound_squared / ctx.gamma)
    return state_of(ctx, density, [ctx.full(0.0)] * ctx.build.dimensions, pressure)


@traced
def pressure_floor(ctx: Context, density: Pack) -> Pack:
    return density * (TEMPERATURE_FLOOR * ctx.sound_squared / ctx.gamma)


@traced
def is_physical(ctx: Context, conserved: State, min_density: Pack) -> Mask:
    """Denser than `min_density`, with a positive pressure; false for NaN."""
    density, momentum_squared = (
        conserved[0],
        dot(vector_of(ctx, conserved), vector_of(ctx, conserved)),
    )
    if ctx.build.isothermal:
        return (density > min_density) & (momentum_squared >= 0)
    return (density > min_density) & (2 * density * conserved[-1] > momentum_squared)


@traced
def max_component(vector: Vector) -> Pack:
    return maximum(*map(absolute, vector))


@traced
def max_speed(ctx: Context, conserved: State) -> Pack:
    """The largest component of the velocity."""
    return max_component(vector_of(ctx, conserved)) / conserved[0]


@traced
def is_near_isothermal(ctx: Context) -> bool:
    return ctx.build.isothermal or ctx.gamma < NEAR_ISOTHERMAL


@traced
def overshoots(ctx: Context, conserved: State, source_speed: Pack) -> Mask:
    """Whether gas outruns, by more than the undisturbed sound speed, all gas that it came from.

    A thin cell that is left with the wrong momentum does, and goes faster at every step.
    """
    limit = source_speed + ti.sqrt(ctx.sound_squared)
    return max_component(vector_of(ctx, conserved)) > conserved[0] * limit


@traced
def apply_floors(ctx: Context, state: State, before: State, min_density: Pack) -> State:
    """The last resort for a cell that is not physical. NaN stays NaN, to be found.

    Gas thinner than `min_density` gets the velocity and the temperature that it had `before`.
    """
    share = maximum(state[0], ctx.density_floor) / before[0]
    gas = to_primitive(ctx, where(state[0] <= min_density, scaled(share, before), state))
    floor = pressure_floor(ctx, gas[0])
    pressure = ti.select(gas[-1] < floor, floor, gas[-1])
    return to_conserved(ctx, state_of(ctx, gas[0], vector_of(ctx, gas), pressure))
