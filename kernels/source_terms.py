"""Applies the terms in `scenes/sources` that a build has, to the gas that a step has left."""

from types import SimpleNamespace

import taichi as ti

from bbh.kernels.eos import conserved, conserved_change, primitive, safe_primitive
from bbh.kernels.flow_control import when
from bbh.kernels.memory import Box, Patch, columns, load, plane_row, read_far_window, store
from bbh.kernels.packs import (
    Quad,
    assign,
    count,
    either,
    expm1,
    least,
    most,
    square,
    traced,
    vector,
)
from bbh.kernels.roles import Step, cell_centres, is_live
from bbh.kernels.rounding import add_unbiased
from bbh.kernels.tables import Plane, Tally
from bbh.kernels.tallies import tally_where
from bbh.scenes.sources import GRADUAL_TERMS, SOURCE_TERMS, Primitives, Surroundings

MATHS = SimpleNamespace(expm1=expm1, sqrt=ti.sqrt, minimum=least, maximum=most, where=ti.select)


@traced
def _far_flow(box: Box, patch: Patch, row: int, pack: int) -> Quad:
    """A fixed patch stores it. One that follows a body finds it in the table of reals."""
    far, lanes = load(box, plane_row(patch, Plane.FAR, row) + pack), box.build.lanes
    far = safe_primitive(box, far)
    with when(patch.is_fixed == 0):
        window = read_far_window(box, patch)
        first = window.start + (patch.left - window.left + pack * lanes)
        first = first + 4 * window.width * (patch.bottom - window.bottom + row)
        starts = [first + k * window.width for k in range(4)]
        assign(far, [vector([box.reals[start + k] for k in range(lanes)]) for start in starts])
    return far


@traced
def apply_sources(box: Box, step: Step, row: int, pack: int) -> None:
    """The budgets book their mass and momentum with the damping zone's."""
    patch, names = step.patch, box.build.sources
    here = plane_row(patch, step.order.target, row) + pack
    found, live = load(box, here), is_live(step, row, columns(box, pack))
    gas = safe_primitive(box, found)
    is_floored = (gas[0] > found[0]) | (gas[3] > primitive(box, found)[3])
    state = before = either(is_floored, conserved(box, gas), found)
    with when(count(is_floored) > 0):
        added = [new - old for new, old in zip(before, found, strict=True)]
        tally_where(box, patch, Tally.FLOORS, row, pack, live, added)
    far = Primitives(*_far_flow(box, patch, row, pack)) if GRADUAL_TERMS & {*names} else None
    x, y = cell_centres(box, patch, row, pack)
    # A body that is not there has no mass, and the floor keeps it from giving 0 / 0.
    depth = sum(
        body.mass
        / ti.sqrt(most(square(x - body.x) + (square(y - body.y) + body.softening**2), 1e-20))
        for body in step.bodies
    )
    for k, name in enumerate(names):
        value = box.reals[box.moments + (k - len(names))]
        gas = primitive(box, state) if k else gas
        change = SOURCE_TERMS[name].apply(
            Primitives(*gas), Surroundings(far, depth), value, step.order.dt, MATHS
        )
        change = conserved_change(box, gas, list(change))
        if name in GRADUAL_TERMS:
            state = add_unbiased(box, step.order, state, change)
        else:
            state = [old + part for old, part in zip(state, change, strict=True)]
    store(box, here, state)
    gained = [new - old for new, old in zip(state, before, strict=True)]
    tally_where(box, patch, Tally.DAMPING, row, pack, live, gained)
