"""One body in a uniform wind: Bondi-Hoyle-Lyttleton accretion (Li & Lai 2022, appendix B).

Lengths are in r_HL = 2 G m / v², and the wind's sound speed is 1.
"""

import math
from collections.abc import Mapping, Sequence

from bbh.scenes.keys import Key
from bbh.scenes.mesh import NESTING_MARGIN, RING_MARGIN, MeshPlan, aligned, round_up
from bbh.scenes.planner import assemble, grow_levels, parent_half
from bbh.scenes.problem import FORCE_PARTS, Problem
from bbh.scenes.setup import Boundaries, Frame, Zoom
from bbh.scenes.sinks import extra_levels, finest_spacing, sink_reach
from bbh.scenes.units import Quantity, Units

UPSTREAM, DOWNSTREAM, HALF_HEIGHT = 2, 6, 16
LEVELS, LEVEL_HALF = 7, 64
"""The paper's levels, and the half-width of each in cells."""

FLOW, FORCE = "Σ c_s r_HL", "Σ c_s² r_HL"


class Wind(Problem):
    """One body in a uniform wind"""

    kind = "wind"
    keys = (Key("wind.mach", 2.0, "The wind's speed over its sound speed", 0.1, 20),)
    defaults = {"mesh.cells_per_a": 122.88}
    finest_cells = 1024.0
    is_normalised, has_3d = True, False
    units = Units("r_HL", "r_HL/c_s", "c_s/r_HL")
    figures = ("density", "series", "profile", "trends")
    headline = ("mdot", "force")
    quantities = {
        "mdot": Quantity("ṁ", FLOW, r"\dot m"),
        "force": Quantity("force", FORCE, "F_x"),
        **{
            f"force_{part}": Quantity(f"{word} force", FORCE, rf"F_{{\rm {part}}}")
            for part, word in FORCE_PARTS.items()
        },
        "mdot_removed": Quantity("ṁ removed", FLOW, r"\dot m_{\rm removed}"),
    }

    def masses(self) -> Sequence[float]:
        return (self.scene.wind.mach**2 / 2,)

    def frame(self) -> Frame:
        return Frame(wind=(self.scene.wind.mach, 0.0))

    def boundaries(self) -> Boundaries:
        return Boundaries(x=("inflow", "open"), y=("periodic", "periodic"))

    def mesh(self) -> MeshPlan:
        """The paper's levels, or fewer where the root would leave them no room upstream."""
        finest, nominal = finest_spacing(self.scene), aligned(LEVEL_HALF * self.scene.resolution)
        rings = sink_reach(self.scene, self.bodies) / finest + RING_MARGIN
        minimum = [max(nominal, aligned(rings))]
        while len(minimum) < LEVELS - 1 + extra_levels(self.scene):
            minimum.insert(0, max(parent_half(minimum[0]), aligned(0.75 * nominal)))
        while True:
            spacing = finest * 2 ** len(minimum)
            upstream = round_up(UPSTREAM / spacing)
            if not minimum or parent_half(minimum[0]) <= upstream:
                break
            del minimum[0]
        halves = grow_levels(minimum, nominal, 2 * (upstream - NESTING_MARGIN), NESTING_MARGIN)
        width = 2 * round_up((UPSTREAM + DOWNSTREAM) / spacing / 2)
        top = round_up(HALF_HEIGHT / spacing)
        return assemble((-upstream, -top), (width, 2 * top), spacing, halves)

    def zooms(self) -> Mapping[str, Zoom]:
        sink = self.bodies[0].sink_radius
        return {"wake": Zoom(1.5), "shock": Zoom(0.6), "sink": Zoom(8 * sink)}

    def derived(self) -> dict[str, str]:
        speed, mass = self.scene.wind.mach, self.masses()[0]
        return {"Units": "r_HL = c_s = 1", "Wind speed": f"{speed:.3g}", "G m": f"{mass:.3g}"}

    def analytic_mdot(self) -> dict[str, float]:
        return analytic_rates(self.masses()[0], self.scene.wind.mach, self.gas().adiabatic_index)


def analytic_rates(mass: float, mach: float, gamma: float) -> dict[str, float]:
    """The 2D Bondi, Hoyle-Lyttleton and BHL rates where Σ_∞ = c_s = G = 1."""
    if gamma == 1:
        eigenvalue = math.sqrt(math.e)
    elif gamma < 3:
        eigenvalue = (2 / (3 - gamma)) ** ((3 - gamma) / (2 * gamma - 2))
    else:
        eigenvalue = 1.0  # the sonic point has reached the origin
    return {
        "bondi": eigenvalue * math.tau * mass,
        "hoyle_lyttleton": 4 * mass / mach,
        "bhl": 4 * mass / math.hypot(mach, 1),
    }
