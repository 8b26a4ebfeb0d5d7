"""A run's results for one real system, with the time scales of the paper's section 5.1."""

import math
from typing import Any

from astropy import units
from astropy.constants import G, c, m_p, sigma_T

from bbh.analysis.encounter import Outcome
from bbh.analysis.measurement import Results
from bbh.scenes.physical import gas_mass, hill_radius
from bbh.scenes.schema import Scene
from bbh.scenes.sinks import sink_radii

RADIATIVE_EFFICIENCY = 0.1
"""Ṁ_Edd = L_Edd / (0.1 c²), for ionised hydrogen."""

GRAVITY, LIGHT = float(G.si.value), float(c.si.value)
EDDINGTON = float((4 * math.pi * G * m_p / (RADIATIVE_EFFICIENCY * sigma_T * c)).si.value)
"""Ṁ_Edd/m, in 1/s."""

MISMATCH = 0.1

LABELS = {
    "mdot_msun_per_yr": "ṁ [Msun/yr]",
    "mdot_eddington": "ṁ [Eddington]",
    "hardening_time_yr": "hardening time [yr]",
    "circularisation_time_yr": "circularisation time [yr]",
    "hardening_over_migration": "hardening/migration rate",
    "gw_separation_au": "GWs take over at [au]",
}


def wave_rates(mass_1: Any, mass_2: Any, separation: Any, roundness: Any) -> tuple[Any, Any]:
    """−ȧ/a and −d ln(e²)/dt from gravitational waves (Peters 1964), in SI; roundness is 1 − e²."""
    e2, masses = 1 - roundness, mass_1 * mass_2 * (mass_1 + mass_2)
    rate = GRAVITY**3 / LIGHT**5 * masses / (separation * separation) ** 2 / roundness**3.5
    return (
        64 / 5 * rate * (1 + 73 / 24 * e2 + 37 / 96 * e2**2),
        608 / 15 * rate * roundness * (1 + 121 / 304 * e2),
    )


class System:
    """A binary in a disc. The separation follows from the run's λ, and the disc has the run's h."""

    def __init__(
        self, scene: Scene, binary_mass: Any, central_mass: Any, distance: Any, surface_density: Any
    ) -> None:
        """All but the scene are astropy quantities."""
        self.scene, self.binary_mass, self.central_mass = scene, binary_mass, central_mass
        self.distance, self.surface_density = distance, surface_density
        self.q = float(self.binary_mass / self.central_mass)
        self.separation = self.distance * self.q ** (1 / 3) / scene.disc.lambda_
        self.speed = (G * self.binary_mass / self.separation) ** 0.5
        self.disc_share = float(self.surface_density * self.distance**2 / self.central_mass)
        self.gas_mass = gas_mass(surface_density, distance, binary_mass, central_mass)

    def orbit(self) -> dict[str, float]:
        return {
            "separation_au": self.separation.to_value("au"),
            "period_yr": (math.tau * self.separation / self.speed).to_value("yr"),
        }

    def convert(self, results: Results) -> Results:
        """A time is negative if the orbit widens or grows eccentric. What cannot be is left out."""
        flow = self.surface_density * self.speed * self.separation
        growth = (flow / self.binary_mass).to_value("1/yr")
        eddington = EDDINGTON * self.binary_mass / units.s
        mdot = results["mdot"]
        converted = {
            "mdot_msun_per_yr": mdot.scaled(flow.to_value("Msun/yr")),
            "mdot_eddington": mdot.scaled(float(flow / eddington)),
        }
        hardening = results["adot_rate"].scaled(-growth)
        damping = results["e2dot_rate"].scaled(-growth)
        if hardening.value:
            converted["hardening_time_yr"] = hardening.power(-1)
        if damping.value:
            twice_e2 = 2 * self.scene.binary.eccentricity**2
            converted["circularisation_time_yr"] = damping.power(-1).scaled(twice_e2)
        kepler = ((G * self.central_mass / self.distance**3) ** 0.5).to_value("1/yr")
        type_1_migration = float(self.q * self.disc_share * kepler / self.scene.disc.h**2)
        converted["hardening_over_migration"] = hardening.scaled(1 / type_1_migration)
        if hardening.value > 0:
            # Waves shrink the orbit as a⁻⁴ and the gas, at the same Σ and 𝓕, as a^(1/2).
            shrinkage = hardening.scaled(1 / self._wave_rate()).power(-2 / 9)
            converted["gw_separation_au"] = shrinkage.scaled(self.separation.to_value("au"))
        return converted

    def warnings(self) -> list[str]:
        """Where this system is not what was simulated."""
        disc, found = self.scene.disc, _mismatches(self.scene, self.q, self.gas_mass)
        if (toomre := disc.h / (math.pi * self.disc_share)) < 1:
            found.append(
                f"The disc has Toomre Q = {toomre:.2g} and would fragment; the run has no "
                "self-gravity."
            )
        horizon = 2 * float((self.speed / c) ** 2) / (1 + self.scene.binary.mass_ratio)
        if horizon > sink_radii(self.scene)[0]:
            found.append("The larger horizon is wider than its sink; the run is Newtonian.")
        return found

    def _wave_rate(self) -> float:
        """−ȧ/a, in 1/yr."""
        q, e = self.scene.binary.mass_ratio, self.scene.binary.eccentricity
        heavier = self.binary_mass.si.value / (1 + q)
        rate, _ = wave_rates(heavier, q * heavier, self.separation.si.value, 1 - e**2)
        return float((rate / units.s).to_value("1/yr"))


class EncounterSystem:
    """Two bodies that meet in a disc, whose surface density follows from the run's `disc.mass`."""

    def __init__(
        self,
        scene: Scene,
        binary_mass: Any,
        central_mass: Any,
        distance: Any,
        surface_density: Any = None,
    ) -> None:
        self.scene, self.mass, self.q = scene, binary_mass, float(binary_mass / central_mass)
        self.length = hill_radius(distance, binary_mass, central_mass)
        self.speed = (G * binary_mass / self.length) ** 0.5
        self.gas_mass = scene.disc.mass
        if surface_density is not None:
            self.gas_mass = gas_mass(surface_density, distance, binary_mass, central_mass)

    def convert(self, outcome: Outcome) -> dict[str, Any]:
        """Energies are for each unit of reduced mass."""
        au, yr = self.length.to_value("au"), (self.length / self.speed).to_value("yr")
        energy, orbit = (self.speed**2).to_value("km2/s2"), outcome.orbit
        density = self.scene.disc.mass * self.mass / self.length**2
        return {
            "hill_radius_au": au,
            "time_unit_yr": yr,
            "surface_density_g_cm2": density.to_value("g/cm2"),
            "mass_msun": outcome.mass * self.mass.to_value("Msun"),
            "semi_major_axis_au": orbit and orbit.semi_major_axis * au,
            "period_yr": orbit and math.tau * (orbit.semi_major_axis**3 / outcome.mass) ** 0.5 * yr,
            "passages": [
                {"time_yr": t * yr, "distance_au": r * au, "energy_lost_km2_s2": lost * energy}
                for t, r, lost, _ in outcome.passages
            ],
        }

    def warnings(self, outcome: Outcome) -> list[str]:
        """Where this system is not what was simulated."""
        found, ratio = _mismatches(self.scene, self.q, self.gas_mass), self.scene.binary.mass_ratio
        closest = min((passage.distance for passage in outcome.passages), default=math.inf)
        # What a parabolic passage radiates by the quadrupole formula, over the reduced mass.
        burst = 85 * math.pi / (12 * math.sqrt(2)) * ratio / (1 + ratio) ** 2
        if burst * float(self.speed / c) ** 5 > MISMATCH * closest**3.5:
            found.append(
                f"The bodies pass within {closest * self.length.to_value('km'):.3g} km, where "
                "gravitational waves would take enough energy to matter; the run is Newtonian."
            )
        return found


def _mismatches(scene: Scene, q: float, mass: float) -> list[str]:
    disc, found = scene.disc, []
    if abs(math.log(q / disc.q)) > MISMATCH:
        results = "rates" if scene.problem.orbit else "results"
        migration = f"; the migration rate is for the run's h = {disc.h:.3g}"
        found.append(
            f"These masses give q = {q:.3g}, but the run has disc.q = {disc.q:.3g}. The flow "
            f"depends on h q^(-1/3), so the {results} hold only in a disc with "
            f"h = {disc.h * (q / disc.q) ** (1 / 3):.3g}{migration * bool(scene.problem.orbit)}."
        )
    if scene.is_live and not math.isclose(mass, disc.mass, rel_tol=MISMATCH):
        found.append(
            f"This surface density gives disc.mass = {mass:.3g}, but the bodies moved in gas with "
            f"{disc.mass:.3g}. Their orbit does not scale with it, so that needs a run of its own."
        )
    return found
