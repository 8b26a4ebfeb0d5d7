"""The shearing box and the bodies' gravity (the paper's equations 2 to 4)."""

import taichi as ti

from bbh.kernels.flow_control import when
from bbh.kernels.memory import Body, Box, Patch, columns, load, scratch_row, store
from bbh.kernels.packs import Pack, Quad, assign, clamp, most, splat, traced
from bbh.kernels.roles import Step, Stretch, cell_centres
from bbh.kernels.tables import GHOSTS, Scratch, Side

CORE = 0.5
"""Gravity stops growing this many cells from a body: inside its sink, or under a finer patch."""


@traced
def coriolis(box: Box, u: Pack, v: Pack) -> list[Pack]:
    return [(2 * box.omega) * v, (-2 * box.omega) * u]


@traced
def frame_pull(box: Box, x: Pack) -> list[Pack]:
    """The tide and the disc's pressure gradient, which balance the wind's Coriolis force."""
    steady_x, steady_y = coriolis(box, 0 - box.wind_x, 0 - box.wind_y)
    return [(2 * box.omega * box.shear_rate) * x + steady_x, splat(x.n, steady_y)]


@traced
def attraction(body: Body, distance_squared: Pack, spacing: float) -> Pack:
    """G m / r³, softened."""
    softened = most(distance_squared + body.softening**2, (CORE * spacing) ** 2)
    return body.mass / (softened * ti.sqrt(softened))


@traced
def pull_on(body: Body, x: Pack, y: Pack, spacing: float) -> list[Pack]:
    """The force on a body of a unit of mass at (x, y), and their distance squared."""
    dx, dy = x - body.x, y - body.y
    distance_squared = dx * dx + dy * dy
    strength = attraction(body, distance_squared, spacing)
    return [strength * dx, strength * dy, distance_squared]


@traced
def beyond_cut(body: Body, distance_squared: Pack, patch: Patch) -> Pack:
    """Rises from 0 to 1 over a cell at the body's cut radius; it is 1 if that radius is 0."""
    steepness = 0.5 / (most(body.cut_radius, 1e-6 * patch.spacing) * patch.spacing)
    middle = ti.select(body.cut_radius > 0, 0.5, 1.0) - steepness * body.cut_radius**2
    return clamp(steepness * distance_squared + middle, 0.0, 1.0)


@traced
def kicked(box: Box, primitive: Quad, pull: list[Pack], dt: float) -> Quad:
    """A first-order push that leaves the pressure alone, and so cannot make it negative."""
    density, u, v, pressure = primitive
    turn_x, turn_y = coriolis(box, u, v)
    return [density, u + dt * (pull[0] + turn_x), v + dt * (pull[1] + turn_y), pressure]


@traced
def _to_image(index: Pack, cells: int, side: int) -> Pack:
    """Cells from a periodic ghost to the one it copies, whose gravity it must feel to conserve."""
    period = ti.cast(ti.select(side == Side.PERIODIC, cells, 0), float)
    inward = ti.select(index < float(GHOSTS), period, 0 * index)
    return ti.select(index >= ti.cast(GHOSTS + cells, float), 0 - period, inward)


@traced
def pulled_x(box: Box, patch: Patch, pack: int) -> Pack:
    """Where a pack's cells feel the forces."""
    x = cell_centres(box, patch, 0, pack)[0]
    with when((patch.level == 0) & (box.left == Side.PERIODIC)):
        assign([x], [x + patch.spacing * _to_image(columns(box, pack), patch.nx, box.left)])
    return x


@traced
def add_gravity(box: Box, step: Step, stretch: Stretch) -> list[Pack]:
    """Adds to what `weigh` began. Returns the forces on the bodies."""
    patch, here = step.patch, scratch_row(box, step.patch, Scratch.PULL, stretch.row)
    image = _to_image(ti.cast(stretch.row, float), patch.ny, box.bottom)
    y = patch.y + patch.spacing * (stretch.row + ti.select(patch.level == 0, image, 0.0))
    forces = []
    for k, body in enumerate(step.bodies):
        force = [splat(box.build.lanes, 0.0) for _ in range(2)]
        with when(k < box.bodies):
            for pack in stretch.packs():
                pull_x, pull_y, weight, x = load(box, here + pack)
                ax, ay, _ = pull_on(body, x, y, patch.spacing)
                store(box, here + pack, [pull_x - ax, pull_y - ay])
                assign(force, [force[0] + weight * ax, force[1] + weight * ay])
        forces += force
    return forces


@traced
def weigh(box: Box, patch: Patch, row: int, pack: int, weight: Pack) -> None:
    """Begins `Scratch.PULL` with the frame's share."""
    x = pulled_x(box, patch, pack)
    store(box, scratch_row(box, patch, Scratch.PULL, row) + pack, [*frame_pull(box, x), weight, x])


@traced
def frame_force(box: Box, weight: Pack, x: Pack, u: Pack, v: Pack) -> list[Pack]:
    return [weight * (a + b) for a, b in zip(frame_pull(box, x), coriolis(box, u, v), strict=True)]
