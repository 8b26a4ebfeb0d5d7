"""Applies the terms in `scenes/sources` that a build has, to the gas that a step has left."""

from types import SimpleNamespace

import taichi as ti

from bbh.kernels.eos import conserved, safe_primitive
from bbh.kernels.memory import Box, columns, load, plane_row, store
from bbh.kernels.packs import Pack, exponential, least, most, square, traced
from bbh.kernels.roles import Step, cell_centres, is_live
from bbh.kernels.tables import Plane, Tally
from bbh.kernels.tallies import tally_where
from bbh.scenes.sources import SOURCE_TERMS, Primitives, Surroundings


def _exp(value: Pack) -> Pack:
    return exponential(value) if value.is_tensor() else ti.exp(value)


MATHS = SimpleNamespace(exp=_exp, sqrt=ti.sqrt, least=least, most=most, where=ti.select)


@traced
def apply_sources(box: Box, step: Step, row: int, pack: int) -> None:
    """The budgets book their mass and momentum with the damping zone's."""
    patch, names = step.patch, box.build.sources
    here = plane_row(patch, step.order.target, row) + pack
    before, far = load(box, here), load(box, plane_row(patch, Plane.FAR, row) + pack)
    gas, far_gas = (Primitives(*safe_primitive(box, state)) for state in (before, far))
    x, y = cell_centres(box, patch, row, pack)
    # A body that is not there has no mass, and the floor keeps it from giving 0 / 0.
    depth = sum(
        body.mass
        / ti.sqrt(most(square(x - body.x) + (square(y - body.y) + body.softening**2), 1e-20))
        for body in step.bodies
    )
    for k, name in enumerate(names):
        value = box.reals[box.moments + (k - len(names))]
        gas = SOURCE_TERMS[name].apply(
            gas, Surroundings(far_gas, depth), value, step.order.dt, MATHS
        )
    live, after = is_live(step, row, columns(box, pack)), conserved(box, list(gas))
    store(box, here, after)
    gained = [new - old for new, old in zip(after, before, strict=True)]
    tally_where(box, patch, Tally.DAMPING, row, pack, live, gained)
