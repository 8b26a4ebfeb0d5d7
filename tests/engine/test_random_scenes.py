"""Scenes from the whole allowed range run for two orbits without crashing, stalling or a NaN."""

import math
import random

import numpy as np
import pytest

import bbh
from bbh.engine.driver import drive
from bbh.engine.events import Progress
from bbh.scenes import cost
from bbh.scenes.build import build_setup
from bbh.scenes.keys import Key
from bbh.scenes.loading import with_overrides
from bbh.scenes.schema import KEYS, Scene
from bbh.scenes.timetable import orbit_time
from bbh.store.creation import create_run

SCENES = 200
ORBITS = 2
DRAWN = ("binary.", "disc.", "wind.", "gas.", "sink.", "boundary.", "numerics.", "mesh.layout")
CELLS_PER_A = (8, 64)
CELL_STEPS = 6e7
"""A dearer scene is drawn again. Every tenth may cost 25 times this, so small sinks are met too."""
STALL_FACTOR = 30
"""A run that needs this many times its estimated cell-steps has stalled."""


def draw_value(key: Key, chance: random.Random) -> object:
    """One time in ten, an end of the range."""
    if key.form == "choice":
        return chance.choice(key.choices)
    if key.form == "switch":
        return chance.random() < 0.5
    if key.default in ("auto", 0) and key.name != "binary.eccentricity" and chance.random() < 0.7:
        return key.default
    if chance.random() < 0.1:
        return chance.choice((key.low, key.high))
    if key.low > 0 and key.high > 50 * key.low:
        return math.exp(chance.uniform(math.log(key.low), math.log(key.high)))
    return chance.uniform(key.low, key.high)


def draw_scene(seed: int) -> Scene:
    chance = random.Random(seed)
    base = bbh.load_scene("BHL" if seed % 10 == 3 else "I-FID")
    budget = CELL_STEPS * (25 if seed % 10 == 9 else 1)
    # Cheap meshes seldom have patches that follow the sinks, so every other scene must.
    must_follow = seed % 2 == 0
    keys = [KEYS[name] for name in base.values() if name.startswith(DRAWN)]
    while True:
        values = {key.name: draw_value(key, chance) for key in keys}
        values["mesh.cells_per_a"] = chance.uniform(*CELLS_PER_A)
        if must_follow:
            values["mesh.layout"] = "following"
        if base.is_binary and chance.random() < 0.2:
            values["sink.radius"] = [values["sink.radius"] * chance.uniform(0.5, 1) for _ in "12"]
        try:
            scene = with_overrides(base, values)
        except bbh.InputError:
            continue
        setup, end = build_setup(scene), ORBITS * orbit_time(scene)
        follows = setup.mesh.patches[-1].follows is not None
        if cost.cell_steps(setup, end) < budget and (follows or not must_follow):
            times = {"time.end": end, "time.average_from": 0, "output.frames_per_orbit": 2}
            return with_overrides(scene, times)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENES))
def test_a_random_scene_runs(seed, tmp_path):
    run = create_run(draw_scene(seed), tmp_path / "run", backend="cpu")
    print((run.path / "scene.toml").read_text())
    most = STALL_FACTOR * cost.cell_steps(run.setup, run.timetable.end)
    for event in drive(run.path, threads=1):
        if isinstance(event, Progress):
            assert event.status.counts["cell_steps"] < most, f"stalled at t = {event.status.time}"

    assert run.status().state == "finished"
    assert all(np.isfinite(column).all() for column in run.series.values())
    for patch in run.snapshots[-1].read().patches:
        assert np.isfinite(patch.fields).all()
        assert (patch.fields[0] > 0).all()
