"""Where a picture's pixels lie in the box."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bbh.store.records import Floats

Size = tuple[int, int]
"""Width and height, in pixels."""


@dataclass(frozen=True)
class Camera:
    """Pixels count right and down from the top left corner.

    The camera rides on a frame of reference whose origin is at `anchor` and whose x axis lies at
    `angle` in the box. It looks at `pan` in that frame, and sees `radius` to its nearer edges.
    """

    size: Size
    radius: float
    pan: tuple[float, float] = (0.0, 0.0)
    anchor: tuple[float, float] = (0.0, 0.0)
    angle: float = 0.0

    @property
    def scale(self) -> float:
        """Pixels for each unit of length."""
        return min(self.size) / (2 * self.radius)

    @property
    def axes(self) -> Floats:
        """Rows: the picture's right and down, in the box. It is its own inverse."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, sin], [sin, -cos]])

    @property
    def anchor_pixel(self) -> Floats:
        return np.divide(self.size, 2) + self.scale * np.multiply(self.pan, (-1, 1))

    def to_pixels(self, points: ArrayLike) -> Floats:
        return self.anchor_pixel + self.scale * np.subtract(points, self.anchor) @ self.axes

    def to_box(self, pixels: ArrayLike) -> Floats:
        return self.anchor + np.subtract(pixels, self.anchor_pixel) @ self.axes / self.scale
