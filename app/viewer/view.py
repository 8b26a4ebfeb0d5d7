"""What the user has chosen to see, the named zooms, and where a picture's pixels lie in the box."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bbh.scenes.setup import Followed, Setup
from bbh.store.contents import Floats, PatchData
from bbh.store.planes import EDGE_ON, slices_centre
from bbh.viewer.moment import Moment

Size = tuple[int, int]
"""Width and height, in pixels."""

OVERLAYS = ("streamlines", "sinks", "hill", "levels", "labels", "paths")
VOLUME = "volume"
"""In place of a plane: all of a 3D run's gas, seen from any side."""
AZIMUTH, ELEVATION = -60.0, 25.0


@dataclass(frozen=True)
class Camera:
    """Pixels count right and down from the top left corner.

    The camera rides on a frame of reference whose origin is at `anchor` and whose x axis lies at
    `angle` in the box. It looks at `pan` in that frame, and sees `radius` to its nearer edges.
    In 3D it leans by `tilt` from the z axis, about the picture's horizontal.
    """

    size: Size
    radius: float
    pan: tuple[float, float] = (0.0, 0.0)
    anchor: tuple[float, float] = (0.0, 0.0)
    angle: float = 0.0
    tilt: float = 0.0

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
    def basis(self) -> Floats:
        """Rows: the picture's right and down and the line of sight, in space."""
        (right, down), cos, sin = self.axes, np.cos(self.tilt), np.sin(self.tilt)
        return np.array([[*right, 0], [*(cos * down), -sin], [*(-sin * down), -cos]])

    @property
    def anchor_pixel(self) -> Floats:
        return np.divide(self.size, 2) + self.scale * np.multiply(self.pan, (-1, 1))

    def to_pixels(self, points: ArrayLike) -> Floats:
        """Of points in space, or with no z in the midplane."""
        axes = np.shape(points)[-1]
        offsets = np.subtract(points, (*self.anchor, 0)[:axes])
        return self.anchor_pixel + self.scale * offsets @ self.basis[:2, :axes].T

    def to_box(self, pixels: ArrayLike) -> Floats:
        """For a camera with no tilt."""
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
    plane: str = "xy"
    height: float = 0.0
    """The z of an edge-on picture's centre. `pan` is always in the midplane."""
    azimuth: float = AZIMUTH
    elevation: float = ELEVATION
    """In degrees, from the x axis and from the midplane: whence the volume is seen."""

    @property
    def undrawn(self) -> set[str]:
        """The overlays that this plane cannot have."""
        return {"streamlines"} if self.plane == VOLUME else {"paths"} if self.is_edge_on else set()

    @property
    def is_edge_on(self) -> bool:
        return self.plane in EDGE_ON

    def needs_volume(self, setup: Setup) -> bool:
        """Frames lack it, and so lack the edge-on slice through a body that is followed."""
        is_stored = not isinstance(self.follows, int) or (setup.live and len(setup.bodies) == 1)
        return self.plane == VOLUME or (self.is_edge_on and not is_stored)

    def cut(self, moment: Moment) -> float:
        """Where an edge-on slice crosses the line of sight's axis."""
        centre = slices_centre(moment.bodies if moment.setup.live else None)
        through = moment.positions[self.follows] if isinstance(self.follows, int) else centre
        return float(through[1 - EDGE_ON[self.plane]])

    def depths(self, moment: Moment, points: Floats) -> Floats:
        """How far points of the midplane lie off the picture's slice."""
        if not self.is_edge_on:
            return np.zeros(points.shape[:-1])
        return abs(points[..., 1 - EDGE_ON[self.plane]] - self.cut(moment))

    def gas(self, moment: Moment) -> list[PatchData]:
        return moment.gas(self.plane, self.cut(moment) if self.needs_volume(moment.setup) else None)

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
        if self.plane == VOLUME:
            turn, tilt = math.radians(self.azimuth + 90), math.radians(90 - self.elevation)
        elif self.is_edge_on:
            turn, tilt = EDGE_ON[self.plane] * math.pi / 2, math.pi / 2
        else:
            return Camera(size, self.radius, self.pan, (x, y), angle)
        pan = complex(*self.pan) * np.exp(-1j * turn)
        up = self.height if self.is_edge_on else pan.imag * math.cos(tilt)
        return Camera(size, self.radius, (pan.real, up), (x, y), angle + turn, tilt)

    def plane_camera(self, moment: Moment, size: Size) -> Camera:
        """The same in the coordinates of the plane's own patches."""
        camera = self.camera(moment, size)
        if not self.is_edge_on:
            return camera
        return Camera(size, self.radius, camera.pan, (camera.anchor[EDGE_ON[self.plane]], 0.0))

    def panned(self, right: float, up: float) -> "View":
        x, y = self.pan
        if not self.is_edge_on:
            return replace(self, pan=(x + right, y + up))
        pan = (x, y + right) if EDGE_ON[self.plane] else (x + right, y)
        return replace(self, pan=pan, height=self.height + up)

    def zoomed_to(self, other: "View") -> "View":
        """Keep the plane, the field, the frame and the overlays."""
        return replace(self, radius=other.radius, pan=other.pan, follows=other.follows, height=0.0)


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
        return _why_not_in_plane(setup, view)
    has = "one body" if setup.bodies else "no bodies"
    return f"This run has {has}, so it has no binary's frame, pair, second body or torque density."


def _why_not_in_plane(setup: Setup, view: View) -> str | None:
    if view.plane == "xy":
        return None
    if setup.mesh.dimensions == 2:
        return "This run is 2D, so it has only the xy plane. The rest need mesh.dimensions = 3."
    if view.plane == VOLUME and view.field not in ("density", "pressure"):
        return f"The volume shows the density or the pressure. For {view.field}, choose a plane."
    if view.field == "torque":
        return "The torque density is shown only in the xy plane. `bbh plot` maps its column."
    if view.is_edge_on and view.field == "mach":
        return "An edge-on slice lacks the velocity across it, and so the Mach number. Choose xy."
    if view.is_edge_on and view.frame == "binary":
        return "An edge-on slice cannot turn with the binary. Choose the box's frame, or xy."
    return None


def why_undrawn(view: View, overlays: set[str]) -> str | None:
    if not (lacking := overlays & view.undrawn):
        return None
    what = "The volume" if view.plane == VOLUME else "An edge-on slice"
    return f"{what} has no {lacking.pop()}. Choose the xy plane or the column to see them."


def radius_range(setup: Setup) -> tuple[float, float]:
    """From a few of the finest cells to twice the whole box."""
    return 4 * setup.mesh.finest_spacing, float(max(setup.mesh.size))
