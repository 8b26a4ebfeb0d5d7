"""What can be shown: each field's values on a patch, and its colour scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bbh.store.contents import Floats, PatchData
from bbh.viewer.moment import Moment, cell_centres

Limits = tuple[float, float]
"""The values at the two ends of the colour bar."""

TINY = 1e-30
LEAST_SPAN = 0.2
"""Of a fitted colour bar, so that the rounding noise of a uniform gas stays unseen."""


@dataclass(frozen=True)
class Field:
    """Colour follows the logarithm, which for a signed field turns linear below `linear_below`."""

    label: str
    values: Callable[[PatchData, Moment], Floats]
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

    def fit(self, scaled: Floats) -> Limits:
        """Limits that hold nearly all of these scaled values, in steps of a tenth."""
        shares = self.outliers, 100 - self.outliers
        low, high = np.percentile(scaled, shares) if scaled.size else (0, 0)
        if self.is_centred:
            high = max(-low, high)
            low = -high
        slack = max(LEAST_SPAN - (high - low), 0) / 2
        ends = np.array([np.floor(10 * (low - slack)), np.ceil(10 * (high + slack))]) / 10
        low, high = self.from_scale(ends)
        return float(low), float(high)


def _density(patch: PatchData, moment: Moment) -> Floats:
    return patch.fields[0]


def _pressure(patch: PatchData, moment: Moment) -> Floats:
    return patch.fields[3] / moment.setup.gas.ambient_pressure


def _mach(patch: PatchData, moment: Moment) -> Floats:
    density, u, v, pressure = patch.fields
    sound_speed_squared = moment.setup.gas.adiabatic_index * pressure / density
    return np.sqrt((u**2 + v**2) / np.maximum(sound_speed_squared, TINY))


def _vorticity(patch: PatchData, moment: Moment) -> Floats:
    _, u, v, _ = patch.fields
    return (np.gradient(v, axis=1) - np.gradient(u, axis=0)) / patch.spacing


def _torque_density(patch: PatchData, moment: Moment) -> Floats:
    """Of the gas's pull on the bodies. It counts the same gas as the time series."""
    x, y = cell_centres(patch)
    per_mass = np.zeros(patch.fields.shape[1:])
    for body, (body_x, body_y) in zip(moment.setup.bodies, moment.positions, strict=True):
        distance_squared = (x - body_x) ** 2 + (y - body_y) ** 2
        pull = body.mass / (distance_squared + body.softening**2) ** 1.5
        outside = distance_squared > moment.setup.cut_radius(body) ** 2
        per_mass += np.where(outside, pull * (body_x * y - body_y * x), 0)
    return patch.fields[0] * per_mass


FIELDS = {
    "density": Field("density Σ / Σ_{∞}", _density, "inferno"),
    "pressure": Field("pressure P / P_{∞}", _pressure, "magma"),
    "mach": Field("Mach number", _mach, "berlin", is_centred=True, outliers=2),
    "vorticity": Field("vorticity", _vorticity, "berlin", linear_below=0.5, is_centred=True),
    "torque": Field("torque density", _torque_density, "berlin", 0.01, is_centred=True),
}
