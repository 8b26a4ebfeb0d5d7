"""The fluxes of the two van Leer stages. Each goes through a pack's low face across one axis."""

import functools
from collections.abc import Callable

from bbh.kernels.eos import safe_primitive
from bbh.kernels.memory import Box, Order, Patch, load, plane_row, scratch_row, store
from bbh.kernels.packs import Pack, Quad, magnitude, most, splat, traced
from bbh.kernels.reconstruction import EDGES
from bbh.kernels.riemann import face_flux, turned
from bbh.kernels.tables import Scratch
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


def _edges(box: Box, near: Stencil, cell: int) -> tuple[Quad, Quad]:
    reach, edges = box.build.reach, EDGES[box.build.reconstruction]
    means = [near(cell + step) for step in range(-reach, reach + 1)]
    pairs = [edges(*variable) for variable in zip(*means, strict=True)]
    return [low for low, _ in pairs], [high for _, high in pairs]


def _h_correction(near: Stencil, sound: Stencil) -> Pack:
    """Half the largest jump in a wave speed over this face and the four that touch its ends."""

    def jump(a: tuple[int, int], b: tuple[int, int], velocity: int) -> Pack:
        flow = magnitude(near(*a)[velocity] - near(*b)[velocity])
        return flow + magnitude(sound(*a)[0] - sound(*b)[0])

    jumps = [jump((cell, 0), (cell, side), 2 - near.axis) for cell in (-1, 0) for side in (-1, 1)]
    return 0.5 * functools.reduce(most, jumps, jump((-1, 0), (0, 0), 1 + near.axis))


def _converted(box: Box, order: Order, patch: Patch, row: int, pack: int) -> Quad:
    return safe_primitive(box, load(box, plane_row(patch, order.source, row) + pack))


@traced
def find_primitives(box: Box, order: Order, patch: Patch, row: int, pack: int) -> None:
    here = scratch_row(box, patch, Scratch.PRIMITIVE, row) + pack
    store(box, here, _converted(box, order, patch, row, pack))


def _near_start(box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int) -> Stencil:
    """A GPU repeats the first stage's cheap arithmetic, to save launches and memory traffic."""
    if box.build.gpu:
        return Stencil(lambda dx, dy: _converted(box, order, patch, row + dy, pack + dx), axis)
    return _near(box, patch, Scratch.PRIMITIVE, row, pack, axis)


@traced
def starting_primitives(box: Box, order: Order, patch: Patch, row: int, pack: int) -> Quad:
    return _near_start(box, order, patch, row, pack, 0)(0)


@traced
def first_flux(box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int) -> Quad:
    """First order, from the start of the step."""
    near = _near_start(box, order, patch, row, pack, axis)
    return _finished(box, patch, near, face_flux(box, near(-1), near(0), axis, box.build.riemann))


@traced
def find_first_flux(box: Box, order: Order, patch: Patch, row: int, pack: int, axis: int) -> None:
    face = scratch_row(box, patch, Scratch.FIRST_X + axis, row) + pack
    store(box, face, first_flux(box, order, patch, row, pack, axis))


@traced
def find_flux(box: Box, patch: Patch, row: int, pack: int, axis: int) -> None:
    """High order, from the middle of the step."""
    near = _near(box, patch, Scratch.HALF, row, pack, axis)
    right, high = _edges(box, near, 0)
    if box.build.gpu:
        left = _edges(box, near, -1)[1]
    else:
        # A CPU goes in order, so the cell before this one has left its high edge here.
        kept = scratch_row(box, patch, Scratch.EDGE_X + axis, 0) + pack
        if axis == 0:
            store(box, kept, high)
            left = load(box, kept, -1)
        else:
            left = load(box, kept)
            store(box, kept, high)
    slowest_wave = 0.0
    if box.build.riemann == "roe":
        slowest_wave = _h_correction(near, _near(box, patch, Scratch.SOUND, row, pack, axis))
    flux = face_flux(box, left, right, axis, box.build.riemann, slowest_wave)
    face = scratch_row(box, patch, Scratch.FLUX_X + axis, row) + pack
    store(box, face, _finished(box, patch, near, flux))
