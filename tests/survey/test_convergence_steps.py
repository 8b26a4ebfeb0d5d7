"""Which run a convergence series takes next, given made-up results."""

import math
from unittest.mock import Mock

import pytest

from bbh import load_scene
from bbh.analysis.convergence import QUANTITIES, FinishedRun
from bbh.analysis.measurement import Measurement
from bbh.scenes.timetable import orbit_time
from bbh.store.control import set_state
from bbh.store.creation import create_run
from bbh.store.folder import RunFolder
from bbh.store.layout import is_run
from bbh.survey import convergence
from bbh.survey.convergence import ConvergenceSeries
from bbh.survey.queue import RunOptions

SCENE = load_scene("I-FID")
ORBIT = orbit_time(SCENE)


def orbits(times):
    """The wait and the window."""
    return times.average_from / ORBIT, (times.end - times.average_from) / ORBIT


@pytest.fixture
def play(monkeypatch, tmp_path):
    """Takes a series to its end, with ℓ0 = law(mesh) and an error of `noise` in 16 orbits."""

    def played(law, noise, tolerance):
        def finished(plans):
            for plan in (plan for plan in plans if is_run(plan.folder)):
                _, window = orbits(RunFolder(plan.folder).timetable)
                l0 = Measurement(law(plan.scene.mesh), noise * math.sqrt(16 / window))
                results = dict.fromkeys(QUANTITIES, l0)
                yield FinishedRun(plan.folder.name, plan.role, plan.size, results, True)

        monkeypatch.setattr(convergence, "_finished", finished)
        monkeypatch.setattr(convergence, "create_run", lambda *args: create_run(*args[:2], "cpu"))
        monkeypatch.setattr(convergence, "secular_of", lambda _: Mock(settled=True))
        series, taken = ConvergenceSeries(SCENE, tmp_path, tolerance), []
        while run := series.next_run(RunOptions()):
            taken.append(run.name)
            set_state(run, "finished")
        return series, taken

    return played


def first_order(mesh):
    return -0.8 + 15 / mesh.cells_per_a


def test_the_fine_meshes_wait_and_average_half_as_long(tmp_path):
    _, *meshes = ConvergenceSeries(SCENE, tmp_path).plans["mesh"]
    times = [orbits(plan.scene.time) for plan in meshes[:4]]
    assert times == list(map(pytest.approx, [(5, 16), (5, 16), (2.5, 8), (2.5, 8)]))


def test_it_stops_once_the_total_error_is_met_whatever_its_parts(play):
    series, taken = play(first_order, 0.003, 0.05)
    l0 = series.answer().estimates["l0"]
    assert taken == ["mesh-61.44", "box-100", "mesh-86.89", "mesh-122.9", "sink-0.02", "mesh-173.8"]
    assert convergence.MESH_SHARE * 0.05 < l0.mesh < l0.error < 0.05


def test_a_cheap_wider_box_comes_before_a_fine_mesh(play):
    series, taken = play(lambda mesh: first_order(mesh) + 2 / mesh.box, 0.003, 0.05)
    assert taken[5:] == ["box-200", "mesh-173.8"]
    assert series.answer().estimates["l0"].box == pytest.approx(0.011, abs=1e-3)


def test_noisy_runs_are_extended_before_a_finer_mesh_is_made(play):
    series, taken = play(lambda _: 0.3, 0.03, 0.08)
    assert series.answer().converged
    assert len(taken) > len(set(taken)) and "mesh-245.8" not in taken


@pytest.mark.slow
def test_a_fine_mesh_may_be_extended_as_far_as_any_other(play):
    series, _ = play(lambda _: 0.3, 1, 1e-3)
    windows = [orbits(RunFolder(plan.folder).timetable)[1] for plan in series.plans["mesh"][2:]]
    assert windows == pytest.approx([128] * 5)
