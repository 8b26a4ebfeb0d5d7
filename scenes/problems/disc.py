"""The patch of disc that surrounds a binary or an encounter (Li & Lai 2022, section 2)."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bbh.scenes.keys import Key, KeyProblem, Value
from bbh.scenes.physical import PHYSICAL_KEYS, disc_values
from bbh.scenes.problem import Problem
from bbh.scenes.setup import Boundaries, Fields, Floats, Frame, Gas, Live

SOUND_SPEEDS = (0.005, 50.0)
"""The range of c_s / v_b. Colder gas loses its pressure to rounding; hotter ignores the binary."""
MAX_DRIFT_SHEAR = 1.75
"""The far flow's drift grows without bound as the shear nears 2."""

# fmt: off
DISC_KEYS = (
    Key("disc.q", 1e-6, "The binary's mass over the central mass", 1e-12, 0.01),
    Key("disc.h", 0.01, "The disc's aspect ratio H/R", 1e-4, 0.5),
    Key("disc.beta", 1.0, "The gas lags the Kepler speed by β h² V_K", -10, 10),
    Key("disc.shear", 1.5, "−d ln Ω/d ln R; 1.5 is Keplerian", 0, 2),
    Key("disc.mass", 0.01, "Σ R_H²/m_b: how heavy live bodies find the gas; 0 is no gas", 0, 10),
    *PHYSICAL_KEYS,
    Key("gas.alpha", 0.0, "Or Shakura and Sunyaev's α: ν = α c_s H of the undisturbed disc", 0, 1),
    Key("boundary.damping_time", 0.02, "P_d, in which waves die at the edge", 1e-4, 1e3, "{time}"),
    Key("boundary.damping_width", 0.1, "The damped fraction of each half-width", 0, 0.5),
    Key("boundary.far_flow", "wind", "What the zone restores: the wind, or its drift to the binary",
        choices=("wind", "drift")),
)
# fmt: on


class InDisc(Problem):
    """Two bodies in a shearing box, in units where G m_b = Σ_∞ = 1."""

    is_normalised = True
    speed_unit: ClassVar[str] = "v_b"

    @property
    @abstractmethod
    def hill_radius(self) -> float:
        """In the problem's unit of length."""

    def sound_speed(self) -> float:
        disc, (low, high) = self.scene.disc, SOUND_SPEEDS
        speed = disc.h * disc.q ** (-1 / 3) / math.sqrt(self.hill_radius)
        if not low <= speed <= high:
            keys, formula = "disc.h and disc.q", "h q^(-1/3)"
            if "disc.lambda" in self.scene.keys:
                keys, formula = "disc.h, disc.q and disc.lambda", f"{formula} λ^(-1/2)"
            raise KeyProblem(
                "disc.h",
                f"{keys} give a sound speed of {speed:.3g} {self.speed_unit}. Change them so that "
                f"{formula} is from {low:g} to {high:g}.",
            )
        return speed

    def gas(self) -> Gas:
        gas, alpha = super().gas(), self.scene.gas.alpha
        if not alpha:
            return gas
        if gas.viscosity:
            raise KeyProblem("gas.alpha", "Give gas.alpha or gas.viscosity, not both.")
        viscosity = alpha * gas.sound_speed**2 / self.frame().omega
        if viscosity > (limit := self.scene.keys["gas.viscosity"].high):
            unit = self.scene.keys["gas.viscosity"].unit
            raise KeyProblem(
                "gas.alpha",
                f"gas.alpha = {alpha:g} gives this disc a viscosity of {viscosity:.3g} {unit}, "
                f"over the limit of {limit:g}. Keep it under {alpha * limit / viscosity:.3g}.",
            )
        return replace(gas, viscosity=viscosity)

    def frame(self) -> Frame:
        disc = self.scene.disc
        headwind = disc.beta * disc.h * self.sound_speed()
        return Frame(self.hill_radius**-1.5, disc.shear, wind=(0.0, -headwind))

    def boundaries(self) -> Boundaries:
        keys = self.scene.boundary
        if keys.far_flow == "drift" and self.scene.disc.shear > MAX_DRIFT_SHEAR:
            raise KeyProblem(
                "boundary.far_flow",
                f'The drift holds only up to disc.shear = {MAX_DRIFT_SHEAR}. Give "wind".',
            )
        zone = {"damping_time": keys.damping_time, "damping_width": keys.damping_width}
        return Boundaries(**zone, top="inflow")

    def far(self, x: Floats, y: Floats) -> Fields:
        """The wind, or the wind as the binary's whole mass has already deflected it.

        Far from a mass, gas in a shearing box keeps the Coriolis force in balance with its pull,
        and so drifts across the shear: the start of a horseshoe orbit. A zone that forces the plain
        wind on it there gives it a false vorticity, which it carries in to the bodies.
        """
        (density, u, v, pressure), frame = self.initial(x, y), self.frame()
        if self.scene.boundary.far_flow == "wind":
            return density, u, v, pressure
        distance_squared = np.maximum(x * x + y * y, 1)
        turn = 1 / (distance_squared**1.5 * frame.omega)
        across = turn * y * (1 + 1.5 * frame.shear * x * x / distance_squared) / (2 - frame.shear)
        return density, u - across, v + turn * x / 2, pressure

    def live_bodies(self) -> Live | None:
        weight, endings = (
            self.scene.disc.mass / self.hill_radius**2,
            ("collided", "parted", "tight"),
        )
        live = super().live_bodies()
        return replace(live, gas_weight=weight, endings=endings) if live else None

    def toomre(self, mass: float) -> float:
        """Q = c_s κ/(π G Σ) of the undisturbed disc, if `disc.mass` were `mass`."""
        frame, density = self.frame(), mass / self.hill_radius**2
        epicyclic = frame.omega * math.sqrt(2 * (2 - frame.shear))
        return self.sound_speed() * epicyclic / (math.pi * density) if mass else math.inf

    def derived(self) -> dict[str, str]:
        values = {"Thermal mass q/h³": f"{self.scene.disc.q / self.scene.disc.h**3:.3g}"}
        if self.scene.is_live and self.scene.disc.mass:
            values["Toomre's Q"] = f"{self.toomre(self.scene.disc.mass):.3g}"
        return values

    def implied_values(self, given_in: Mapping[str, int]) -> dict[str, Value]:
        return disc_values(self.scene, given_in)

    def resolved(self) -> dict[str, Any]:
        return {"mesh.box": round(self.mesh().size[0], 12)} if self.scene.mesh.box == "auto" else {}
