"""The streamlines of one picture, carried over to the next."""

from functools import cache

import numpy as np

from bbh.kernels import render_streamlines as kernel
from bbh.store.contents import Floats, PatchData
from bbh.viewer import style
from bbh.viewer.kernel_inputs import Singles, placements, sink_circles, stack
from bbh.viewer.moment import Moment, cell_centres
from bbh.viewer.view import Camera, Size, View


@cache
def _seeds_on_offer(size: Size, spacing: float) -> Singles:
    """A fine lattice from the centre outwards, so that the middle has first pick."""
    x, y = np.meshgrid(*(np.arange(1, side, spacing / 3) for side in size))
    order = np.argsort(np.hypot(x - size[0] / 2, y - size[1] / 2), axis=None, kind="stable")
    lines = np.zeros((x.size, kernel.Line.n), np.float32)
    lines[:, 0], lines[:, 1] = x.flat[order], y.flat[order]
    return lines


class Streamlines:
    def __init__(self) -> None:
        self._lines = np.zeros((0, kernel.Line.n), np.float32)
        self._camera: Camera | None = None

    def trace(self, moment: Moment, view: View, camera: Camera, ease: float) -> Singles:
        """The segments to draw. With an `ease` of 1 the last picture's lines are forgotten."""
        spacing = style.STREAMLINE_SPACING * style.line_unit(camera.size)
        lines = _seeds_on_offer(camera.size, spacing)
        lines = np.concatenate([self._carried(camera) if ease < 1 else lines[:0], lines])
        buckets = tuple(int(side / spacing) + 3 for side in camera.size)
        # Two lines may cross each bucket, and as many fading ones.
        room = 4 * kernel.STEPS_PER_SPACING * buckets[0] * buckets[1] + kernel.MOST_SEGMENTS
        segments = np.empty((room, kernel.Segment.n), np.float32)
        count = kernel.trace_streamlines(
            stack([_velocity(patch, moment, view, camera) for patch in moment.patches]),
            placements(moment.patches, camera),
            sink_circles(moment, camera),
            camera.size,
            spacing,
            ease,
            lines,
            np.empty((2 * kernel.REACH + 1, 2), np.float32),
            np.full(buckets, -1, np.int32),
            np.empty(room, np.int32),
            segments,
        )
        self._lines, self._camera = lines[lines[:, kernel.OPACITY] > 0], camera
        return segments[:count]

    def _carried(self, camera: Camera) -> Singles:
        """Seeds stay put in the camera's frame of reference as it pans and zooms."""
        lines = self._lines.copy()
        if self._camera is not None:
            magnified = camera.scale / self._camera.scale
            from_anchor = lines[:, :2] - self._camera.anchor_pixel
            lines[:, :2] = camera.anchor_pixel + magnified * from_anchor
        return lines


def _velocity(patch: PatchData, moment: Moment, view: View, camera: Camera) -> Floats:
    """(y, x, 2): relative to the camera's frame of reference, along the picture's axes."""
    _, u, v, _ = patch.fields
    if view.follows is not None:
        drift = view.grip * moment.velocities[view.follows]
        u, v = u - drift[0], v - drift[1]
    if view.frame == "binary":
        x, y = cell_centres(patch)
        rate = moment.turning_rate
        u, v = u + rate * (y - camera.anchor[1]), v - rate * (x - camera.anchor[0])
    return np.dstack([u, v]) @ camera.axes
