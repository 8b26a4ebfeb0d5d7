"""What can be shown: each field's values on a patch, and its colour scale."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bbh.scenes.setup import Setup
from bbh.store.contents import Floats, PatchData
from bbh.store.grids import Grid, sample
from bbh.viewer.moment import Moment
from bbh.viewer.view import VOLUME, Size, View

Limits = tuple[float, float]
"""The values at the two ends of the colour bar."""

TINY = 1e-30
MIN_SPAN = 0.2
"""Of a fitted colour bar, so that the rounding noise of a uniform gas stays unseen."""
FITTING_PIXELS = 160
"""Along the longer side of the small pictures to which colours are fitted."""


@dataclass(frozen=True)
class Field:
    """Colour follows the logarithm, which for a signed field turns linear below `linear_below`."""

    label: str
    values: Callable[[Grid, Moment], Floats]
    colour_map: str
    linear_below: float | None = None
    is_centred: bool = False
    """Whether the colour map's middle belongs at 0, or at 1 on a plain logarithmic scale."""
    outliers: float = 0.1
    """The percentage of pixels that may lie off each end of a fitted colour bar."""

    def to_scale(self, values: ArrayLike) -> Floats:
        if self.linear_below is None:
            return np.log10(np.maximum(values, TINY))
        return np.arcsinh(np.divide(values, self.linear_below)) / np.log(10)

    def from_scale(self, scaled: Floats) -> Floats:
        if self.linear_below is None:
            return 10.0**scaled
        return self.linear_below * np.sinh(scaled * np.log(10))

    def on_scale(self, gas: Grid, moment: Moment) -> Floats:
        """On its colour scale, and all finite even if the run has failed."""
        cells = self.to_scale(self.values(gas, moment))
        return np.where(np.isfinite(cells), cells, 0)

    def scaled(self, moment: Moment, patches: list[PatchData]) -> list[Grid]:
        grids = (Grid(patch.origin, patch.spacing, patch.fields) for patch in patches)
        return [grid._replace(values=self.on_scale(grid, moment)) for grid in grids]

    def fit(self, scaled: Floats) -> Limits:
        """Limits that hold nearly all of these scaled values, in steps of a tenth."""
        shares = self.outliers, 100 - self.outliers
        low, high = np.percentile(scaled, shares) if scaled.size else (0, 0)
        if self.is_centred:
            high = max(-low, high)
            low = -high
        slack = max(MIN_SPAN - (high - low), 0) / 2
        ends = np.array([np.floor(10 * (low - slack)), np.ceil(10 * (high + slack))]) / 10
        low, high = self.from_scale(ends)
        return float(low), float(high)


def _pressure(patch: Grid, moment: Moment) -> Floats:
    return patch.values[3] / moment.setup.gas.ambient_pressure


def _mach(patch: Grid, moment: Moment) -> Floats:
    density, u, v, pressure = patch.values
    sound_speed_squared = moment.setup.gas.adiabatic_index * pressure / density
    return np.sqrt((u**2 + v**2) / np.maximum(sound_speed_squared, TINY))


def _vorticity(patch: Grid, moment: Moment) -> Floats:
    _, u, v, _ = patch.values
    return (np.gradient(v, axis=1) - np.gradient(u, axis=0)) / patch.spacing


def _torque_density(patch: Grid, moment: Moment) -> Floats:
    """Of the gas's pull on the bodies. It counts the same gas as the time series."""
    (x, y), pivot = patch.centres(), moment.pivot
    x, y, places = x - pivot[0], y - pivot[1], moment.positions - pivot
    per_mass = np.zeros(patch.values.shape[1:])
    for body, mass, (body_x, body_y) in zip(
        moment.setup.bodies, moment.bodies.mass, places, strict=True
    ):
        distance_squared = (x - body_x) ** 2 + (y - body_y) ** 2
        pull = mass / (distance_squared + body.softening**2) ** 1.5
        outside = distance_squared > moment.setup.cut_radius(body) ** 2
        per_mass += np.where(outside, pull * (body_x * y - body_y * x), 0)
    return patch.values[0] * per_mass


FIELDS = {
    "density": Field("density Σ / Σ_{∞}", lambda patch, _: patch.values[0], "inferno"),
    "pressure": Field("pressure P / P_{∞}", _pressure, "magma"),
    "mach": Field("Mach number", _mach, "berlin", is_centred=True, outliers=2),
    "vorticity": Field("vorticity", _vorticity, "berlin", linear_below=0.5, is_centred=True),
    "torque": Field("torque density", _torque_density, "berlin", 0.01, is_centred=True),
}

_IN_SPACE = {"density": "density ρ / ρ_{0}", "pressure": "pressure P / P_{0}"}
_LABELS_IN_3D = {
    "xy": _IN_SPACE | {"vorticity": "vorticity ω_{z}", "torque": "torque per volume / ρ_{0}"},
    "xz": _IN_SPACE | {"vorticity": "vorticity −ω_{y}"},
    "yz": _IN_SPACE | {"vorticity": "vorticity ω_{x}"},
    "column": {
        "pressure": "pressure ∫P dz / P_{∞}",
        "mach": "Mach number of mean flow",
        "vorticity": "vorticity of mean flow",
    },
    VOLUME: _IN_SPACE,
}


def shown_field(setup: Setup, view: View) -> Field:
    """With the label that it has in the view's plane."""
    field, labels = FIELDS[view.field], _LABELS_IN_3D[view.plane]
    is_3d = setup.mesh.dimensions == 3
    return replace(field, label=labels.get(view.field, field.label)) if is_3d else field


def pixel_values(moment: Moment, view: View, size: Size) -> Floats:
    """The field under each pixel, on its colour scale; NaN outside the domain."""
    x, y = np.moveaxis(view.plane_camera(moment, size).points(), -1, 0)
    return sample(FIELDS[view.field].scaled(moment, view.gas(moment)), x, y)


def fit_limits(shots: Iterable[tuple[Moment, View]], size: Size) -> Limits:
    """One colour range for what all these views show of one field, leaving out the sinks.

    A volume takes the range of its midplane.
    """
    width, height = (max(1, FITTING_PIXELS * side // max(size)) for side in size)
    seen = []
    pixels = np.dstack(np.meshgrid(np.arange(width), np.arange(height))) + 0.5
    for moment, shown in shots:
        view = replace(shown, plane="xy") if shown.plane == VOLUME else shown
        values = pixel_values(moment, view, (width, height))
        camera, is_gas = view.camera(moment, (width, height)), np.isfinite(values)
        for body, position in zip(moment.setup.bodies, moment.positions, strict=True):
            reach = body.sink_radius + 2 * moment.patches[-1].spacing
            across = np.linalg.norm(pixels - camera.to_pixels(position), axis=-1) / camera.scale
            is_gas &= np.hypot(across, view.depths(moment, position)) > reach
        seen.append(values[is_gas])
    return FIELDS[view.field].fit(np.concatenate(seen))
