"""The paths that a picture shows: the bodies' last turns, in the camera's frame of reference."""

import math

import numpy as np

from bbh.scenes import pair
from bbh.scenes.paths import Paths
from bbh.scenes.setup import BodyStates
from bbh.store.contents import Floats
from bbh.viewer.moment import Moment
from bbh.viewer.view import Camera, View

TURNS = 3
"""A path fades out over this many orbits."""
POINTS = 1500


def trails(moment: Moment, view: View, camera: Camera) -> list[Floats]:
    """For each body, a row for each segment: both ends in pixels, then the opacity."""
    bodies = _recent(moment).smoothed(POINTS).bodies
    opacity = np.sqrt((1 - _turns_ago(bodies) / TURNS).clip(0))[1:]
    shares = view.anchor_shares(moment.setup, bodies.mass)
    places = bodies.position @ (1, 1j)
    places -= (shares * places).sum(axis=-1, keepdims=True)
    if view.frame == "binary":
        places *= np.exp(1j * (moment.angle - np.angle(pair.relative(bodies.position))))[:, None]
    pixels = camera.to_pixels(camera.anchor + np.stack([places.real, places.imag], axis=-1))
    return [
        np.column_stack([path[:-1], path[1:], opacity])[opacity > 0]
        for path in pixels.swapaxes(0, 1)
    ]


def _recent(moment: Moment) -> Paths:
    """Ends at the moment itself. It costs the same however many orbits went before."""
    setup, now = moment.setup, moment.time
    if not setup.live:
        orbits = (TURNS + 1) * math.tau / (abs(_mean_turning(moment)) or 1e-300)
        times = np.linspace(max(now - orbits, 0), now, POINTS)
        return Paths(times, setup.bodies_at(times))
    last = Paths(np.array([now]), BodyStates(*(column[None] for column in moment.bodies)))
    if not (paths := moment.recorded):
        return last
    stop, count = int(np.searchsorted(paths.t, now)), POINTS // 4
    while count < stop and _turns_ago(paths.rows(slice(stop - count, stop)).bodies)[0] < TURNS:
        count *= 2
    count = min(count, stop)
    past = paths.rows(slice(stop - count, stop, 1 + count // (4 * POINTS)))
    columns = map(np.concatenate, zip(past.bodies, last.bodies, strict=True))
    return Paths(np.append(past.t, now), BodyStates(*columns))


def _mean_turning(moment: Moment) -> float:
    """Of a prescribed orbit in the box, over its radial period of 2π."""
    return float(np.diff(moment.setup.motion.at(np.array([0, math.tau])).angle)[0]) / math.tau


def _turns_ago(bodies: BodyStates) -> Floats:
    """How often the pair's axis, or a lone body's heading, has turned since each time."""
    is_pair = bodies.mass.shape[-1] == 2
    arrow = pair.relative(bodies.position) if is_pair else bodies.velocity[:, 0] @ (1, 1j)
    turned = np.append(0, abs(np.angle(arrow[1:] * arrow[:-1].conj())).cumsum())
    return (turned[-1] - turned) / math.tau
