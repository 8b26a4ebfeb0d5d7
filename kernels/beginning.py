"""What comes before the reconstruction in a stretch of a row: the gas, and the forces on it.

Each returns the signal speed, then the forces that the whole step exerts: see `tally_forces`.
"""

from bbh.kernels import integrator, split
from bbh.kernels.flow_control import when
from bbh.kernels.forces import add_gravity
from bbh.kernels.memory import Box
from bbh.kernels.packs import Pack, assign, most, splat, traced
from bbh.kernels.roles import Step, Stretch, mark_roles
from bbh.kernels.tables import MAX_BODIES
from bbh.kernels.tallies import tally_pull_inside_rings

FORCES = 2 * MAX_BODIES + 2


@traced
def _pull(box: Box, step: Step, stretch: Stretch, is_own: bool) -> list[Pack]:
    with when(is_own):
        tally_pull_inside_rings(box, step, stretch.row, stretch.first, stretch.last)
    return add_gravity(box, step, stretch)


@traced
def predict_row(box: Box, step: Step, stretch: Stretch, is_own: bool) -> list[Pack]:
    """Van Leer's middle of the step."""
    signal, *forces = (splat(box.build.lanes, 0.0) for _ in range(1 + FORCES))
    mark_roles(box, step, stretch)
    for pack in stretch.packs():
        assign([signal], [most(signal, integrator.predict(box, step, stretch.row, pack))])
    with when((box.bodies > 0) | (box.omega != 0)):
        assign(forces[:-2], _pull(box, step, stretch, is_own))
        for pack in stretch.packs():
            x, y = integrator.kick(box, step, stretch.row, pack)
            assign(forces[-2:], [forces[-2] + x, forces[-1] + y])
    return [signal, *forces]


@traced
def begin_sweep(box: Box, step: Step, stretch: Stretch, axis: int, is_own: bool) -> list[Pack]:
    """Half the signal speed: each axis has a whole step for what one of van Leer's has half."""
    signal, *forces = (splat(box.build.lanes, 0.0) for _ in range(1 + FORCES))
    with when(step.order.first_axis == axis):
        mark_roles(box, step, stretch)
        for pack in stretch.packs():
            assign([signal], [most(signal, split.begin(box, step, stretch.row, pack, axis, False))])
    with when(split.is_second(step, axis)):
        for pack in stretch.packs():
            split.begin(box, step, stretch.row, pack, axis, True)
        assign(forces[:-2], _pull(box, step, stretch, is_own))
        for pack in stretch.packs():
            speed, (x, y) = split.kick(box, step, stretch.row, pack, axis)
            assign([signal, *forces[-2:]], [most(signal, speed), forces[-2] + x, forces[-1] + y])
    return [0.5 * signal, *forces]
