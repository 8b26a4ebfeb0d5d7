"""The fluxes of the two van Leer stages. Each goes through a pack's low face across one axis."""

import functools
from collections.abc import Callable

from bbh.kernels.eos import safe_primitive, sound_speed
from bbh.kernels.memory import Box, Order, Patch, load, plane_row, scratch_row, store
from bbh.kernels.packs import Pack, Quad, least, magnitude, most, splat, traced
from bbh.kernels.reconstruction import face_value, linear_rises, parabolic_rises
from bbh.kernels.riemann import face_flux, larger_sound_speed, turned
from bbh.kernels.roles import Step
from bbh.kernels.tables import Scratch, Speed
from bbh.kernels.tracing import evolved_edges
from bbh.kernels.viscosity import with_viscosity


class Stencil:
    """The values near a pack, by steps across and along its face. Each is read once."""

    def __init__(self, read: Callable[[int, int], Quad], axis: int) -> None:
        self.read, self.axis = functools.cache(read), axis

    def __call__(self, across: int, along: int = 0) -> Quad:
        return self.read(along, across) if self.axis else self.read(across, along)


def _near(box: Box, patch: Patch, scratch: int, row: int, pack: int, axis: int) -> Stencil:
    row_start = functools.cache(lambda dy: scratch_row(box, patch, scratch, row + dy))
    return Stencil(lambda dx, dy: load(box, row_start(dy) + pack, dx), axis)


def _finished(box: Box, patch: Patch, near: Stencil, flux: Quad) -> Quad:
    """Adds the viscous stress, if there is one."""
    if box.build.viscous:
        axis = near.axis
        along = [
            0.25 * (near(0, 1)[k] + near(-1, 1)[k] - near(0, -1)[k] - near(-1, -1)[k])
            for k in (1 + axis, 2 - axis)
        ]
        left, right = turned(near(-1), axis), turned(near(0), axis)
        rate = box.viscosity / patch.spacing
        flux = turned(with_viscosity(turned(flux, axis), rate, left, right, along), axis)
    return without_heat_if_isothermal(box, flux)


@traced
def without_heat_if_isothermal(box: Box, flux: Quad) -> Quad:
    return [*flux[:3], splat(box.build.lanes, 0.0)] if box.build.isothermal else flux


def _h_correction(near: Stencil, sound: Stencil) -> Pack:
    """Half the largest jump in a wave speed over this face and the four that touch its ends."""

    def jump(a: tuple[int, int], b: tuple[int, int], velocity: int) -> Pack:
        flow = magnitude(near(*a)[velocity] - near(*b)[velocity])
        return flow + magnitude(sound(*a)[Speed.MIDDLE] - sound(*b)[Speed.MIDDLE])

    jumps = [jump((cell, 0), (cell, side), 2 - near.axis) for cell in (-1, 0) for side in (-1, 1)]
    return 0.5 * functools.reduce(most, jumps, jump((-1, 0), (0, 0), 1 + near.axis))


def _converted(box: Box, order: Order, patch: Patch, row: int, pack: int) -> Quad:
    return safe_primitive(box, load(box, plane_row(patch, order.source, row) + pack))


@traced
def find_primitives(box: Box, step: Step, row: int, pack: int) -> None:
    order, patch = step.order, step.patch
    start = _converted(box, order, patch, row, pack)
    store(box, scratch_row(box, patch, Scratch.PRIMITIVE, row) + pack, start)
    keep_speed(box, patch, row, pack, Speed.START, sound_speed(box, start))


@traced
def keep_speed(box: Box, patch: Patch, row: int, pack: int, which: int, speed: Pack) -> None:
    store(box, scratch_row(box, patch, Scratch.SPEEDS, row) + pack, [speed], first_variable=which)


def _near_start(
    box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int
) -> tuple[Stencil, Callable[[int], Pack]]:
    """The gas and its sound speed. A GPU finds them again, to save launches and memory traffic."""
    if box.build.gpu:
        near = Stencil(lambda dx, dy: _converted(box, order, patch, row + dy, pack + dx), axis)
        return near, lambda across: sound_speed(box, near(across))
    speeds = _near(box, patch, Scratch.SPEEDS, row, pack, axis)
    near = _near(box, patch, Scratch.PRIMITIVE, row, pack, axis)
    return near, lambda across: speeds(across)[Speed.START]


@traced
def starting_gas(box: Box, order: Order, patch: Patch, row: int, pack: int) -> list[Quad]:
    """The primitives and the sound speed."""
    near, sound = _near_start(box, order, patch, row, pack, 0)
    return [near(0), sound(0)]


@traced
def first_flux(box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int) -> Quad:
    """First order, from the start of the step."""
    near, sound = _near_start(box, order, patch, row, pack, axis)
    bound = 0.0 if box.build.riemann == "roe" else most(sound(-1), sound(0))
    flux = face_flux(box, near(-1), near(0), axis, box.build.riemann, bound)
    return _finished(box, patch, near, flux)


@traced
def find_first_flux(box: Box, step: Step, row: int, pack: int, axis: int) -> None:
    order, patch = step.order, step.patch
    face = scratch_row(box, patch, Scratch.FIRST_X + axis, row) + pack
    store(box, face, first_flux(box, order, patch, row, pack, axis))


def _faces(near: Stencil, cell: int) -> Quad:
    """PPM's values at a cell's high face."""
    means = [near(cell + step) for step in (-1, 0, 1, 2)]
    return [face_value(*variable) for variable in zip(*means, strict=True)]


def _edges(box: Box, order: Order, patch: Patch, axis: int, around: list[Quad]) -> list[Quad]:
    """A cell's low and high edges, from it and its faces for PPM, or its neighbours for PLM."""
    find_rises = parabolic_rises if box.build.reconstruction == "ppm" else linear_rises
    mean, pairs = around[1], [find_rises(*variable) for variable in zip(*around, strict=True)]
    below, above = ([pair[side] for pair in pairs] for side in (0, 1))
    if box.build.is_split:
        sides = evolved_edges(box, mean, [below, above], axis, order.dt / patch.spacing)
    else:
        sides = [[mean[k] - below[k] for k in range(4)], [mean[k] + above[k] for k in range(4)]]
    if box.build.isothermal:
        return [[*side[:3], box.sound_squared * side[0]] for side in sides]
    # Beside a void an edge may get almost no density and yet some pressure. Its sound must not
    # cross more than a cell in the step.
    hottest = (patch.spacing / order.dt) ** 2 / box.gamma
    return [[*side[:3], least(side[3], hottest * side[0])] for side in sides]


def _bound(box: Box, patch: Patch, row: int, pack: int, axis: int, sides: list[Quad]) -> Pack:
    if box.build.riemann == "roe":
        near = (_near(box, patch, kind, row, pack, axis) for kind in (Scratch.HALF, Scratch.SPEEDS))
        return _h_correction(*near)
    return larger_sound_speed(box, *sides)


def _store_flux(
    box: Box, patch: Patch, row: int, pack: int, axis: int, sides: list[Quad], bound: Pack
) -> None:
    flux = face_flux(box, sides[0], sides[1], axis, box.build.riemann, bound)
    flux = _finished(box, patch, _near(box, patch, Scratch.HALF, row, pack, axis), flux)
    store(box, scratch_row(box, patch, Scratch.FLUX_X + axis, row) + pack, flux)


@traced
def find_lone_flux(box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int) -> None:
    """High order, from the middle of the step, with no help from the faces before: for a GPU."""
    near = _near(box, patch, Scratch.HALF, row, pack, axis)
    if box.build.reconstruction == "ppm":
        faces = [_faces(near, cell) for cell in (-2, -1, 0)]
        around = [[faces[k], near(k - 1), faces[k + 1]] for k in (0, 1)]
    else:
        around = [[near(k - 2), near(k - 1), near(k)] for k in (0, 1)]
    sides = [
        _edges(box, order, patch, axis, around[0])[1],
        _edges(box, order, patch, axis, around[1])[0],
    ]
    _store_flux(box, patch, row, pack, axis, sides, _bound(box, patch, row, pack, axis, sides))


@traced
def find_faces(box: Box, step: Step, row: int, pack: int, axis: int) -> None:
    """A CPU goes in order, so each phase leaves for the next what neighbouring cells share."""
    patch = step.patch
    high_faces = _faces(_near(box, patch, Scratch.HALF, row, pack, axis), 0)
    store(box, scratch_row(box, patch, Scratch.FACE_X + axis, row) + pack, high_faces)


@traced
def find_edges(box: Box, step: Step, row: int, pack: int, axis: int) -> None:
    order, patch = step.order, step.patch
    near = _near(box, patch, Scratch.HALF, row, pack, axis)
    if box.build.reconstruction == "ppm":
        faces = _near(box, patch, Scratch.FACE_X + axis, row, pack, axis)
        low, high = _edges(box, order, patch, axis, [faces(-1), near(0), faces(0)])
    else:
        low, high = _edges(box, order, patch, axis, [near(-1), near(0), near(1)])
    store(box, scratch_row(box, patch, Scratch.EDGE_X + axis, row) + pack, high)
    store(box, scratch_row(box, patch, Scratch.FLUX_X + axis, row) + pack, low)


def _sides(box: Box, patch: Patch, row: int, pack: int, axis: int) -> list[Quad]:
    left = _near(box, patch, Scratch.EDGE_X + axis, row, pack, axis)(-1)
    return [left, _near(box, patch, Scratch.FLUX_X + axis, row, pack, axis)(0)]


@traced
def find_bound(box: Box, step: Step, row: int, pack: int, axis: int) -> None:
    patch = step.patch
    bound = _bound(box, patch, row, pack, axis, _sides(box, patch, row, pack, axis))
    keep_speed(box, patch, row, pack, Speed.BOUND_X + axis, bound)


@traced
def find_flux(box: Box, step: Step, row: int, pack: int, axis: int) -> None:
    """High order, from the edges that `find_edges` has left."""
    patch = step.patch
    bound = _near(box, patch, Scratch.SPEEDS, row, pack, axis)(0)[Speed.BOUND_X + axis]
    _store_flux(box, patch, row, pack, axis, _sides(box, patch, row, pack, axis), bound)
