"""What the checks share: small meshes, and a way to evolve a flow on them and read it back."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from bbh.engine.regrid import state_from_flow
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes import setup as setups
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Body, Boundaries, Floats, Flow, Gas, Numerics, Setup, SteadyMotion
from bbh.scenes.sources import SOURCE_TERMS
from bbh.store import conserved
from bbh.store.conserved import to_primitive, uncovered

PERIODIC = Boundaries(("periodic", "periodic"), ("periodic", "periodic"))


@dataclass(frozen=True)
class Rig:
    """The solver under test."""

    runtime: Runtime
    numerics: Numerics = field(default_factory=Numerics)

    @property
    def rounding(self) -> float:
        return float(np.finfo(np.float32 if self.runtime.precision == "f32" else np.float64).eps)

    def start(self, setup: Setup, flow: Flow) -> Solver:
        setup = replace(setup, numerics=self.numerics.suited_to(setup.gas))
        return Solver(setup, self.runtime, state_from_flow(setup, flow))


@dataclass(frozen=True)
class Cells:
    """Every cell that no finer patch covers."""

    x: Floats
    y: Floats
    spacing: Floats
    conserved: Floats
    primitive: Floats

    def integral(self, values: Floats) -> Floats:
        return values @ self.spacing**2

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.spacing**2))


def square_mesh(side: float, cells: int, fixed: int = 0, bodies: int = 0) -> MeshPlan:
    """A root round the origin, `fixed` levels that halve it, and a patch on each of `bodies`."""
    patches = [PatchPlan(0, None, (cells, cells))]
    for level in range(1, fixed + 1):
        corner = cells * (2**level - 1) // 2
        patches.append(PatchPlan(level, level - 1, (cells, cells), (corner, corner)))
    size = max(24, cells // 4)
    patches += [PatchPlan(fixed + 1, fixed, (size, size), follows=body) for body in range(bodies)]
    return MeshPlan((-side / 2, -side / 2), side / cells, tuple(patches))


def evolve(solver: Solver, end: float) -> dict[str, Floats]:
    """Returns the series' columns, integrated over the time that this took."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(()))
    while solver.time < end:
        for name, integral in solver.advance(end).items():
            totals[name] = totals[name] + integral
    return totals


def cells_of(solver: Solver) -> Cells:
    table = uncovered(solver.setup, solver.state())
    primitive = to_primitive(solver.setup.gas, table[3:]).astype(np.float64)
    return Cells(table[0], table[1], table[2], table[3:], primitive)


def source_term_error(rig: Rig, name: str, levels: int = 1) -> float:
    """By the term's own check."""

    def evolved(value: float, flow: Flow, time: float, mass: float) -> setups.Cells:
        gas = Gas(gamma=1.4, sound_speed=1.4**0.5)
        setup = Setup(
            square_mesh(1, 24, levels - 1), gas, boundaries=PERIODIC, sources=((name, value),)
        )
        body, at_rest = Body(mass, 0.1, (0.2,), softening=0.2), ((0.0, 0.0),)
        setup = replace(
            setup, bodies=(body,), motion=SteadyMotion(at_rest, at_rest), sink_kind="gradual"
        )
        evolve(solver := rig.start(setup, flow), time)
        return conserved.cells_of(setup, solver.state())

    return float(SOURCE_TERMS[name].check(evolved))
