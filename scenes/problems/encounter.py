"""Two unbound bodies that the disc's shear brings together, and that its gas may bind.

The units are G m_b = R_H = Ω = Σ_∞ = 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bbh.scenes.keys import Key, KeyProblem
from bbh.scenes.mesh import MeshPlan, aligned
from bbh.scenes.physical import PHYSICAL_ENCOUNTER_KEYS
from bbh.scenes.planner import plan_adaptive
from bbh.scenes.problem import BODY_QUANTITIES, FORCE_PARTS, Curves
from bbh.scenes.problems.binary import ORBIT_KEYS
from bbh.scenes.problems.disc import DISC_KEYS, InDisc
from bbh.scenes.settings import LIVE_KEYS
from bbh.scenes.setup import Live, SteadyMotion, Zoom
from bbh.scenes.units import Quantity, Units

LEVEL_HALF, MIN_HALF = {2: 192, 3: 80}, {2: 24, 3: 20}
"""A level's half-width in cells, in 2D and 3D: at paper quality, and at the least."""
MIN_BOX = 24.0


class Encounter(InDisc):
    """Two bodies that meet in a disc"""

    kind = "encounter"
    keys = (
        Key("encounter.impact", 1.5, "x₁ − x₂ at the start: the impact parameter", 0, 10, "R_H"),
        Key("encounter.distance", 5.0, "y₁ − y₂ at the start", 1, 100, "R_H"),
        Key("encounter.stop_early", True, "Whether the run ends once its outcome is known"),
        ORBIT_KEYS[0],
        *LIVE_KEYS,
        *(key for key in DISC_KEYS if key.name != "physical.separation"),
        *PHYSICAL_ENCOUNTER_KEYS,
        Key("mesh.box", "auto", "The side of the root grid; auto is 24 or more", 4, 2000, "R_H"),
    )
    defaults = {
        **{"binary.live": True, "disc.mass": 0.1, "gas.eos": "isothermal"},
        **{"sink.kind": "gradual", "sink.radius": 0.06, "sink.rate": 10.0},
        **{"time.end": 10.0, "time.average_from": 0.0, "output.series_interval": 0.02},
        **{"output.frames_per_orbit": 24, "output.frame_orbits": 10.0},
    }
    units, speed_unit = Units("R_H", "1/Ω", "Ω"), "Ω R_H"
    energy_unit = "Ω² R_H²"
    quantities = BODY_QUANTITIES | {
        "mdot": Quantity("ṁ", "Σ Ω R_H²", r"\dot m"),
        "torque": Quantity("torque", "Σ Ω² R_H⁴", r"\dot L"),
    }
    force_sums = ("force", "torque")
    plotted = (("mdot", "torque"),)
    figures = ("density", "series", "orbit")

    @property
    def hill_radius(self) -> float:
        return 1.0

    def masses(self) -> Sequence[float]:
        ratio = self.scene.binary.mass_ratio
        return 1 / (1 + ratio), ratio / (1 + ratio)

    def motion(self) -> SteadyMotion:
        """Each is on a circular orbit round the central mass."""
        keys, (first, second) = self.scene.encounter, self.masses()
        starts = tuple((arm * keys.impact, arm * keys.distance) for arm in (second, -first))
        return SteadyMotion(starts, tuple((0.0, -self.scene.disc.shear * x) for x, _ in starts))

    def live_bodies(self) -> Live:
        if (live := super().live_bodies()) is None:
            raise KeyProblem("binary.live", "An encounter is always live. Leave binary.live out.")
        return live if self.scene.encounter.stop_early else replace(live, endings=())

    def mesh(self) -> MeshPlan:
        keys, box = self.scene.encounter, self.scene.mesh.box
        if box == "auto":
            box = max(MIN_BOX, 4 * self.masses()[0] * max(keys.impact, keys.distance))
        dimensions = self.scene.dimensions
        half = aligned(max(LEVEL_HALF[dimensions] * self.scene.resolution, MIN_HALF[dimensions]))
        return plan_adaptive(self.scene, self.bodies, box, half)

    def zooms(self) -> Mapping[str, Zoom]:
        close = Zoom(max(0.35, 4 * self.bodies[0].sink_radius), follows=0)
        return {"approach": Zoom(4.0), "hill": Zoom(1.2, "pair"), "disc": close}

    def curves(self, measured: Curves) -> Curves:
        torque = sum((measured[f"torque_{part}"] for part in FORCE_PARTS), 0 * measured["t"])
        mdot_1, mdot_2 = measured["mdot"].T
        return super().curves(measured) | {"torque": torque, "mdot_1": mdot_1, "mdot_2": mdot_2}

    def derived(self) -> dict[str, str]:
        return {
            **super().derived(),
            "Scale height": f"{self.sound_speed():.3g} R_H",
        }
