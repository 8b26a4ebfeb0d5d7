"""What the host does for a GPU, which needs none: grouping phases, and `make check-gpu`."""

import json
import math
import subprocess
from itertools import product

import pytest

from bbh.bench import gpu_check
from bbh.bench.profiling import SMALL
from bbh.engine.launches import launches_of
from bbh.engine.layout import Layout
from bbh.engine.runtime import Runtime
from bbh.engine.task_list import task_list
from bbh.kernels.data.tables import TaskKind
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene


def launches(keys, stages=0):
    """The kinds of task in each launch, with twice as many steps on each finer level."""
    setup = build_setup(load_scene("I-FID", keys))
    steps = tuple(2**level for level in range(setup.mesh.levels))
    tasks = task_list(setup, 1, steps, False, False, (stages,) * len(steps) if stages else ())
    rows, count = launches_of(tasks, Layout(setup, Runtime("cuda", "f32", 1, 1).build(setup), 1))
    bounds = rows[:count, -2:]
    assert [*bounds[:, 0], len(rows)] == [0, *bounds[:, 1]]  # every phase once, and in order
    return [rows[first:last, 0].tolist() for first, last in bounds], sum(steps)


@pytest.mark.parametrize(("integrator", "each"), [("split", 5), ("vl2", 3)])
def test_the_launches_of_a_small_step(integrator, each):
    found, steps = launches(SMALL | {"numerics.integrator": integrator})
    assert sum(TaskKind.HYDRO in launch for launch in found) == each * steps


def test_a_level_with_more_cells_than_threads_finds_each_flux_once():
    found, steps = launches(SMALL | {"mesh.cells_per_a": 512})
    assert sum(TaskKind.HYDRO in launch for launch in found) > 5 * steps


def test_what_reads_another_level_or_stage_waits_for_it():
    found, steps = launches(SMALL | {"gas.viscosity": 0.1, "gas.cooling_time": 1.0}, stages=3)
    cell_by_cell = {TaskKind[name] for name in ("HYDRO", "VISCOSITY", "DAMP", "SOURCES", "COPY")}
    cell_by_cell |= {TaskKind.TOTAL_BEFORE, TaskKind.TOTAL_AFTER}
    assert all(len(launch) == 1 or set(launch) <= cell_by_cell for launch in found)
    assert sum(TaskKind.VISCOSITY in launch for launch in found) == 2 * 4 * steps


def test_the_check_takes_every_scheme():
    schemes = set(product(("split", "vl2"), ("ppm", "plm"), ("hllc", "hlle", "roe")))
    schemes -= {("split", "ppm", "roe"), ("split", "plm", "roe")}
    assert {tuple(case.split()[:3]) for case in gpu_check.CASES} == schemes
    for case in gpu_check.CASES:
        build_setup(load_scene("I-qb0.5", gpu_check.keys_of(case)))


def test_without_a_gpu_the_check_says_so_and_fails(monkeypatch, capsys):
    monkeypatch.setattr(gpu_check, "probe", lambda on, _: None if on == "vulkan" else "no driver")
    monkeypatch.setattr(gpu_check, "lacks_gpu", lambda: True)
    assert gpu_check.main([]) == 2
    assert "No GPU was found, so nothing was checked" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("status", "difference", "verdict"), [(0, 0, 0), (0, 1e-3, 1), (0, math.nan, 1), (-11, 0, 1)]
)
def test_one_wrong_scheme_fails_the_check(monkeypatch, capsys, status, difference, verdict):
    def child(command, **_):
        code, found = (status, difference) if command[-1] == "--case=vl2 ppm roe" else (0, 0)
        return subprocess.CompletedProcess(command, code, json.dumps(["mdot", found]), "")

    monkeypatch.setattr(gpu_check, "probe", lambda *_: None)
    monkeypatch.setattr(gpu_check, "benchmark", lambda _: True)
    monkeypatch.setattr(gpu_check.subprocess, "run", child)
    assert gpu_check.main([]) == verdict
    assert capsys.readouterr().out.count("FAILED") == verdict
