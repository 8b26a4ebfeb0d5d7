"""What the checks share: small meshes, and a way to evolve a flow on them and read it back."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bbh.engine.initial_state import state_from_flow
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import (
    Body,
    Boundaries,
    Cells,
    Floats,
    Flow,
    Gas,
    Numerics,
    Setup,
    SteadyMotion,
)
from bbh.scenes.sources import SOURCE_TERMS
from bbh.store import conserved

PERIODIC = Boundaries(("periodic", "periodic"), ("periodic", "periodic"), top="periodic")
AT_REST = SteadyMotion(((0.0, 0.0),), ((0.0, 0.0),))
periodic = partial(Setup, boundaries=PERIODIC)


@dataclass(frozen=True)
class SolverConfig:
    """The back end, precision and scheme under test."""

    runtime: Runtime
    numerics: Numerics = field(default_factory=Numerics)

    def start(self, setup: Setup, flow: Flow) -> Solver:
        setup = replace(setup, numerics=self.numerics.consistent())
        return Solver(setup, self.runtime, state_from_flow(setup, flow))


def square_mesh(side: float, cells: int, fixed: int = 0, bodies: int = 0) -> MeshPlan:
    """A root round the origin, `fixed` levels that halve it, and a patch on each of `bodies`."""
    patches = [PatchPlan(0, None, (cells, cells))]
    for level in range(1, fixed + 1):
        corner = cells * (2**level - 1) // 2
        patches.append(PatchPlan(level, level - 1, (cells, cells), (corner, corner)))
    size = max(24, cells // 4)
    patches += [PatchPlan(fixed + 1, fixed, (size, size), follows=body) for body in range(bodies)]
    return MeshPlan((-side / 2, -side / 2), side / cells, tuple(patches))


def cube_mesh(
    side: float, cells: int, fixed: int = 0, bodies: int = 0, layers: int = 0
) -> MeshPlan:
    """A `square_mesh` in 3D, where each patch is half a cube, or else has so many `layers`."""
    mesh = square_mesh(side, cells, fixed, bodies)
    patches = (replace(patch, layers=layers or patch.shape[0] // 2) for patch in mesh.patches)
    return replace(mesh, patches=tuple(patches))


def evolve(solver: Solver, end: float) -> dict[str, Floats]:
    """Returns the series' columns, integrated over the time that this took."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(()))
    while solver.time < end:
        for name, integral in solver.advance(end).items():
            totals[name] = totals[name] + integral
    return totals


def cells_of(solver: Solver) -> Cells:
    return conserved.cells_of(solver.setup, solver.state())


def conserved_of(solver: Solver) -> Floats:
    """(variable, cell): what the solver itself holds in the cells of `cells_of`."""
    return conserved.uncovered(solver.setup, solver.state())[solver.setup.mesh.dimensions + 1 :]


def source_term_error(config: SolverConfig, name: str, levels: int = 1) -> float:
    """Runs the check that each source term defines for itself."""

    def evolved(value: float, flow: Flow, time: float, mass: float) -> Cells:
        setup = periodic(
            square_mesh(1, 24, levels - 1),
            Gas(gamma=1.4, sound_speed=1.4**0.5),
            bodies=(Body(mass, 0.1, (0.2,), softening=0.2),),
            motion=AT_REST,
            sink_kind="gradual",
            sources=((name, value),),
        )
        evolve(solver := config.start(setup, flow), time)
        return cells_of(solver)

    return float(SOURCE_TERMS[name].check(evolved))
