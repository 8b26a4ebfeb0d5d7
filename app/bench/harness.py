"""What the parts share. A machine's speed drifts, so whatever is compared is timed in turns."""

import re
import shlex
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from bbh.checks.common import evolve
from bbh.engine.initial_state import state_from_patches
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.setup import Floats
from bbh.store.contents import PatchData

Rows = Iterator[tuple[str, str, Floats | float]]
"""A JSON key, a label, and readings whose median is reported. NaN means "not measured"."""

PEER_RATE = re.compile(r"zone-cycles/cpu_second\s*=\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)")
PEER_CELL_STEPS = 8.8e11
"""I-FID to t = 500 on the paper's mesh: 491,520 cells, all at a step near 2.8e-4."""
DEVELOPED = 12.0
"""By this time the gas at the sinks has reached its full speed."""


@dataclass(frozen=True, eq=False)
class Bench:
    runtime: Runtime
    rounds: int = 1
    peer: str | None = None
    rival: str | None = None
    twin: str | None = None

    def in_turns(self, *meters: Callable[[], float]) -> Floats:
        """A row of readings for each meter. Divide two rows to compare them round by round."""
        return np.array([[meter() for meter in meters] for _ in range(self.rounds)]).T

    def peer_rate(self) -> float:
        """Cell-steps a second of the user's own command, which the shell runs as typed."""
        if not self.peer:
            return np.nan
        status, output = subprocess.getstatusoutput(self.peer, errors="replace")
        found = PEER_RATE.findall(output)
        if status or not found or float(found[-1]) <= 0:
            raise InputError(
                f"--peer {shlex.quote(self.peer)} must succeed and print `zone-cycles/cpu_second "
                f"= X`. It ended with status {status}. {output[-300:]}".strip()
            )
        return float(found[-1])


@cache
def _preview(runtime: Runtime) -> list[PatchData]:
    evolve(solver := Solver(build_setup(load_scene("I-FID", {}, "preview")), runtime), DEVELOPED)
    return solver.patches()


def developed(quality: str, runtime: Runtime) -> Solver:
    """I-FID, continued from a preview."""
    setup = build_setup(load_scene("I-FID", {}, quality))
    solver = Solver(setup, runtime, state_from_patches(setup, _preview(runtime), DEVELOPED))
    evolve(solver, DEVELOPED + 0.2)  # so that the interpolated gas settles
    return solver


def shortened(end: float) -> dict[str, float]:
    """Keys for a short I-FID, whose maps and frames take their usual share of it."""
    usual = load_scene("I-FID")
    keys = "time.end", "output.map_orbits", "output.frame_orbits"
    return {key: usual.value(key) * end / usual.time.end for key in keys}
