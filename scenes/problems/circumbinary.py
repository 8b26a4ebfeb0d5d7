"""A binary alone in its own disc, in an inertial frame: the Santa Barbara problem.

The defaults are those of Sailfish's set-up for the comparison of Duffell et al. (2024). The units
are G m_b = a_b = Ω_b = 1, and the disc starts with Σ = 1 outside its cavity.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bbh.scenes.keys import Key
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.planner import plan_round_orbit
from bbh.scenes.problem import ConvergencePlan, Curves, Problem
from bbh.scenes.problems.binary import ORBIT_KEYS, QUANTITIES, SENSES, TORQUE, Binary, orbit_curves
from bbh.scenes.setup import Boundaries, Cells, Fields, Floats, Gas, Side, Zoom
from bbh.scenes.sources import locally_isothermal
from bbh.scenes.units import Quantity

CAVITY, CAVITY_DENSITY, SEED = 2.5, 1e-5, 1e-4
BUFFER_WIDTH, BUFFER_RATE = 1.0, 100.0
"""The gas relaxes at this many times the local Ω, for each unit of depth into the buffer."""
ECCENTRIC_RING = (1.0, 6.0)
SHOCKED = 4.0
"""The streams and the cavity's wall lie within this radius."""
EOS = ("locally-isothermal", "adiabatic")
LAYOUTS = ("following", "fixed", "uniform")


class Circumbinary(Problem):
    """A binary in its own disc"""

    kind = "circumbinary"
    keys = (
        *ORBIT_KEYS,
        Key("gas.eos", "locally-isothermal", "The equation of state", choices=EOS),
        locally_isothermal.key,
        Key(
            "mesh.layout", "following", "Or one uniform grid, as other codes have", choices=LAYOUTS
        ),
        Key("mesh.box", 16.0, "The side of the root grid", 8, 2000, "a_b"),
    )
    defaults = {
        **{"gas.viscosity": 1e-3, "sink.kind": "gradual", "sink.profile": "gaussian"},
        **{"sink.radius": 0.05, "sink.rate": 10.0, "output.series_interval": 0.2},
        **{"time.end": round(300 * math.tau), "time.average_from": round(200 * math.tau)},
    }
    finest_cells = 200.0
    is_normalised, has_3d = True, False
    units, force_sums, headline = Binary.units, Binary.force_sums, Binary.headline
    plotted = (("mdot", "torque"), ("cavity_e", "outer_torque"))
    figures = (*Binary.figures, "cavity")
    quantities = QUANTITIES | {
        "outer_l0": Quantity("ℓ0 from r > a", "v_b a_b", r"\ell_{0,r>a}", "outer_torque", "mdot"),
        "outer_torque": Quantity("torque from r > a", TORQUE, r"\dot L_{r>a}"),
        "cavity_e": Quantity("disc eccentricity", "", r"e_{\rm d}"),
        "cavity_precession": Quantity("its precession", "Ω_b", r"\dot\varpi_{\rm d}"),
    }

    def sound_speed(self) -> float:
        """At r = a_b."""
        return 1 / self.scene.gas.mach

    def gas(self) -> Gas:
        keys = self.scene.gas
        gamma = keys.gamma if keys.eos == "adiabatic" else locally_isothermal.GAMMA
        return Gas(gamma, self.sound_speed(), viscosity=keys.viscosity)

    def sources(self) -> dict[str, float]:
        if self.scene.gas.eos == "adiabatic":
            return super().sources()
        return {"locally_isothermal": self.scene.gas.mach}

    def motion(self) -> KeplerOrbit:
        keys = self.scene.binary
        return KeplerOrbit(keys.mass_ratio, keys.eccentricity, SENSES[keys.sense])

    def masses(self) -> Sequence[float]:
        return self.motion().masses

    def boundaries(self) -> Boundaries:
        radius = self.scene.mesh.box / 2 - BUFFER_WIDTH
        far: tuple[Side, Side] = ("inflow", "inflow")
        return Boundaries(far, far, damping_time=radius**1.5 / BUFFER_RATE, damping_radius=radius)

    def mesh(self) -> MeshPlan:
        keys = self.scene.mesh
        if keys.layout == "uniform":
            return self.nested(keys.box, keys.box)
        return plan_round_orbit(self.scene, self.motion(), self.bodies, keys.box, SHOCKED)

    def far(self, x: Floats, y: Floats) -> Fields:
        """A Keplerian disc."""
        r = np.maximum(np.hypot(x, y), 1e-6)
        omega = r**-1.5
        return 1.0, -omega * y, omega * x, self.sound_speed() ** 2 / np.maximum(r, 0.5)

    def initial(self, x: Floats, y: Floats) -> Fields:
        """An empty cavity that turns no faster than the binary, and a faint lopsided seed."""
        r = np.maximum(np.hypot(x, y), 1e-6)
        density = CAVITY_DENSITY + (1 - CAVITY_DENSITY) * np.exp(-((CAVITY / r) ** 12))
        omega = (((1 - self.sound_speed() ** 2) / r**3) ** -2 + 1) ** -0.25
        outward = SEED * y * np.exp(-((r / 3.5) ** 6)) / r
        vx, vy = outward * x - omega * y, outward * y + omega * x
        return density, vx, vy, density * self.far(x, y)[3]

    def measure(self, gas: Cells) -> Mapping[str, float]:
        r = np.hypot(gas.x, gas.y)
        mass = gas.density * gas.area
        torque = 0.0
        for body, (x, y) in zip(self.bodies, gas.bodies, strict=True):
            squared = (gas.x - x) ** 2 + (gas.y - y) ** 2 + body.softening**2
            torque += body.mass * (mass * (r > 1)) @ ((x * gas.y - y * gas.x) / squared**1.5)
        # The Laplace-Runge-Lenz vector of each cell, averaged by mass.
        weights = mass * (r > ECCENTRIC_RING[0]) * (r < ECCENTRIC_RING[1])
        spin, r = gas.x * gas.vy - gas.y * gas.vx, np.maximum(r, 1e-6)
        e_x, e_y = np.array([spin * gas.vy - gas.x / r, -spin * gas.vx - gas.y / r]) @ weights
        e_x, e_y = e_x / weights.sum(), e_y / weights.sum()
        return {"outer_torque": torque, "cavity_ex": e_x, "cavity_ey": e_y}

    def curves(self, measured: Curves) -> Curves:
        e_x, e_y, t = measured["cavity_ex"], measured["cavity_ey"], measured["t"]
        apsis = np.unwrap(np.arctan2(e_y, e_x))
        return orbit_curves(self.motion(), measured) | {
            "outer_torque": measured["outer_torque"],
            "cavity_e": np.hypot(e_x, e_y),
            "cavity_apsis": apsis,
            "cavity_precession": np.gradient(apsis, t) if len(t) > 1 else 0 * t,
        }

    def zooms(self) -> Mapping[str, Zoom]:
        close = Zoom(max(0.35, 4 * self.bodies[0].sink_radius), follows=0)
        return {"cavity": Zoom(5.0), "binary": Zoom(self.motion().reach + 1), "disc": close}

    def convergence_plan(self) -> ConvergencePlan:
        """The disc answers a change over many orbits, and its clump beats every five."""
        return ConvergencePlan(self.scene.mesh.box, warm_orbits=40, window_orbits=60, keys={})

    def derived(self) -> dict[str, str]:
        gas = self.scene.gas
        return {
            "Orbits": f"{self.scene.time.end / math.tau:.1f}",
            "Viscosity": f"α = {gas.viscosity * gas.mach**2:.3g} at r = a_b",
        }
