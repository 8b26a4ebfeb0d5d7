"""Evenly spaced streamlines that change smoothly from one picture to the next.

A line runs both ways from its seed until it comes near an older line, and new seeds fill the
gaps that are left. Placed afresh, such lines would jump about. So each keeps its seed, and its
length and opacity only ease towards what the new flow allows. All lengths are in pixels.
"""

# mypy: disable-error-code="no-untyped-def"

from typing import Any

import taichi as ti

from bbh.kernels.render.field import Array, Placements, Vec2, sample
from bbh.kernels.render.strokes import Segment, Segments

STEPS_PER_SPACING = 6
REACH = 72
"""The maximum number of steps on either side of a seed."""
STRAIGHT = 0.998
"""The cosine of a turn that is too slight to need a second look."""
CLOSEST = 0.5
"""The share of the spacing at which a line gives way to an older one."""
MIN_NEW, MIN_KEPT = 21, 9
"""Lengths of lines, in steps. They differ so that a line at the limit does not come and go."""
TAPER = 9
"""Steps over which a line fades at each end."""
GROWTH = 30
"""Steps by which an end may move in the time that a line takes to fade."""
MAX_SEGMENTS = 2 * REACH + 2
"""Of one line, with its arrowhead."""

Line: Any = ti.types.vector(5, ti.f32)
"""The seed's x and y, the steps upstream and downstream of it, and the opacity."""
UPSTREAM, OPACITY = 2, 4

Lines: Any = ti.types.ndarray(Line, 1)
Velocities: Any = ti.types.ndarray(Vec2, 3)
Circles: Any = ti.types.ndarray(ti.types.vector(3, ti.f32), 1)
Points: Any = ti.types.ndarray(Vec2, 1)
Buckets: Any = ti.types.ndarray(ti.i32, 2)
Links: Any = ti.types.ndarray(ti.i32, 1)


@ti.func
def _bucket(point: Vec2, spacing: ti.f32, newest: Array):
    last = ti.Vector([newest.shape[0], newest.shape[1]]) - 2
    return ti.max(1, ti.min(ti.cast(point / spacing + 1, ti.i32), last))


@ti.func
def _is_taken(
    point: Vec2,
    within: ti.f32,
    spacing: ti.f32,
    segments: Array,
    newest: Array,
    older: Array,
):
    """Whether a line passes nearby. Each bucket chains its segments from `newest` by `older`."""
    home = _bucket(point, spacing, newest)
    taken = False
    for neighbour in range(9):
        n = newest[home + (ti.Vector([neighbour, neighbour // 3]) + 1) % 3 - 1]
        while n >= 0 and not taken:
            taken = (segments[n][0:2] - point).norm_sqr() < within**2
            n = older[n]
        if taken:
            break
    return taken


@ti.func
def _heading(point: Vec2, velocity: Array, placements: Array, sinks: Array):
    """The flow's direction; zero where there is no gas, or it is at rest."""
    flow, inside = sample(velocity, placements, point)
    for n in range(sinks.shape[0]):
        if (point - sinks[n].xy).norm_sqr() < sinks[n].z ** 2:
            inside = False
    return ti.select(inside, flow / (flow.norm() + 1e-20), 0.0)


@ti.func
def _emit(line: Line, path: Array, segments: Array, first: ti.i32, arrow: ti.f32) -> ti.i32:
    """Write a line's segments, upstream first, and its arrowhead. Returns the next slot."""
    behind, ahead = ti.i32(line[UPSTREAM]), ti.i32(line[UPSTREAM + 1])
    for k in range(behind + ahead):
        fade = ti.min((ti.min(k, behind + ahead - 1 - k) + 0.5) / TAPER, 1.0)
        start = REACH - behind + k
        segments[first + k] = Segment(path[start], path[start + 1], fade * line[OPACITY])
    along = arrow * (path[REACH + ti.min(ahead, 1)] - path[REACH - ti.min(behind, 1)]).normalized(
        1e-9
    )
    opacity = line[OPACITY] * ti.min(ti.min(behind, ahead) / TAPER + 0.5, 1.0)
    for side in ti.static(range(2)):
        tail = line.xy - along + (side - 0.5) * Vec2(along.y, -along.x)
        segments[first + behind + ahead + side] = Segment(line.xy, tail, opacity)
    return first + behind + ahead + 2


@ti.kernel
def trace_streamlines(
    velocity: Velocities,
    placements: Placements,
    sinks: Circles,
    size: Vec2,
    spacing: ti.f32,
    ease: ti.f32,
    lines: Lines,
    path: Points,
    newest: Buckets,
    older: Links,
    segments: Segments,
) -> ti.i32:
    """Update `lines`, write their segments and return how many there are.

    `lines` is in order of age; those of opacity zero are candidate seeds. `velocity` is in the
    picture's axes, and `sinks` are circles that lines end in. `ease` is the share of a fade that
    one picture takes: 1 gives a settled picture at once.
    """
    count = 0
    step = spacing / STEPS_PER_SPACING
    growth = ti.select(ease < 1, ti.ceil(ease * GROWTH), REACH)
    ti.loop_config(serialize=True)
    for n in range(lines.shape[0]):
        line = lines[n]
        is_new = line[OPACITY] == 0
        if count + MAX_SEGMENTS > segments.shape[0]:
            break
        crowded = _is_taken(
            line.xy, spacing * ti.select(is_new, 1.0, CLOSEST), spacing, segments, newest, older
        )
        if is_new and crowded:
            continue

        path[REACH] = line.xy
        free = ti.Vector([0, 0])
        for side in range(2):
            sign = 2 * side - 1
            had = line[UPSTREAM + side]
            max_steps = ti.select(is_new, REACH, ti.min(had + growth, REACH))
            point, heading, turned = line.xy, Vec2(0, 0), 0.0
            steps, blocked = 0, crowded
            kept = had - ti.select(crowded, 0, growth)
            while steps < max_steps:
                before = heading
                # The midpoint rule. The last heading finds the midpoint, unless the line bends.
                for _ in range(3):
                    guess = heading
                    midpoint = point + step / 2 * guess
                    heading = sign * _heading(midpoint, velocity, placements, sinks)
                    if heading.dot(guess) > STRAIGHT:
                        break
                point += step * heading
                if (
                    heading.norm_sqr() < 0.5
                    or heading.dot(before) < 0
                    or (ti.abs(point - size / 2) > size / 2 + TAPER * step).any()
                ):
                    break
                # Half a turn each way closes a loop without drawing over it.
                turned += before.cross(heading)
                if not blocked:
                    blocked = ti.abs(turned) > ti.math.pi or _is_taken(
                        point, CLOSEST * spacing, spacing, segments, newest, older
                    )
                if blocked and steps >= kept:
                    break
                steps += 1
                free[side] += ti.select(blocked, 0, 1)
                path[REACH + sign * steps] = point
            line[UPSTREAM + side] = steps

        wanted = free.sum() >= ti.select(is_new, MIN_NEW, MIN_KEPT)
        line[OPACITY] = ti.math.clamp(line[OPACITY] + ti.select(wanted, ease, -ease), 0, 1)
        lines[n] = line
        if line[OPACITY] > 0:
            seed = count + ti.i32(line[UPSTREAM])
            count = _emit(line, path, segments, count, 0.22 * spacing)
            if wanted:
                for k in range(seed - free[0], seed + free[1]):
                    bucket = _bucket(segments[k][0:2], spacing, newest)
                    older[k] = newest[bucket]
                    newest[bucket] = k
    return count
