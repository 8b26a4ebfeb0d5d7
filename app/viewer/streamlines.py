"""The streamlines of one picture, carried over to the next."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from bbh.kernels import render_streamlines as kernel
from bbh.viewer.camera import Camera, Size

Singles = NDArray[np.float32]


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

    def trace(
        self,
        velocity: Singles,
        placements: Singles,
        holes: Singles,
        camera: Camera,
        spacing: float,
        ease: float,
    ) -> Singles:
        """The segments to draw. With an `ease` of 1 the last picture's lines are forgotten."""
        lines = _seeds_on_offer(camera.size, spacing)
        lines = np.concatenate([self._carried(camera) if ease < 1 else lines[:0], lines])
        buckets = tuple(int(side / spacing) + 3 for side in camera.size)
        # Two lines may cross each bucket, and as many fading ones.
        room = 4 * kernel.STEPS_PER_SPACING * buckets[0] * buckets[1] + kernel.MOST_SEGMENTS
        segments = np.empty((room, kernel.Segment.n), np.float32)
        count = kernel.trace_streamlines(
            velocity,
            placements,
            holes,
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
