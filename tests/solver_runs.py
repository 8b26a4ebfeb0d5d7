"""Scenes stepped in memory, for tests that need no folder."""

import numpy as np

import bbh
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup


def simulation_of(name, keys, precision="f32"):
    scene = bbh.load_scene(name, "preview", **keys)
    return scene, Solver(build_setup(scene), choose_runtime("cpu", precision, threads=1))


def series_of(simulation, end):
    """With a row for each root step."""
    rows = []
    while (start := simulation.time) < end:
        integrals = simulation.advance(end)
        dt = simulation.time - start
        rows.append({"t": simulation.time, "dt": dt} | {k: x / dt for k, x in integrals.items()})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
