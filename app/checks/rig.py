"""What the checks share: small meshes, and a way to evolve a flow on them and read it back."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from bbh.engine.regrid import state_from_flow
from bbh.engine.runtime import Runtime
from bbh.engine.simulation import Simulation
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Boundaries, Floats, Flow, Numerics, Setup
from bbh.store.conserved import to_primitive

PERIODIC = Boundaries(("periodic", "periodic"), ("periodic", "periodic"))


@dataclass(frozen=True)
class Rig:
    """The solver under test."""

    runtime: Runtime
    numerics: Numerics = field(default_factory=Numerics)

    @property
    def rounding(self) -> float:
        return float(np.finfo(np.float32 if self.runtime.precision == "f32" else np.float64).eps)

    def start(self, setup: Setup, flow: Flow) -> Simulation:
        setup = replace(setup, numerics=self.numerics.suited_to(setup.gas))
        return Simulation(setup, self.runtime, state_from_flow(setup, flow))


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


def evolve(simulation: Simulation, end: float) -> dict[str, Floats]:
    """Returns the series' columns, integrated over the time that this took."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(()))
    while simulation.time < end:
        for name, integral in simulation.advance(end).items():
            totals[name] = totals[name] + integral
    return totals


def cells_of(simulation: Simulation) -> Cells:
    mesh, state = simulation.setup.mesh, simulation.state()
    uncovered = [np.ones(gas.shape[1:], dtype=bool) for gas in state.conserved]
    for plan, corner in zip(mesh.patches, state.corners, strict=True):
        if plan.parent is not None:
            left, bottom = corner // 2 - state.corners[plan.parent]
            nx, ny = plan.shape
            uncovered[plan.parent][bottom : bottom + ny // 2, left : left + nx // 2] = False
    parts = []
    for index, (plan, gas) in enumerate(zip(mesh.patches, state.conserved, strict=True)):
        x, y = mesh.cell_centres(index, state.corners[index])
        columns = np.stack([x, y, np.full_like(x, mesh.spacing(plan.level)), *gas])
        parts.append(columns[:, uncovered[index]])
    table = np.concatenate(parts, axis=1)
    primitive = to_primitive(simulation.setup.gas, table[3:]).astype(np.float64)
    return Cells(table[0], table[1], table[2], table[3:], primitive)
