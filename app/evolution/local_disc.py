"""The disc where a binary is, and the limits that hold however it was given."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.physical import GRAVITY, LIGHT
from bbh.scenes.errors import InputError

_TOO_CLOSE = "the distance is {:.3g} Rg, inside the last stable orbit at 6 Rg. Check its unit"
_ROTATION = (
    "Omega is {:.3g} times Kepler's for this central mass, which no disc can have. Give the "
    "central mass that the table was made for, and check Omega's unit"
)
_THICKNESS = "the aspect ratio H/R is {:.3g}, but must be from 1e-06 to 1. Check the units"


class LocalDisc(NamedTuple):
    """In SI: numbers, or arrays for many binaries."""

    central_mass: Any
    distance: Any
    surface_density: Any
    scale_height: Any
    """A disc model's √(P/ρ)/Ω, which is the paper's H over √γ."""
    omega: Any

    @classmethod
    def of(cls, central_mass: Any, distance: Any, given: Mapping[str, Any]) -> "LocalDisc":
        """From Σ or ρ, a measure of the thickness, and Ω if it is not Keplerian."""
        omega = given.get("omega", kepler(central_mass, distance))
        height = next(iter(scale_heights(given, distance, omega).values()))
        density = given.get("surface_density", 2 * given.get("density", 0) * height)
        return cls(central_mass, distance, density, height, omega)

    def hill_radius(self, mass: Any) -> Any:
        """The paper's R q^(1/3), in a form that also holds where the rotation is not Keplerian."""
        return np.cbrt(GRAVITY * mass / self.omega**2)

    def require_possible(self, where: Callable[[Any], str], matters: Any = True) -> None:
        """`where` begins the message, from the mask of the bad elements."""
        radii = self.distance * LIGHT**2 / (GRAVITY * self.central_mass)
        rotation = self.omega / kepler(self.central_mass, self.distance)
        aspect_ratio = self.scale_height / self.distance

        def refuse(is_bad: Any, values: Any, message: str) -> None:
            if np.any(bad := is_bad & matters):
                value = np.asarray(values)[bad][0]
                raise InputError(f"{where(bad)}, {message.format(value)}.")

        refuse(radii < 6 - 1e-9, radii, _TOO_CLOSE)
        refuse((rotation < 0.5) | (self.omega * self.distance > LIGHT), rotation, _ROTATION)
        out_of_range = (aspect_ratio < 0.999999e-6) | (aspect_ratio > 1.000001)
        refuse(out_of_range & (self.surface_density > 0), aspect_ratio, _THICKNESS)


def kepler(central_mass: Any, distance: Any) -> Any:
    return np.sqrt(GRAVITY * central_mass / distance**3)


def scale_heights(given: Mapping[str, Any], distance: Any, omega: Any) -> dict[str, Any]:
    """H by each measure of the thickness that is given, the most direct first."""
    factors = {"scale_height": 1, "aspect_ratio": distance, "sound_speed": 1 / omega}
    return {name: given[name] * factor for name, factor in factors.items() if name in given}
