"""What the user has chosen to see, the named zooms, and where a picture's pixels lie in the box."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bbh.scenes.setup import Followed, Setup
from bbh.store.contents import Floats
from bbh.viewer.moment import Moment

Size = tuple[int, int]
"""Width and height, in pixels."""

OVERLAYS = ("streamlines", "sinks", "hill", "levels", "labels", "paths")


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
    follows: Followed = None
    overlays: frozenset[str] = frozenset(OVERLAYS) - {"levels", "paths"}
    leaves: Followed = None
    tracking: float = 1.0
    """How far the camera has gone over from what it `leaves` to what it `follows`."""

    def anchor_shares(self, setup: Setup, mass: Floats) -> Floats:
        """The weights of the bodies' positions in the camera's anchor, shaped as `mass`."""

        def shares(followed: Followed) -> Floats:
            if isinstance(followed, int):
                return 0 * mass + (np.arange(mass.shape[-1]) == followed)
            if followed == "pair" or (setup.live and self.frame == "binary"):
                return mass / mass.sum(axis=-1, keepdims=True)
            return 0 * mass

        return self.tracking * shares(self.follows) + (1 - self.tracking) * shares(self.leaves)

    def camera(self, moment: Moment, size: Size) -> Camera:
        x, y = self.anchor_shares(moment.setup, moment.bodies.mass) @ moment.positions
        angle = moment.angle if self.frame == "binary" else 0.0
        return Camera(size, self.radius, self.pan, (x, y), angle)

    def zoomed_to(self, other: "View") -> "View":
        """Keep the field, the frame and the overlays."""
        return replace(self, radius=other.radius, pan=other.pan, follows=other.follows)


def zooms(setup: Setup) -> dict[str, View]:
    """The whole box, and then the problem's own views."""
    x, y = setup.mesh.origin + setup.mesh.size / 2
    own = {name: View(zoom.half_width, follows=zoom.follows) for name, zoom in setup.zooms.items()}
    return {"box": View(float(min(setup.mesh.size)) / 2, pan=(x, y))} | own


def why_unavailable(setup: Setup, view: View) -> str | None:
    """Why this view cannot be had of a run, if it cannot."""
    is_of_pair = view.frame == "binary" or view.field == "torque" or view.follows == "pair"
    needed = 2 if is_of_pair else view.follows + 1 if isinstance(view.follows, int) else 0
    if "paths" in view.overlays and not setup.bodies:
        return "This run has no bodies, so it has no paths."
    if len(setup.bodies) >= needed:
        return None
    has = "one body" if setup.bodies else "no bodies"
    return f"This run has {has}, so it has no binary's frame, pair, second body or torque density."


def radius_range(setup: Setup) -> tuple[float, float]:
    """From a few of the finest cells to twice the whole box."""
    return 4 * setup.mesh.finest_spacing, float(max(setup.mesh.size))
