"""`bbh.Simulation`, and the examples that use the Python interface."""

import copy
import pickle
import runpy
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from tiny import TINY, tiny_scene

import bbh
from bbh.engine.solver import Solver

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


def test_it_gives_what_a_run_does_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"output.frames_per_orbit": 0, "output.map_orbits": 0, "time.average_from": 0.2}
    scene = tiny_scene(time__end=0.8, **keys)  # too short for a key phase, on which a run lands
    simulation = bbh.Simulation(scene, threads=1)
    simulation.advance(until=0.8)
    assert simulation.time == 0.8 and not list(tmp_path.iterdir())
    run = bbh.run(scene, "run", threads=1)
    for name, column in run.series.items():
        np.testing.assert_array_equal(simulation.series[name], column)
    assert simulation.secular().conserved == run.secular().conserved
    assert "t = 0.8" in repr(simulation) and "finished" in repr(run)
    assert str(run.secular().conserved["l0"]) in repr(run.secular())


def test_a_flow_of_ones_own_is_sampled_from_the_finest_level():
    simulation = bbh.Simulation(tiny_scene(), lambda x, y: (2 + np.sin(3 * x), 0.5, x * y, 1))
    x, y = np.array([0.5, 0.52, 3.0, 99]), 0.1
    gas = simulation.sample(x, y)
    np.testing.assert_allclose(gas["density"][:2], 2 + np.sin(3 * x[:2]), atol=5e-3)
    np.testing.assert_allclose(gas["vy"][:3], x[:3] * y, rtol=1e-2)
    assert np.isnan(gas["pressure"][3]) and simulation.sample(0, 0)["vx"] == pytest.approx(0.5)
    cells = simulation.cells()
    assert cells.mean(cells.density) == pytest.approx(2) and not len(simulation.series["t"])


def test_bad_input_is_refused():
    with pytest.raises(bbh.InputError, match="finite"):
        bbh.Simulation(tiny_scene(), lambda x, y: (np.log(x), 0, 0, 1))
    simulation = bbh.Simulation(tiny_scene(), threads=1)
    for until in (-1, np.nan, np.inf):
        with pytest.raises(bbh.InputError, match="later time"):
            simulation.advance(until)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGUSR1])
def test_an_interrupted_simulation_goes_on_as_an_unbroken_one(number, monkeypatch):
    """The signal comes at the worst moment: the gas has moved, and the clock has not."""
    unbroken, broken = (bbh.Simulation(tiny_scene(), threads=1) for _ in range(2))
    unbroken.advance(0.5)
    attempt, stops = Solver._attempt, 0
    monkeypatch.setattr(
        Solver, "_attempt", lambda *a, **k: (attempt(*a, **k), signal.raise_signal(number))[0]
    )
    previous = signal.signal(number, signal.default_int_handler)
    while broken.time < 0.5:
        with pytest.raises(KeyboardInterrupt):
            broken.advance(0.5)
        stops += 1
    assert signal.signal(number, previous) is signal.default_int_handler
    broken.advance(0.5)
    assert stops > 5
    np.testing.assert_equal(broken.cells(), unbroken.cells())
    np.testing.assert_equal(broken.series, unbroken.series)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_goes_on_alone_and_alike(duplicate):
    original = bbh.Simulation(tiny_scene(), lambda x, y: (0.01, 0, 0, 0.001), threads=1)
    original.advance(0.3)
    twin = duplicate(original)
    original.advance(0.6)
    assert twin.time == twin.series["t"][-1] == 0.3
    twin.advance(0.6)
    np.testing.assert_equal(twin.cells(), original.cells())
    np.testing.assert_equal(twin.series, original.series)


FORKING = """
import os, sys, bbh
from tiny import tiny_scene
simulation = bbh.Simulation(tiny_scene(), threads=1)
simulation.advance(0.1)
for work in (lambda: simulation.advance(1), lambda: bbh.run(tiny_scene(), sys.argv[1])):
    if not os.fork():
        try:
            work()
        except bbh.RunError as error:
            sys.exit(print(error))
    assert os.wait()[1] == 0
simulation.advance(0.2)
"""


def test_a_forked_worker_is_told_to_spawn_and_does_not_hang(tmp_path):
    command = [sys.executable, "-c", FORKING, tmp_path / "run"]
    ended = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, timeout=300)
    assert (ended.returncode, ended.stdout.count(b'by "spawn"')) == (0, 2), ended.stderr
    assert not (tmp_path / "run").exists()


def test_a_run_plots_itself(tiny_run):
    figure = bbh.open_run(tiny_run).plot("series")
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(bbh.InputError, match="profile"):
        bbh.open_run(tiny_run).plot("profile")


@pytest.mark.parametrize(
    ("name", "leaves"),
    [
        pytest.param("study", "100%", marks=pytest.mark.slow),
        ("own_flow", "t = 12, clumpy: accreted"),
    ],
)
def test_the_examples_run(name, leaves, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    coarse = {key: x for key, x in TINY.items() if key.startswith(("mesh", "sink"))}
    monkeypatch.setattr(bbh, "load_scene", partial(bbh.load_scene, **coarse))
    monkeypatch.setattr(bbh, "run", partial(bbh.run, threads=1))
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert leaves in "".join(capsys.readouterr())
