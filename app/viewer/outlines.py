"""Circles and rectangles as rows of segments: both ends in pixels, then the opacity."""

import numpy as np

from bbh.store.records import Floats, PatchData
from bbh.viewer.camera import Camera

CIRCLE_SEGMENTS = 240
DASH_SEGMENTS = 2


def circle(centre: Floats, radius: float, dashed: bool = False) -> Floats:
    angles = np.linspace(0, 2 * np.pi, CIRCLE_SEGMENTS + 1)
    segments = _joined(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
    return segments[np.arange(CIRCLE_SEGMENTS) // DASH_SEGMENTS % 2 == 0] if dashed else segments


def patch_edges(patches: list[PatchData], camera: Camera) -> Floats:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    corners = (p.origin + square * p.fields.shape[:0:-1] * p.spacing for p in patches)
    return np.concatenate([_joined(camera.to_pixels(points)) for points in corners])


def _joined(points: Floats) -> Floats:
    return np.column_stack([points[:-1], points[1:], np.ones(len(points) - 1)])
