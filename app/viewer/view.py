"""What the user has chosen to see, the named zooms, and where a picture's pixels lie in the box."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bbh.scenes.setup import Setup
from bbh.store.records import Floats
from bbh.viewer.moment import Moment

Size = tuple[int, int]
"""Width and height, in pixels."""

OVERLAYS = ("streamlines", "sinks", "hill", "levels", "labels")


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

    def points(self) -> Floats:
        """(row, column, 2): where each pixel's centre lies in the box."""
        return self.to_box(np.dstack(np.meshgrid(*map(np.arange, self.size))) + 0.5)


@dataclass(frozen=True)
class View:
    radius: float
    """From the picture's centre to its nearer edges."""
    pan: tuple[float, float] = (0.0, 0.0)
    field: str = "density"
    frame: str = "box"
    """The binary's frame turns with it, and keeps the first body on the right."""
    follows: int | None = None
    overlays: frozenset[str] = frozenset(OVERLAYS) - {"levels"}
    grip: float = 1.0
    """The share of the followed body's motion that the camera takes on."""

    def camera(self, moment: Moment, size: Size) -> Camera:
        x, y = (0.0, 0.0) if self.follows is None else self.grip * moment.positions[self.follows]
        angle = moment.angle if self.frame == "binary" else 0.0
        return Camera(size, self.radius, self.pan, (x, y), angle)

    def zoomed_to(self, other: "View") -> "View":
        """Keep the field, the frame and the overlays."""
        return replace(self, radius=other.radius, pan=other.pan, follows=other.follows)


def is_binary(setup: Setup) -> bool:
    return len(setup.bodies) == 2


def hill_radius(setup: Setup) -> float | None:
    """As the paper defines it, R q^(1/3), without the usual factor of 3^(-1/3)."""
    mass = sum(body.mass for body in setup.bodies)
    return float(np.cbrt(mass / setup.frame.omega**2)) if setup.frame.omega else None


def zooms(setup: Setup) -> dict[str, View]:
    """Four views from the widest to the closest. A binary's first three are the paper's."""
    half_box = setup.mesh.root_spacing * np.array(setup.mesh.patches[0].shape) / 2
    x, y = setup.mesh.origin + half_box
    box = View(float(half_box.min()), pan=(x, y))
    sink = max(body.sink_radius for body in setup.bodies)
    if not is_binary(setup):
        return {"box": box, "wake": View(1.5), "shock": View(0.6), "sink": View(8 * sink)}
    one_orbit = setup.motion.at(np.linspace(0, 2 * np.pi, 65))
    farthest = float(np.linalg.norm(one_orbit.position, axis=-1).max())
    return {
        "box": box,
        "hill": View(1.2 * (hill_radius(setup) or 2.5)),
        "binary": View(farthest + 0.5),
        "disc": View(max(0.35, 4 * sink), follows=0),
    }


def radius_range(setup: Setup) -> tuple[float, float]:
    """From a few of the finest cells to twice the whole box."""
    return 4 * setup.mesh.finest_spacing, setup.mesh.root_spacing * max(setup.mesh.patches[0].shape)
