"""First-order flux correction: a cell whose update failed gets HLLE fluxes from the step's start.

The new fluxes replace the old in the scratch, so the neighbours and the level edges see the
fluxes that were really applied, and nothing is lost. Floors come only after that, and are counted.
"""

import taichi as ti

from bbh.kernels.eos import DRAINED, conserved, floored, is_physical, primitive, safe_primitive
from bbh.kernels.fluxes import without_heat_if_isothermal
from bbh.kernels.integrator import GAS, Step, commit, corrected, transported
from bbh.kernels.memory import Box, load, note, plane_row, scratch_row, store
from bbh.kernels.packs import (
    Pack,
    Static,
    assign,
    count,
    either,
    inline,
    lane_sum,
    most,
    square,
    traced,
)
from bbh.kernels.riemann import face_flux, larger_sound_speed
from bbh.kernels.sources import kicked
from bbh.kernels.tables import DENSITY_FLOOR, Event, Scratch

HUGE = 1e30


@traced
def failures(box: Box, step: Step, row: int, pack: int, shift: int = 0) -> Pack:
    return load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack, shift)[3]


@inline
def mend_face(box: Box, step: Step, row: int, pack: int, axis: Static) -> None:
    neighbour = failures(box, step, row - axis, pack, ti.static(axis - 1))
    touched = failures(box, step, row, pack) + neighbour > 0
    if count(touched) > 0:
        patch, source = step.patch, step.order.source
        left = load(box, plane_row(patch, source, row - axis) + pack, ti.static(axis - 1))
        right = load(box, plane_row(patch, source, row) + pack)
        before, after = safe_primitive(box, left), safe_primitive(box, right)
        flux = face_flux(box, before, after, axis, "hlle", larger_sound_speed(box, before, after))
        face = scratch_row(box, patch, Scratch.FLUX_X + axis, row) + pack
        store(box, face, either(touched, without_heat_if_isothermal(box, flux), load(box, face)))


@inline
def correct_again(box: Box, step: Step, row: int, pack: int) -> None:
    """Redoes a pack's update with the mended fluxes."""
    state = corrected(box, step, row, pack)[0]
    ax, ay, role, failed = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)
    carried = transported(box, step, Scratch.FLUX_X, row, pack, step.order.dt)[0]
    plain = conserved(box, kicked(box, primitive(box, carried), [ax, ay], step.order.dt))
    assign(state, either(failed > 0, either(carried[0] > 0, plain, carried), state))

    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    thinnest = most(ti.select(failed > 0, 0.0, 0.5 * DRAINED * start[0]), 0.5 * DENSITY_FLOOR)
    is_sound = is_physical(box, state, thinnest) | (role < GAS)
    assign(state, either(is_sound, state, floored(box, state, start, thinnest)))
    commit(box, step, row, pack, state)

    is_finite = (state[0] + state[3] + square(state[1]) + square(state[2]) < HUGE) | (role < GAS)
    if lane_sum(failed) > 0 or count(is_sound) < box.build.lanes:
        note(box, Event.FIRST_ORDER, lane_sum(failed))
        note(box, Event.FLOOR, box.build.lanes - count(is_sound))
        note(box, Event.NOT_FINITE, box.build.lanes - count(is_finite))
