"""Random scenes run to t = 40 without crashing, stalling, a NaN or an open budget.

The physics is drawn from the whole allowed range; every second binary then gets a disc that people
study, with q/h³ from 0.1 to 100. The mesh, the sinks' size and the Courant number are drawn until
the scene is cheap, so sinks under 0.01 a_b are not met.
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
from bbh.scenes.problems import known_keys
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Numerics
from bbh.store.creation import create_run

SCENES = 300
END = 40.0
PHYSICS = (
    "binary.",
    "disc.",
    "wind.",
    "sink.kind",
    "sink.rate",
    "sink.soft",
    "boundary.",
)
SCHEME = ("numerics.reconstruction", "numerics.riemann", "gas.eos", "gas.viscosity")
SCHEMES = [
    *[(Numerics.reconstruction, Numerics.riemann, "adiabatic", False)] * 4,
    (Numerics.reconstruction, Numerics.riemann, "isothermal", False),
    ("ppm", "roe", "adiabatic", False),
    ("plm", "hllc", "adiabatic", True),
    ("ppm", "hlle", "isothermal", False),
    ("plm", "hlle", "adiabatic", False),
    ("plm", "roe", "isothermal", True),
]
"""Each scheme is a compilation, so the seeds take these in blocks. True draws a viscosity."""
CELL_STEPS, CELL_STEPS_IF_FOLLOWING = 8e6, 4e7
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
        "numerics.cfl": draw_value(known_keys()["numerics.cfl"], chance),
    }
    if base.is_binary:
        values["mesh.box"] = chance.choice(["auto", log_uniform(chance, 3, 30)])
        values["mesh.reach"] = chance.choice([0, 2])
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
    budget = CELL_STEPS_IF_FOLLOWING if must_follow or not base.is_binary else CELL_STEPS
    *scheme, is_viscous = SCHEMES[seed * len(SCHEMES) // SCENES]
    keys = [known_keys()[name] for name in base.values() if name.startswith(PHYSICS)]
    while True:
        physics = {key.name: draw_value(key, chance) for key in keys}
        physics["gas.gamma"] = 1 + log_uniform(chance, 1e-3, 2)
        if base.is_binary and seed % 4 < 2:
            h, thermal_mass = log_uniform(chance, 0.002, 0.04), log_uniform(chance, 0.1, 100)
            usual = {"disc.lambda": log_uniform(chance, 2, 10), "disc.shear": 1.5, "disc.beta": 1}
            physics |= usual | {"disc.h": h, "disc.q": thermal_mass * h**3}
        physics.update(
            zip(SCHEME, (*scheme, is_viscous * log_uniform(chance, 1e-5, 0.1)), strict=True)
        )
        for _ in range(MESHES_TRIED):
            try:
                scene = with_overrides(base, physics | draw_mesh(base, chance, must_follow))
            except bbh.InputError:
                continue
            setup = build_setup(scene)
            follows = setup.mesh.patches[-1].follows is not None
            if cost.cell_steps(setup, END) < budget and (follows or not must_follow):
                times = {"time.end": END, "time.average_from": 0, "output.frames_per_orbit": 2}
                return with_overrides(scene, times)


def content_of(run):
    """The root's mass and the size of its momentum, against which f32 rounds."""
    root = run.snapshots[-1].read().patches[0]
    density, u, v, _ = root.fields
    return float((density * (1 + np.hypot(u, v))).sum() * root.spacing**2)


def assert_runs_to_the_end(scene, folder):
    run = create_run(scene, folder, backend="cpu")
    print((run.path / "scene.toml").read_text())
    most = STALL_FACTOR * cost.cell_steps(run.setup, run.timetable.end)
    for event in drive(run.path, threads=1):
        if isinstance(event, Progress):
            assert event.status.counts["cell_steps"] < most, f"stalled at t = {event.status.time}"

    assert run.status().state == "finished"
    assert all(np.isfinite(column).all() for column in run.series.values())
    for name in ("mass_budget", "momentum_budget"):
        terms = np.tensordot(run.series["dt"], run.series[name], 1)
        assert np.abs(terms[0] - terms[1:].sum(axis=0)).max() < 1e-3 * content_of(run)
    for patch in run.snapshots[-1].read().patches:
        assert np.isfinite(patch.fields).all()
        assert (patch.fields[0] > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SCENES))
def test_a_random_scene_runs(seed, tmp_path):
    assert_runs_to_the_end(draw_scene(seed), tmp_path / "run")


VOIDS = {
    "BHL": {
        "wind.mach": 10.9419, "gas.viscosity": 4.18494e-05, "sink.radius": 0.0607152,
        "sink.rate": 2193.01, "mesh.cells_per_a": 14.5586, "time.end": 2,
    },
    "I-FID": {
        "binary.mass_ratio": 0.00981951, "binary.eccentricity": 0.065544, "disc.q": 1.22344e-07,
        "disc.h": 1e-4, "disc.lambda": 1.77943, "disc.beta": 9.85474, "disc.shear": 0.00598446,
        "gas.viscosity": 1.00758e-05, "sink.radius": 0.22839, "sink.rate": 441.28,
        "mesh.cells_per_a": 10.7657, "mesh.layout": "fixed", "boundary.damping_time": 751.105,
        "boundary.damping_width": 0.169224, "time.end": 17.6608,
    },
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("cfl", [0.3, 0.35, 0.4])
@pytest.mark.parametrize("name", VOIDS)
def test_voids_in_hypersonic_isothermal_gas_do_not_run_away(name, cfl, tmp_path):
    """One opens at a level's edge, and one in a torque-free sink."""
    scheme = {"numerics.reconstruction": "plm", "numerics.riemann": "roe", "numerics.cfl": cfl}
    keys = {"gas.eos": "isothermal", "sink.kind": "torque-free", "time.average_from": 0}
    scene = bbh.load_scene(name, **scheme, **keys, **VOIDS[name])
    assert_runs_to_the_end(scene, tmp_path / "run")
