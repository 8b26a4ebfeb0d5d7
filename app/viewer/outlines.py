"""Circles and rectangles as rows of segments: both ends in pixels, then the opacity."""

import numpy as np

from bbh.store.records import Floats, PatchData
from bbh.viewer.camera import Camera

DASHES = 60
SEGMENTS_PER_DASH = 2


def circle(centre: Floats, radius: float) -> Floats:
    """Within a twentieth of a pixel."""
    return _polygon(centre, radius, 12 + int(10 * np.sqrt(radius)))


def dashed_circle(centre: Floats, radius: float) -> Floats:
    segments = _polygon(centre, radius, 2 * DASHES * SEGMENTS_PER_DASH)
    return segments[np.arange(len(segments)) // SEGMENTS_PER_DASH % 2 == 0]


def patch_edges(patches: list[PatchData], camera: Camera) -> Floats:
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    corners = (p.origin + square * p.fields.shape[:0:-1] * p.spacing for p in patches)
    return np.concatenate([_joined(camera.to_pixels(points)) for points in corners])


def _polygon(centre: Floats, radius: float, sides: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    return _joined(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def _joined(points: Floats) -> Floats:
    return np.column_stack([points[:-1], points[1:], np.ones(len(points) - 1)])
