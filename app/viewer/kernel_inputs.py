"""Patches and sinks, laid out as the rendering kernels take them."""

import numpy as np
from numpy.typing import NDArray

from bbh.kernels.render_field import BORDER
from bbh.store.contents import Floats, PatchData
from bbh.viewer.moment import Moment
from bbh.viewer.view import Camera

Singles = NDArray[np.float32]


def stack(patches: list[Floats]) -> Singles:
    """All patches in one array, each with its edge cells repeated round it."""
    ny, nx = np.max([values.shape[:2] for values in patches], axis=0) + 2 * BORDER
    cells = np.zeros((len(patches), ny, nx, *patches[0].shape[2:]), np.float32)
    for slot, values in zip(cells, patches, strict=True):
        top, right = np.add(values.shape[:2], BORDER)
        slot[BORDER:top, BORDER:right] = values
        slot[:BORDER], slot[top : top + BORDER] = slot[BORDER], slot[top - 1]
        slot[:, :BORDER], slot[:, right : right + BORDER] = slot[:, [BORDER]], slot[:, [right - 1]]
    return cells


def placements(patches: list[PatchData], camera: Camera) -> Singles:
    per_pixel, top_left = camera.axes / camera.scale, camera.to_box((0, 0))
    rows = [
        np.column_stack(
            [
                per_pixel / patch.spacing,
                (top_left - patch.origin) / patch.spacing,
                patch.fields.shape[:0:-1],
            ]
        )
        for patch in patches
    ]
    return np.array(rows, np.float32)


def sink_circles(moment: Moment, camera: Camera) -> Singles:
    """Rows of x, y and radius, in pixels. Taichi takes no empty array."""
    if not moment.setup.bodies:
        return np.array([[-1e6, -1e6, 0]], np.float32)
    radii = [body.sink_radius * camera.scale for body in moment.setup.bodies]
    return np.column_stack([camera.to_pixels(moment.positions), radii]).astype(np.float32)
