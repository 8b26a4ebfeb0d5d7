"""The shipped atlas: loading it, looking up in it, and a population's step through it."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from bbh.bench.timing import Trial, in_turns

LOOK_UPS, BINARIES = 1_000_000, 100_000


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure_atlas(trial: Trial) -> dict[str, float | None]:
    """Seconds: `load` in a new process, a million `look_ups`, and a `step` of 10⁵ binaries."""
    from bbh.atlas.lookup import Atlas
    from bbh.evolution.population import step_binaries

    atlas, uniform = Atlas.load(), np.random.default_rng(0).uniform
    points = uniform((2, 0.3, 0.1, 0), (8, 3, 1, 0.6), (LOOK_UPS, 4)).T.copy()
    senses = np.random.default_rng(1).choice(list(atlas.ranges), LOOK_UPS)
    masses, distance = uniform(5, 50, (2, BINARIES)), 10 ** uniform(2.5, 4.5, BINARIES)
    hill = distance * (masses.sum(axis=0) / 1e8) ** (1 / 3)
    step = partial(
        step_binaries,
        *(masses[0], masses[1], hill / 10 ** uniform(0.3, 3, BINARIES), points[3, :BINARIES]),
        years=1e4,
        central_mass=1e8,
        distance=distance,
        surface_density=10 ** uniform(3, 7, BINARIES),
        aspect_ratio=0.01,
        sense=senses[:BINARIES],
        eddington=1,
    )
    load = [sys.executable, "-c", "import bbh; bbh.Atlas.load()"]
    work: dict[str, Callable[[], object]] = {
        "load": partial(subprocess.run, load, check=True),
        "look_ups": partial(atlas, points[0], points[1], points[2], points[3], senses),
        "step": step,
    }
    rounds = in_turns({name: partial(_seconds, each) for name, each in work.items()}, trial.rounds)
    return {name: statistics.median(found) for name, found in rounds.items()}
