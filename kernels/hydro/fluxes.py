"""The fluxes of both integrators. Each goes through the low faces of a pack, across one axis."""

import functools
from collections.abc import Callable

from bbh.kernels.data.context import Context
from bbh.kernels.data.step import Step
from bbh.kernels.data.tables import Scratch, Speed, Z
from bbh.kernels.hydro.eos import sound_speed, to_floored_primitive, vector_of
from bbh.kernels.hydro.hancock import evolved_interface_states
from bbh.kernels.hydro.reconstruction import plm_differences, ppm_differences, ppm_face_value
from bbh.kernels.hydro.riemann import face_flux, max_sound_speed
from bbh.kernels.hydro.viscosity import viscous_flux
from bbh.kernels.lang.packs import Pack, State, absolute, maximum, minimum, minus, plus, scaled
from bbh.kernels.lang.tracing import traced


class Stencil:
    """The values near a pack, by steps across and along its face. Each is read once."""

    def __init__(self, read: Callable[[int, int], State], axis: int) -> None:
        self.read, self.axis = functools.cache(read), axis

    def __call__(self, across: int, along: int = 0) -> State:
        return self.read(along, across) if self.axis else self.read(across, along)


def scratch_stencil(step: Step, scratch: int, row: int, pack: int, axis: int) -> Stencil:
    rows = functools.cache(lambda dy: step.patch.scratch(scratch, row + dy))
    return Stencil(lambda dx, dy: rows(dy).load(pack, dx), axis)


def source_stencil(ctx: Context, step: Step, row: int, pack: int, axis: int) -> Stencil:
    """The primitives at the start of the step, found afresh."""
    return Stencil(
        lambda dx, dy: to_floored_primitive(ctx, step.source(row + dy).load(pack, dx)), axis
    )


def _with_viscosity(ctx: Context, step: Step, near: Stencil, flux: State) -> State:
    if not ctx.build.viscous or ctx.build.splits_viscosity:
        return flux
    across = minus(near(0), near(-1))
    along = scaled(0.25, minus(minus(plus(near(0, 1), near(-1, 1)), near(0, -1)), near(-1, -1)))
    differences = [vector_of(ctx, w) for w in ((along, across) if near.axis else (across, along))]
    viscous = viscous_flux(ctx, near(-1), near(0), differences, near.axis, step.patch.spacing)
    return plus(flux, viscous)


def _h_correction(near: Stencil, sound: Stencil) -> Pack:
    """Half the largest jump in a wave speed over this face and the four that touch its ends."""

    def jump(a: tuple[int, int], b: tuple[int, int], velocity: int) -> Pack:
        flow = absolute(near(*a)[velocity] - near(*b)[velocity])
        return flow + absolute(sound(*a)[Speed.MIDDLE] - sound(*b)[Speed.MIDDLE])

    jumps = [jump((cell, 0), (cell, side), 2 - near.axis) for cell in (-1, 0) for side in (-1, 1)]
    return 0.5 * maximum(jump((-1, 0), (0, 0), 1 + near.axis), *jumps)


@traced
def store_speed(step: Step, row: int, pack: int, which: int, speed: Pack) -> None:
    step.patch.scratch(Scratch.SPEEDS, row).store(pack, [speed], first_variable=which)


@traced
def store_start(ctx: Context, step: Step, row: int, pack: int) -> None:
    start = to_floored_primitive(ctx, step.source(row).load(pack))
    step.patch.scratch(Scratch.START, row).store(pack, start)
    store_speed(step, row, pack, Speed.START, sound_speed(ctx, start))


def start_stencil(
    ctx: Context, step: Step, row: int, pack: int, axis: int
) -> tuple[Stencil, Callable[[int], Pack]]:
    """What `store_start` stored. A GPU finds it again, to save launches and memory traffic."""
    if ctx.build.gpu:
        near = source_stencil(ctx, step, row, pack, axis)
        return near, lambda across: sound_speed(ctx, near(across))
    speeds = scratch_stencil(step, Scratch.SPEEDS, row, pack, axis)
    near = scratch_stencil(step, Scratch.START, row, pack, axis)
    return near, lambda across: speeds(across)[Speed.START]


@traced
def first_order_flux(ctx: Context, step: Step, row: int, pack: int, axis: int) -> State:
    near, sound = start_stencil(ctx, step, row, pack, axis)
    bound = 0.0 if ctx.build.riemann == "roe" else maximum(sound(-1), sound(0))
    flux = face_flux(ctx, near(-1), near(0), axis, ctx.build.riemann, bound)
    return _with_viscosity(ctx, step, near, flux)


@traced
def store_first_order_flux(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    flux = first_order_flux(ctx, step, row, pack, axis)
    step.patch.scratch(Scratch.FIRST_ORDER_FLUX + axis, row).store(pack, flux)


def _high_face(near: Stencil, cell: int) -> State:
    means = [near(cell + offset) for offset in (-1, 0, 1, 2)]
    return [ppm_face_value(*variable) for variable in zip(*means, strict=True)]


def _interface_states(
    ctx: Context, step: Step, row: int, near: Stencil, cell: int, high_face: Callable
) -> list[State]:
    """A cell's primitives at its low and high faces."""
    mean, spacing = near(cell), step.patch.spacing
    if ctx.build.reconstruction == "ppm":
        pairs = map(ppm_differences, high_face(cell - 1), mean, high_face(cell))
    else:
        pairs = map(plm_differences, near(cell - 1), mean, near(cell + 1))
    below, above = map(list, zip(*pairs, strict=True))
    if ctx.build.is_split:
        layer = step.patch.layer(row + cell) if near.axis == Z else None
        widening = layer.high_area - layer.low_area if layer else None
        states = evolved_interface_states(
            ctx, mean, below, above, near.axis, step.dt / spacing, widening
        )
    else:
        states = [minus(mean, below), plus(mean, above)]
    if ctx.build.isothermal:
        return states
    # Beside a vacuum an interface state may get almost no density and yet some pressure. Its
    # sound must not cross more than a cell in the step.
    hottest = (spacing / step.dt) ** 2 / ctx.gamma
    return [[*gas[:-1], minimum(gas[-1], hottest * gas[0])] for gas in states]


def _bound(ctx: Context, step: Step, row: int, pack: int, axis: int, sides: list[State]) -> Pack:
    if ctx.build.riemann == "roe":
        kinds = Scratch.PRIMITIVE, Scratch.SPEEDS
        return _h_correction(*(scratch_stencil(step, kind, row, pack, axis) for kind in kinds))
    return max_sound_speed(ctx, *sides)


def _solve(
    ctx: Context, step: Step, row: int, pack: int, axis: int, sides: list[State], bound: Pack
) -> None:
    flux = face_flux(ctx, sides[0], sides[1], axis, ctx.build.riemann, bound)
    near = scratch_stencil(step, Scratch.PRIMITIVE, row, pack, axis)
    step.patch.scratch(Scratch.FLUX + axis, row).store(pack, _with_viscosity(ctx, step, near, flux))


@traced
def store_flux_at_once(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    """For a GPU. A CPU takes the four phases below, and shares their work between neighbours."""
    near = scratch_stencil(step, Scratch.PRIMITIVE, row, pack, axis)
    high_face = functools.cache(functools.partial(_high_face, near))
    sides = [
        _interface_states(ctx, step, row, near, -1, high_face)[1],
        _interface_states(ctx, step, row, near, 0, high_face)[0],
    ]
    _solve(ctx, step, row, pack, axis, sides, _bound(ctx, step, row, pack, axis, sides))


@traced
def store_ppm_faces(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    near = scratch_stencil(step, Scratch.PRIMITIVE, row, pack, axis)
    step.patch.scratch(Scratch.PPM_FACE + axis, row).store(pack, _high_face(near, 0))


@traced
def store_interface_states(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    near = scratch_stencil(step, Scratch.PRIMITIVE, row, pack, axis)
    faces = scratch_stencil(step, Scratch.PPM_FACE + axis, row, pack, axis)
    low, high = _interface_states(ctx, step, row, near, 0, faces)
    step.patch.scratch(Scratch.HIGH_STATE + axis, row).store(pack, high)
    step.patch.scratch(Scratch.FLUX + axis, row).store(pack, low)


def _stored_sides(step: Step, row: int, pack: int, axis: int) -> list[State]:
    left = step.patch.neighbour(Scratch.HIGH_STATE + axis, row, pack, axis, -1)
    return [left, step.patch.scratch(Scratch.FLUX + axis, row).load(pack)]


@traced
def store_wave_bound(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    bound = _bound(ctx, step, row, pack, axis, _stored_sides(step, row, pack, axis))
    store_speed(step, row, pack, Speed.WAVE_BOUND + axis, bound)


@traced
def store_flux(ctx: Context, step: Step, row: int, pack: int, axis: int) -> None:
    bound = step.patch.scratch(Scratch.SPEEDS, row).load(pack)[Speed.WAVE_BOUND + axis]
    _solve(ctx, step, row, pack, axis, _stored_sides(step, row, pack, axis), bound)
