"""The prescribed orbit: a Kepler ellipse that turns in the box (Li & Lai 2022, section 2.1)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bbh.scenes.setup import Floats, Kinematics

TURN = 2 * math.pi


@dataclass(frozen=True)
class KeplerOrbit:
    """Two bodies, with G m_b = a_b = 1, that start at pericentre with the first on +x."""

    mass_ratio: float = 1.0
    eccentricity: float = 0.0
    sense: int = 1
    """+1 for prograde, −1 for retrograde."""
    precession: float = 0.0
    """Ω_pre, the rate at which the apsides turn anticlockwise in the box."""

    @property
    def masses(self) -> tuple[float, float]:
        return 1 / (1 + self.mass_ratio), self.mass_ratio / (1 + self.mass_ratio)

    @property
    def apparent_frequency(self) -> float:
        """|Ω′_b|, the mean rate at which the binary turns in the box."""
        return abs(self.sense + self.precession)

    @property
    def apparent_period(self) -> float:
        return TURN / self.apparent_frequency

    @property
    def pericentre(self) -> float:
        return 1 - self.eccentricity

    @property
    def reach(self) -> float:
        """The farthest that a body strays from the origin."""
        return max(self.masses) * (1 + self.eccentricity)

    @property
    def top_speed(self) -> float:
        # v² is convex in the separation, so its greatest value is at one of the apsides.
        momentum = self.sense * math.sqrt(1 - self.eccentricity**2)
        apsides = (self.pericentre, 1 + self.eccentricity)
        return max(self.masses) * max(abs(momentum / r + self.precession * r) for r in apsides)

    def at(self, times: Floats) -> Kinematics:
        """Vectors are worked out as complex numbers x + iy, which keeps the NumPy calls few."""
        e = self.eccentricity
        if e == 0:
            angle, inverse_r = (self.sense + self.precession) * times, np.ones(len(times))
            separation = np.exp(1j * angle)
            velocity = 1j * self.sense * separation
        else:
            anomaly, sin, cos = self._eccentric_anomaly(times)
            minor, e_sin, r = math.sqrt(1 - e * e), e * sin, 1 - e * cos
            inverse_r = 1 / r
            true_anomaly = anomaly + 2 * np.arctan(e_sin / (minor + r))
            angle = self.sense * true_anomaly + self.precession * times
            direction = np.exp(1j * angle)
            separation = r * direction
            velocity = (e_sin + 1j * self.sense * minor) * inverse_r * direction
        relative = np.array([separation, velocity + 1j * self.precession * separation, velocity])
        vectors = relative.view(np.float64).reshape(3, -1, 2) @ self._to_bodies
        position, box_velocity, orbital_velocity = vectors.reshape(3, -1, 2, 2)
        return Kinematics(position, box_velocity, orbital_velocity, angle, inverse_r)

    def _eccentric_anomaly(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """E, sin E and cos E. The table is good to 1e-7, so one Newton step reaches rounding."""
        whole_turns = TURN * np.floor(times / TURN)
        mean = times - whole_turns
        guess = np.interp(mean, *self._anomaly_table)
        e, sin, cos = self.eccentricity, np.sin(guess), np.cos(guess)
        step = (mean - guess + e * sin) / (1 - e * cos)
        return whole_turns + guess + step, sin + step * cos, cos - step * sin

    @cached_property
    def _anomaly_table(self) -> tuple[Floats, Floats]:
        anomaly = np.linspace(0, TURN, 2**14)
        return anomaly - self.eccentricity * np.sin(anomaly), anomaly

    @cached_property
    def _to_bodies(self) -> Floats:
        """Takes a relative vector to both bodies' own, (x₁, y₁, x₂, y₂)."""
        first, second = self.masses
        return np.array([[second, 0, -first, 0], [0, second, 0, -first]])
