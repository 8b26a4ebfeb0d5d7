"""The child that `kernel_cache` starts: it launches every kernel of a build once, and exits."""

import json
import os
import sys
import threading
from dataclasses import replace
from pathlib import Path

from bbh.engine.llvm_edits import edit_kernels
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.engine.taichi_session import import_taichi, start_taichi
from bbh.kernels.data.tables import Build
from bbh.scenes.mesh import MeshPlan, PatchPlan
from bbh.scenes.setup import Body, Gas, Numerics, Setup, SteadyMotion


def compile_into(folder: Path, runtime: Runtime, scheme: dict) -> None:
    build = replace(Build(**scheme), sources=tuple(scheme["sources"]))
    setup = Setup(
        mesh=MeshPlan((-1.0, -1.0), 0.125, (PatchPlan(0, None, (16, 16), layers=8 * build.is_3d),)),
        gas=Gas(1.4, 1.0, build.isothermal, 1e-3 * build.viscous),
        numerics=Numerics(
            scheme["reconstruction"], scheme["riemann"], integrator=scheme["integrator"]
        ),
        bodies=(Body(mass=0.01, sink_radius=0.2, eval_radii=(0.4,)),),
        motion=SteadyMotion(((0.0, 0.0),), ((0.0, 0.0),)),
        sources=tuple((name, 1.0) for name in build.sources),
    )
    start_taichi(runtime.backend, build, runtime.threads, folder)
    solver = Solver(setup, runtime, activate=lambda *_: None)
    solver.advance(1e-3)
    solver.sample_maps()
    import_taichi().reset()
    if not build.gpu:
        edit_kernels(folder)


def _end_with_parent() -> None:
    """Standard input ends when the parent does, however it was killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    folder, chosen, scheme = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    compile_into(Path(folder), Runtime(**chosen), scheme)
