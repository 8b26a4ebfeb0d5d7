"""Problems that another code can solve too, each timed from the command to its end."""

import shlex
import subprocess
from timeit import timeit

import numpy as np

from bbh.bench.commands import as_flags, timed_run
from bbh.bench.harness import Bench, Rows
from bbh.scenes.errors import InputError

COMMON = {
    **{"gas.eos": "isothermal", "disc.beta": 0, "boundary.damping_width": 0.125},
    **{"sink.kind": "gradual", "sink.rate": 10, "mesh.box": 24},
}
ENCOUNTER = COMMON | {
    **{"encounter.impact": 1.1, "disc.mass": 0.02},
    **{"sink.radius": 0.06, "mesh.cells_per_a": 64, "time.end": 5},
}
BINARY_3D = COMMON | {
    **{"mesh.dimensions": 3, "mesh.height": 6, "binary.precession": False},
    **{"sink.radius": 0.25, "mesh.cells_per_a": 32, "time.average_from": 36, "time.end": 70},
}
NO_PICTURES = {"output.frames_per_orbit": 0}


def _beside_twin(bench: Bench, label: str, scene: str, keys: dict[str, object]) -> Rows:
    """The twin takes far longer, so it runs once, between two sets of our runs."""

    def ours() -> float:
        return float(timed_run(bench, flags, scene=scene)["seconds"])

    def twin() -> None:
        status, output = subprocess.getstatusoutput(command, errors="replace")
        if status:
            raise InputError(f"--twin {shlex.quote(command)} ended with {status}. {output[-300:]}")

    flags, command = as_flags(keys | NO_PICTURES), bench.twin or ""
    timed_run(bench, f"{flags} --set=time.end=0.01", scene=scene)  # which compiles the kernels
    seconds, theirs = bench.in_turns(ours)[0], np.nan
    if command:
        theirs = timeit(twin, number=1)
        seconds = np.append(seconds, bench.in_turns(ours))
    yield "seconds", f"{label}, from the command to its end (s)", seconds
    yield "twin_seconds", "  the twin (s)", theirs
    yield "sooner_than_twin", "  speed-up over the twin", theirs / seconds


def twin_encounter(bench: Bench) -> Rows:
    return _beside_twin(bench, "An encounter", "encounter", ENCOUNTER)


def twin_3d(bench: Bench) -> Rows:
    return _beside_twin(bench, "A 3D binary", "I-FID", BINARY_3D | {"output.map_orbits": 0})
