"""Random scenes run for two orbits without crashing, stalling or a NaN.

The physics is drawn from the whole allowed range. The mesh, the sinks' size and the Courant
number are then drawn until the scene is cheap, so sinks under 0.01 a_b are not met.
"""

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
from bbh.scenes.setup import Numerics
from bbh.scenes.timetable import orbit_time
from bbh.store.creation import create_run

SCENES = 200
ORBITS = 2
PHYSICS = (
    "binary.",
    "disc.",
    "wind.",
    "gas.gamma",
    "sink.kind",
    "sink.rate",
    "sink.soft",
    "boundary.",
)
SCHEME = ("numerics.reconstruction", "numerics.riemann", "gas.eos", "gas.viscosity")
SCHEMES = [
    *[(Numerics.reconstruction, Numerics.riemann, "adiabatic", False)] * 3,
    ("ppm", "roe", "adiabatic", False),
    ("plm", "hllc", "adiabatic", True),
    ("ppm", "hlle", "isothermal", False),
    ("plm", "hlle", "adiabatic", False),
    ("plm", "roe", "isothermal", True),
]
"""Each scheme is a compilation, so the seeds take these in blocks. True draws a viscosity."""
CELL_STEPS, CELL_STEPS_IF_FOLLOWING = 6e6, 4e7
MESHES_TRIED = 30
STALL_FACTOR = 30
"""A run that needs this many times its estimated cell-steps has stalled."""


def log_uniform(chance: random.Random, low: float, high: float) -> float:
    return math.exp(chance.uniform(math.log(low), math.log(high)))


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
        return log_uniform(chance, key.low, key.high)
    return chance.uniform(key.low, key.high)


def draw_mesh(base: Scene, chance: random.Random, must_follow: bool) -> dict[str, object]:
    radius = log_uniform(chance, *((0.01, 0.12) if must_follow else (0.05, 0.45)))
    values = {
        "sink.radius": radius,
        "mesh.cells_per_a": log_uniform(chance, 8, 48),
        "numerics.cfl": draw_value(KEYS["numerics.cfl"], chance),
    }
    if base.is_binary:
        values["mesh.box"] = chance.choice(["auto", log_uniform(chance, 3, 30)])
        values["mesh.layout"] = (
            "following" if must_follow else chance.choice(["following", "fixed"])
        )
        if chance.random() < 0.2:
            values["sink.radius"] = [radius, radius * chance.uniform(0.5, 1)]
    return values


def draw_scene(seed: int) -> Scene:
    chance = random.Random(seed)
    base = bbh.load_scene("BHL" if seed % 10 == 3 else "I-FID")
    # The cheapest meshes have no patches that follow the sinks, so every fifth scene must.
    must_follow = seed % 5 == 0
    budget = CELL_STEPS_IF_FOLLOWING if must_follow else CELL_STEPS
    *scheme, is_viscous = SCHEMES[seed * len(SCHEMES) // SCENES]
    keys = [KEYS[name] for name in base.values() if name.startswith(PHYSICS)]
    while True:
        physics = {key.name: draw_value(key, chance) for key in keys}
        physics.update(
            zip(SCHEME, (*scheme, is_viscous * log_uniform(chance, 1e-5, 0.1)), strict=True)
        )
        for _ in range(MESHES_TRIED):
            try:
                scene = with_overrides(base, physics | draw_mesh(base, chance, must_follow))
            except bbh.InputError:
                continue
            setup, end = build_setup(scene), ORBITS * orbit_time(scene)
            follows = setup.mesh.patches[-1].follows is not None
            if cost.cell_steps(setup, end) < budget and (follows or not must_follow):
                times = {"time.end": end, "time.average_from": 0, "output.frames_per_orbit": 2}
                return with_overrides(scene, times)


def assert_runs_to_the_end(scene, folder):
    run = create_run(scene, folder, backend="cpu")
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENES))
def test_a_random_scene_runs(seed, tmp_path):
    assert_runs_to_the_end(draw_scene(seed), tmp_path / "run")


@pytest.mark.slow
@pytest.mark.parametrize("cfl", [0.3, 0.35, 0.4])
@pytest.mark.parametrize("seed", [193, 198])
def test_voids_in_hypersonic_isothermal_gas_do_not_run_away(seed, cfl, tmp_path):
    """One opens at a level's edge, and one in a torque-free sink."""
    scene = with_overrides(draw_scene(seed), {"numerics.cfl": cfl})
    assert_runs_to_the_end(scene, tmp_path / "run")
