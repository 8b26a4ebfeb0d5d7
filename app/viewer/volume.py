"""A snapshot's whole volume as nested translucent surfaces, by way of the ray-casting kernel."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bbh.kernels.render.volume import cast_rays
from bbh.store.contents import Floats, PatchData
from bbh.store.grids import Grid
from bbh.store.planes import to_midplane_units
from bbh.viewer import style
from bbh.viewer.fields import Field, Limits
from bbh.viewer.moment import Moment
from bbh.viewer.view import Camera

Singles = NDArray[np.float32]

SURFACES = np.linspace(0.2, 0.92, 7)
"""Their places along the colour bar."""
OPTICAL_DEPTHS = np.geomspace(0.07, 0.4, len(SURFACES))
"""The outer ones are faint, so that the inner ones show through."""
GLOW = 1.9
"""A surface gives this much more light than it stops, or the faint ones would be unseen."""
LAMP = np.array([-0.48, -0.6, -0.64])
"""The direction to it: right, down and ahead."""
PITCH = 2
"""Pixels between rays."""
DRAFT_RAYS = 8000


def cast(
    moment: Moment, field: Field, limits: Limits, colours: Floats, camera: Camera, is_draft: bool
) -> Image.Image:
    """`colours` are those of the `SURFACES`. A draft has few enough rays to follow the mouse."""
    size = np.array(camera.size)
    rays = np.ceil(size / max(np.sqrt(size.prod() / DRAFT_RAYS) * is_draft, PITCH)).astype(int)
    basis, pitch = camera.basis, size / rays
    first_ray = (pitch / 2 - camera.anchor_pixel) / camera.scale
    values = np.interp(SURFACES, (0, 1), field.to_scale(limits))
    radii = [body.sink_radius for body in moment.setup.bodies]
    sinks = np.zeros((len(radii) + 1, 4), np.float32)  # Taichi takes no empty array
    sinks[1:, :2], sinks[1:, 3] = moment.positions, radii
    picture = np.empty((*rays[::-1], 3), np.float32)
    cast_rays(
        *_arrays(moment, field),
        values[0],
        values[1] - values[0],
        np.column_stack([GLOW * colours, OPTICAL_DEPTHS]).astype(np.float32),
        sinks,
        (*camera.anchor, 0) + first_ray @ basis[:2],
        basis * np.append(pitch / camera.scale, 1)[:, None],
        LAMP @ basis,
        style.BACKGROUND,
        picture,
    )
    picture *= 255 / picture.max(axis=-1, keepdims=True).clip(255)  # too bright, it keeps its hue
    return Image.fromarray(picture.round().astype(np.uint8)).resize(camera.size)


@lru_cache(maxsize=1)
def _arrays(moment: Moment, field: Field) -> tuple[Singles, Singles, Singles]:
    """The kernel's `cells`, `gradients` and `boxes`, which serve for every angle."""
    patches = moment.volume
    nz, ny, nx = np.max([patch.fields.shape[1:] for patch in patches], axis=0)
    cells = np.zeros((len(patches), nz + 1, ny, nx), np.float32)
    gradients = np.zeros((*cells.shape, 3), np.float32)
    for number, patch in enumerate(patches):
        values = _scaled(moment, field, patch)
        mirrored = np.concatenate([values[1::-1], values])
        slot = tuple(map(slice, mirrored[1:].shape))
        cells[number][slot] = mirrored[1:]
        gradients[number][slot] = np.stack(np.gradient(mirrored, patch.spacing)[::-1], axis=-1)[1:]
    boxes = [(*p.origin, 1 / p.spacing, *p.fields.shape[:0:-1]) for p in patches]
    return cells, gradients, np.array(boxes, np.float32)


def _scaled(moment: Moment, field: Field, patch: PatchData) -> Floats:
    """The sinks are filled in, or every surface would wrap each of them again."""
    factors = to_midplane_units(moment.setup.atmosphere, patch.spacing, patch.layers)
    gas = np.delete(patch.fields, 3, axis=0)
    gas[::3] *= factors[:, None, None]
    grid = Grid(patch.origin, patch.spacing, gas)
    values, (x, y) = field.on_scale(grid, moment), grid.centres()
    z = patch.spacing * (np.arange(patch.layers) + 0.5)[:, None, None]
    for body, (body_x, body_y) in zip(moment.setup.bodies, moment.positions, strict=True):
        outside = np.sqrt((x - body_x) ** 2 + (y - body_y) ** 2 + z**2) - body.sink_radius
        if (rim := values[(outside > 0) & (outside < patch.spacing)]).size:
            values[outside <= 0] = np.median(rim)
    return values
