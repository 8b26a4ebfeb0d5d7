"""First-order flux correction: a cell whose update failed gets HLLE fluxes from the step's start.

The new fluxes replace the old in the scratch, so the neighbours and the level edges see the
fluxes that were really applied, and nothing is lost. Floors come only after that, and are counted.
"""

import taichi as ti

from bbh.kernels.eos import DRAINED, conserved, floored, is_physical, primitive, safe_primitive
from bbh.kernels.fluxes import without_heat_if_isothermal
from bbh.kernels.forces import coriolis, frame_pull, kicked, pull_on
from bbh.kernels.integrator import commit, corrected, transported
from bbh.kernels.memory import Box, load, note, plane_row, scratch_row, store
from bbh.kernels.packs import (
    Mask,
    Pack,
    Quad,
    Static,
    assign,
    count,
    either,
    inline,
    lane_sum,
    most,
    ones_where,
    square,
    traced,
)
from bbh.kernels.riemann import face_flux, larger_sound_speed
from bbh.kernels.roles import GAS, Step, cell_centres, read_mark, role_of
from bbh.kernels.tables import Event, Mark, Scratch, Tally
from bbh.kernels.tallies import tally_forces, tally_where

HUGE = 1e30


@traced
def failures(box: Box, step: Step, row: int, pack: int, shift: int = 0) -> Pack:
    return read_mark(box, step, Mark.FAILED, row, pack, shift)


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


@traced
def _rebook_forces(box: Box, step: Step, row: int, pack: int, failed: Mask, kicks: Quad) -> None:
    """In a failed cell the forces act on the gas that is left, not on that of the step's middle."""
    patch = step.patch
    density, u, v, _ = load(box, scratch_row(box, patch, Scratch.HALF, row) + pack)
    mass, px, py = (
        ti.select(failed, ti.select(kicks[0] > 0, now, 0.0) - booked, 0.0)
        for now, booked in zip(kicks[:3], (density, density * u, density * v), strict=True)
    )
    x, y = cell_centres(box, patch, row, pack)
    pulls = [mass * part for body in step.bodies for part in pull_on(body, x, y, patch.spacing)[:2]]
    frame = [mass * a + b for a, b in zip(frame_pull(box, x), coriolis(box, px, py), strict=True)]
    tally_forces(box, step, row, pack, pulls + frame)


@inline
def correct_again(box: Box, step: Step, row: int, pack: int) -> None:
    """Redoes a pack's update with the mended fluxes."""
    state = corrected(box, step, row, pack)[0]
    ax, ay, _, _ = load(box, scratch_row(box, step.patch, Scratch.PULL, row) + pack)
    role, failed = role_of(box, step, row, pack), failures(box, step, row, pack)
    carried = transported(box, step, Scratch.FLUX_X, row, pack, step.order.dt)[0]
    plain = conserved(box, kicked(box, primitive(box, carried), [ax, ay], step.order.dt))
    assign(state, either(failed > 0, either(carried[0] > 0, plain, carried), state))

    start = load(box, plane_row(step.patch, step.order.source, row) + pack)
    thinnest = most(ti.select(failed > 0, 0.0, 0.5 * DRAINED * start[0]), 0.5 * box.density_floor)
    is_sound = is_physical(box, state, thinnest) | (role < GAS)
    raised = floored(box, state, start, thinnest)
    added = [raised[k] - state[k] for k in ti.static(range(3))]
    assign(state, either(is_sound, state, raised))
    commit(box, step, row, pack, state)

    is_finite = (state[0] + state[3] + square(state[1]) + square(state[2]) < HUGE) | (role < GAS)
    if lane_sum(failed) > 0 or count(is_sound) < box.build.lanes:
        _rebook_forces(box, step, row, pack, failed > 0, carried)
        tally_where(box, step.patch, Tally.FLOORS, row, pack, ones_where(is_sound) == 0, added)
        note(box, Event.FIRST_ORDER, lane_sum(failed))
        note(box, Event.FLOOR, box.build.lanes - count(is_sound))
        note(box, Event.NOT_FINITE, box.build.lanes - count(is_finite))
