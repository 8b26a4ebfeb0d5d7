"""The speed of the tools beside the solver: the renderer and the atlas."""

import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from timeit import timeit

import numpy as np

from bbh.atlas.lookup import Atlas
from bbh.bench.commands import output_of
from bbh.bench.harness import Bench, Rows, developed
from bbh.evolution.population import step_binaries
from bbh.viewer.choices import choose_view
from bbh.viewer.moment import Moment
from bbh.viewer.session import start_taichi


def viewer(bench: Bench) -> Rows:
    """Whole pictures with streamlines and legends, in a slow zoom, by CPU time."""
    solver, size, count = developed("standard", bench.runtime), (960, 720), 60
    moment, view = Moment(solver.setup, solver.time, solver.patches()), choose_view(solver.setup)
    start_taichi()
    from bbh.viewer.fields import fit_limits
    from bbh.viewer.painter import Painter

    painter, limits = Painter("", size), fit_limits([(moment, view)], size)
    painter.paint(moment, view, limits, smooth=False)
    start = time.process_time()
    for _ in range(count):
        view = replace(view, radius=0.995 * view.radius)
        moment = Moment(moment.setup, moment.time + 0.01, moment.patches)  # with a new clock
        painter.paint(moment, view, limits, smooth=True)
    yield "frames_per_second", "Pictures a second, 960 × 720", count / (time.process_time() - start)


def atlas(bench: Bench) -> Rows:
    table, random, count = Atlas.load(), np.random.default_rng(0), 100_000
    points = random.uniform((2, 0.3, 0.1, 0), (8, 3, 1, 0.6), (1_000_000, 4)).T.copy()
    senses = random.choice(list(table.ranges), 1_000_000)
    masses, distance = random.uniform(5, 50, (2, count)), 10 ** random.uniform(2.5, 4.5, count)
    hill = distance * (masses.sum(axis=0) / 1e8) ** (1 / 3)
    step = partial(
        step_binaries,
        *(masses[0], masses[1], hill / 10 ** random.uniform(0.3, 3, count), points[3, :count]),
        years=1e4,
        central_mass=1e8,
        distance=distance,
        surface_density=10 ** random.uniform(3, 7, count),
        aspect_ratio=0.01,
        sense=senses[:count],
        eddington=1,
    )
    load = partial(output_of, [sys.executable, "-P", "-c", "import bbh; bbh.Atlas.load()"])
    look_up = partial(table, points[0], points[1], points[2], points[3], senses)
    meters = (partial(timeit, work, number=1) for work in (load, look_up, step))
    with warnings.catch_warnings(action="ignore"):  # that the model does not apply to them all
        seconds = bench.in_turns(*meters)
    yield "load", "Loading the atlas in a new process (s)", seconds[0]
    yield "look_ups", "  a million look-ups (s)", seconds[1]
    yield "step", "  a step of 10⁵ binaries (s)", seconds[2]
