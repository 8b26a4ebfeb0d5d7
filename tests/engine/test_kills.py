"""SIGKILL at any moment, the first compilation included, changes nothing in the result."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest
from stored import queued_run
from tiny import assert_same_results

import bbh

WHILE_COMPILING, WHILE_RESUMING, WHILE_RUNNING = 6, 30, 64
LENGTH = 80
RESUME = """
import sys
from pathlib import Path
from bbh.api import evolve
from bbh.engine.events import Progress
from bbh.engine.taichi_session import import_taichi

import_taichi()
print("Imported", flush=True)
for event in evolve(Path(sys.argv[1]), threads=1):
    print(event.status.time if isinstance(event, Progress) else type(event).__name__, flush=True)
"""


def start(folder, cache):
    solver = subprocess.Popen(
        [sys.executable, "-c", RESUME, folder],
        env={**os.environ, "BBH_CACHE_DIR": str(cache), "TMPDIR": str(cache.parent)},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    assert solver.stdout.readline() == "Imported\n"
    return solver


def kill(solver, whole_group=False):
    assert solver.poll() is None
    (os.killpg if whole_group else os.kill)(solver.pid, signal.SIGKILL)
    solver.wait()
    solver.stdout.close()


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_hundred_kills_end_in_the_unbroken_result(tmp_path, dimensions):
    # Frames and maps throughout, and a checkpoint every few steps, so that kills fall in writes.
    keys = {"time__end": LENGTH, "output__frame_orbits": 100, "output__map_orbits": 100}
    keys["mesh__dimensions"] = dimensions
    unbroken = queued_run(tmp_path / "unbroken", **keys)
    bbh.resume(unbroken.path, threads=1)
    run = queued_run(tmp_path / "killed", output__checkpoint_seconds=0.01, **keys)
    cache, chance = tmp_path / "cold cache", random.Random(8)

    for number in range(WHILE_COMPILING):
        solver = start(run.path, cache)
        assert solver.stdout.readline() == "Compiling\n"
        time.sleep(chance.uniform(0, 3))
        kill(solver, whole_group=number % 2)
        assert run.status().state == "interrupted"

    moments = sorted(chance.uniform(0, 0.8 * LENGTH) for _ in range(WHILE_RUNNING))
    also_resuming = chance.sample(moments, WHILE_RESUMING)
    cut_writes = 0
    for moment in moments:
        solver = start(run.path, cache)
        next(line for line in solver.stdout if line[0].isdigit() and float(line) >= moment)
        time.sleep(chance.uniform(0, 0.03))
        kill(solver)
        cut_writes += any(run.path.rglob("*.partial"))
        if moment in also_resuming:  # while it takes back what came after the checkpoint
            solver = start(run.path, cache)
            time.sleep(chance.uniform(0, 0.5))
            kill(solver)
        assert run.status().state == "interrupted"
        assert (run.series["dt"] > 0).all()
    print(f"{cut_writes} kills cut the writing of a file short")

    with start(run.path, cache) as solver:
        assert solver.stdout.readlines()[-1] == "Ended\n"
    assert_same_results(run.path, unbroken.path)
    for litter in ("*.partial", "*.part", "bbh-kernels-*"):
        assert not list(tmp_path.rglob(litter))
