"""A binary embedded in a disc, in a shearing box (Li & Lai 2022, section 2).

The units are G m_b = a_b = Ω_b = Σ_∞ = 1, and the defaults are the paper's run I-FID.
"""

import math
from collections.abc import Mapping, Sequence

from bbh.scenes.bursts import ORBITS_FOR_BURSTS, may_burst
from bbh.scenes.keys import Key, KeyProblem
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.planner import plan_round_orbit
from bbh.scenes.problem import FORCE_PARTS, ConvergencePlan, Curves
from bbh.scenes.problems.disc import DISC_KEYS, MAX_DRIFT_SHEAR, InDisc
from bbh.scenes.settings import LIVE_KEYS
from bbh.scenes.setup import Followed, Zoom
from bbh.scenes.units import Quantity, Units

SENSES = {"prograde": 1, "retrograde": -1}
MAX_AUTO_BOX = 10_000
"""A larger one could need more levels than a mesh may have."""

# fmt: off
ORBIT_KEYS = (
    Key("binary.mass_ratio", 1.0, "The mass ratio q_b = m₂/m₁", 0.001, 1),
    Key("binary.eccentricity", 0.0, "The eccentricity e_b", 0, 0.9),
    Key("binary.sense", "prograde", "The orbit's sense, relative to the disc's rotation",
        choices=tuple(SENSES)),
    Key("mesh.layout", "following", "Finest patches that follow the sinks, or the paper's levels",
        choices=("following", "fixed")),
    Key("time.until_error", 0.0, "Stop once the error of adot is below this; 0 is off", 0, 100),
    Key("output.map_orbits", 10.0, "How many of the last orbits the maps average", 0, 1e5),
)
KEYS = (
    *ORBIT_KEYS,
    Key("binary.precession", True, "Whether the central mass's tide turns the apsides"),
    *LIVE_KEYS,
    *DISC_KEYS[:2],
    Key("disc.lambda", 2.5, "λ = R_H/a_b, with R_H = R q^(1/3)", 1.2, 100),
    *DISC_KEYS[2:],
    Key("mesh.reach", 2.0, "Levels are wide within this many Hill radii or scale heights", 0, 100),
    Key("mesh.box", "auto", "The side of the root grid; auto is 10 R_H or 10 H, the larger",
        2, 2 * MAX_AUTO_BOX, "a_b"),
    Key("numerics.relax_orbits", 0.0,
        "Orbits of the disc for which the gas first relaxes round one merged sink", 0, 1000),
)
# fmt: on

FLOW, TORQUE, SPECIFIC = "Σ v_b a_b", "Σ v_b² a_b²", "v_b a_b"
GROWTH, RATE = "ṁ/m_b", "Σ v_b a_b/m_b"
A_DOT, E2_DOT = r"\dot a_{\rm b}/a_{\rm b}", r"{\rm d}e_{\rm b}^2/{\rm d}t"
QUANTITIES = {
    "mdot": Quantity("ṁ", FLOW, r"\dot m_{\rm b}"),
    "edot": Quantity("Ė", "Σ v_b³ a_b/m_b", r"\dot{\mathcal{E}}_{\rm b}"),
    "l0": Quantity("ℓ0", SPECIFIC, r"\ell_0", "torque", "mdot"),
    "adot": Quantity("ȧ/a", GROWTH, A_DOT, per="mdot"),
    "e2dot": Quantity("d(e²)/dt", GROWTH, E2_DOT, per="mdot"),
    "eta": Quantity("η", "", r"\eta", "mdot_2", "mdot"),
    "adot_rate": Quantity("ȧ/a, absolute", RATE, A_DOT, "adot", is_detail=True),
    "e2dot_rate": Quantity("d(e²)/dt, abs.", RATE, E2_DOT, "e2dot", is_detail=True),
    "l0_crit": Quantity("ℓ0 critical", SPECIFIC, r"\ell_{0,\rm crit}", "torque_crit", "mdot", True),
    "qdot": Quantity("dq/dt", GROWTH, r"\dot q_{\rm b}", per="mdot", is_detail=True),
    "torque": Quantity("torque", TORQUE, r"\dot L_{\rm b}"),
    **{
        f"torque_{part}": Quantity(f"{word} torque", TORQUE, rf"\dot L_{{\rm {part}}}")
        for part, word in FORCE_PARTS.items()
    },
    "spin_torque_1": Quantity("spin torque 1", TORQUE, r"\dot S_1", is_detail=True),
    "spin_torque_2": Quantity("spin torque 2", TORQUE, r"\dot S_2", is_detail=True),
    "mdot_removed": Quantity("ṁ removed", FLOW, r"\dot m_{\rm removed}"),
}
"""In the units of the paper's Table 1."""


class Binary(InDisc):
    """A binary embedded in a disc"""

    kind = "binary"
    keys = KEYS
    finest_cells = 245.76
    units = Units("a_b", "1/Ω_b", "Ω_b")
    energy_unit = "v_b²"
    quantities = QUANTITIES
    force_sums = ("torque", "power")
    headline = ("mdot", "l0", "adot")
    plotted = (("mdot", "torque"), ("edot", "adot"))
    figures = (
        *("density", "apsides", "series", "orbit", "radii"),
        *("maps", "quadrants", "torques", "spectrum", "trends"),
    )

    @property
    def trends(self) -> tuple[str, Sequence[str]]:
        keys = self.scene.binary
        further = ["e2dot"] * (keys.eccentricity > 0) + ["eta"] * (keys.mass_ratio < 1)
        return "trend", ["mdot", "l0", "edot", "adot", "adot_rate", *further]

    @property
    def hill_radius(self) -> float:
        return float(self.scene.disc.lambda_)

    def motion(self) -> KeplerOrbit:
        keys, hill = self.scene.binary, self.scene.disc.lambda_
        sense = SENSES[keys.sense]
        tidal = 0.75 * math.sqrt(1 - keys.eccentricity**2) / hill**3 if keys.precession else 0.0
        return KeplerOrbit(keys.mass_ratio, keys.eccentricity, sense, sense * tidal - hill**-1.5)

    def masses(self) -> Sequence[float]:
        return self.motion().masses

    def mesh(self) -> MeshPlan:
        """The shocks within a few Hill radii or scale heights set the force on the binary."""
        if self.scene.is_live and self.scene.mesh.layout == "fixed":
            raise KeyProblem(
                "mesh.layout",
                'Live bodies need a mesh that follows. Give mesh.layout = "following".',
            )
        shocked = self.scene.mesh.reach * self._outer_length
        zone = self.boundaries().damping_width
        return plan_round_orbit(self.scene, self.motion(), self.bodies, self.box, shocked, zone)

    @property
    def _outer_length(self) -> float:
        """The Hill radius or the scale height, whichever is larger."""
        return max(self.hill_radius, self.sound_speed() / self.frame().omega)

    @property
    def disc_period(self) -> float:
        return math.tau / self.frame().omega

    @property
    def may_burst(self) -> bool:
        """Whether ṁ may lie low for many orbits of the disc, and then rise severalfold."""
        keys = self.scene.binary
        is_flat_and_prograde = self.scene.dimensions == 2 and keys.sense == "prograde"
        return is_flat_and_prograde and bool(may_burst(self.sound_speed(), keys.eccentricity))

    @property
    def shortest_window(self) -> float:
        """Over which means can be known to have settled."""
        return self.disc_period * (ORBITS_FOR_BURSTS if self.may_burst else 1)

    @property
    def relaxation(self) -> float:
        return float(self.scene.numerics.relax_orbits * self.disc_period)

    @property
    def box(self) -> float:
        """As asked for; the mesh rounds it up to whole cells."""
        box = self.scene.mesh.box
        return min(10 * self._outer_length, MAX_AUTO_BOX) if box == "auto" else box

    def zooms(self) -> Mapping[str, Zoom]:
        """The first two are the paper's."""
        sink = max(body.sink_radius for body in self.bodies)
        centre: Followed = "pair" if self.scene.is_live else None
        return {
            "hill": Zoom(1.2 * self.scene.disc.lambda_, centre),
            "binary": Zoom(self.motion().reach + 0.5, centre),
            "disc": Zoom(max(0.35, 4 * sink), follows=0),
        }

    def curves(self, measured: Curves) -> Curves:
        return orbit_curves(self.motion(), measured)

    def convergence_plan(self) -> ConvergencePlan:
        """Twice the paper's box with a drifting far flow gives a far larger box's answer."""
        drifts = {"boundary.far_flow": "drift"} if self.scene.disc.shear <= MAX_DRIFT_SHEAR else {}
        window = max(16, math.ceil(self.shortest_window / self.motion().apparent_period))
        return ConvergencePlan(2 * self.box, warm_orbits=5, window_orbits=window, keys=drifts)

    def derived(self) -> dict[str, str]:
        orbit, frame, gas = self.motion(), self.frame(), self.gas()
        values = {
            **super().derived(),
            "Sound speed": f"{gas.sound_speed:.3g} v_b",
            "Shear across a_b": f"{frame.shear * frame.omega:.3g} v_b",
            "Headwind": f"{0.0 - frame.wind[1]:.3g} v_b",
            "Scale height": f"{gas.sound_speed / frame.omega:.3g} a_b",
            "Ω_K": f"{frame.omega:.3g} Ω_b",
            "Ω′_b in the box": f"{orbit.apparent_frequency:.3g} Ω_b",
            "Period in the box": f"{orbit.apparent_period:.2f} / Ω_b",
            "Orbits": f"{self.scene.time.end / orbit.apparent_period:.1f}",
            "The disc's period": f"{self.disc_period:.4g} / Ω_b",
        }
        if gas.viscosity:
            alpha = gas.viscosity * frame.omega / gas.sound_speed**2
            values["Viscosity"] = f"α = {alpha:.3g}, ν = {gas.viscosity:.3g} a_b² Ω_b"
        return values


def orbit_curves(orbit: KeplerOrbit, measured: Curves) -> Curves:
    """The paper's section 2.2. Each is linear in what is measured, so means commute with it."""
    q, roundness = orbit.mass_ratio, 1 - orbit.eccentricity**2
    mu, ell = q / (1 + q) ** 2, math.sqrt(roundness) * orbit.sense
    (mdot_1, mdot_2), mdot = measured["mdot"].T, measured["mdot"].sum(axis=1)
    torques = {f"torque_{part}": measured[f"torque_{part}"] for part in FORCE_PARTS}

    turning = sum(torques.values(), 0 * mdot)  # μ dℓ/dt
    loading = (q**2 * mdot_1 + mdot_2) / (1 + q) ** 2 * ell  # ℓ dμ/dt
    power = sum((measured[f"power_{part}"] for part in FORCE_PARTS), 0 * mdot)
    edot = power / mu - measured["mdot_over_r"]
    e2dot = 2 * roundness * (edot + mdot - turning / (mu * ell))
    if orbit.eccentricity == 0:
        e2dot[:] = 0  # its terms cancel identically, and would leave only their rounding
    return torques | {
        "mdot": mdot,
        "mdot_1": mdot_1,
        "mdot_2": mdot_2,
        "mdot_removed": measured["mdot_removed"].sum(axis=1),
        "spin_torque_1": measured["spin_torque"][:, 0],
        "spin_torque_2": measured["spin_torque"][:, 1],
        "torque_acc": torques["torque_acc"] + loading,
        "torque_mu": loading,
        "torque": turning + loading,
        # The logarithmic derivative of L = μ √(m a (1 − e²)), with ȧ = 0.
        "torque_crit": loading + mu * ell * (mdot - e2dot / roundness) / 2,
        "edot": edot,
        "adot": 2 * edot + mdot,
        "e2dot": e2dot,
        "qdot": (1 + q) * (mdot_2 - q * mdot_1),
    }
