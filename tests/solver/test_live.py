"""Live bodies against Hill's equations, the conservation laws and Athena++."""

# ruff: noqa: RUF012

import numpy as np
import pytest
from live_checks import (
    ATHENA,
    advanced,
    as_in_athena,
    bodies_of,
    encounter,
    gas_free_errors,
    live_rates,
    matching_release,
    prescribed_rates,
)
from tiny import assert_same_results, tiny_scene

import bbh
from bbh.analysis.budgets import budgets
from bbh.engine.bodies import _pull_of_box
from bbh.scenes.build import build_setup

pytestmark = [
    pytest.mark.xdist_group("split-ppm-hllc-f32"),
    pytest.mark.filterwarnings("ignore:.*own gravity"),
]


@pytest.mark.parametrize(("impact", "mass_ratio"), [(1.3, 1), (1.2, 0.3)])
def test_without_gas_an_encounter_follows_hills_equations(impact, mass_ratio):
    """The passages are at 0.03 and 0.0001 R_H."""
    errors = gas_free_errors(impact, mass_ratio)
    assert errors["position"] < 1e-5 and errors["passage"] < 1e-5
    assert errors["jacobi_energy"] < 1e-7


class Drag(bbh.Problem):
    kind = "drag"
    finest_cells = 32
    defaults = {"binary.live": True, "sink.kind": "gradual", "sink.radius": 0.2, "sink.rate": 5}
    starts, velocities = ((-3.5, 0.3),), ((3.0, 0.4),)

    def mesh(self):
        return self.nested(12, 12, 3)

    def boundaries(self):
        return bbh.Boundaries("periodic", "periodic")

    def masses(self):
        return [2.0] * len(self.starts)

    def motion(self):
        return bbh.SteadyMotion(self.starts, self.velocities)


class Flyby(Drag):
    kind = "flyby"
    starts, velocities = ((-2.0, 0.1), (1.5, 0.0)), ((3.0, 0.4), (-1.0, 0.4))


@pytest.mark.xdist_group("split-ppm-hllc-f64")
@pytest.mark.parametrize(
    ("problem", "keys"), [(Drag, {}), (Flyby, {}), (Flyby, {"sink.kind": "torque-free"})]
)
def test_bodies_and_gas_keep_their_mass_and_momentum_across_regrids(problem, keys):
    simulation = advanced(bbh.load_scene(problem, **keys), 1.8, precision="f64")
    gas, (mass, _, velocity) = simulation.cells(), (x[-1] for x in bodies_of(simulation.series))
    start = 2 * np.sum(problem.velocities, axis=0)
    in_gas = gas.total(gas.density * np.array([gas.vx, gas.vy]))
    assert simulation._loop.solver.counts["regrids"] > 2
    assert in_gas[0] > 0.05 * start[0]
    assert in_gas + mass @ velocity == pytest.approx(start, abs=1e-12)
    assert gas.total(gas.density) + mass.sum() == pytest.approx(144 + 2 * len(mass), rel=1e-14)


def test_the_undisturbed_disc_does_not_pull_on_a_body():
    """The kernels' sum over the nested mesh, for sinks that hardly disturb it."""
    scene = encounter(sink__rate=1e-3, binary__mass_ratio=0.5, mesh__box=16, mesh__cells_per_a=16)
    series = advanced(scene, 1e-3).series
    assert abs(series["force_ambient"]).min() > 0.03
    assert series["force_pull"] == pytest.approx(series["force_ambient"], abs=2e-3)


def test_the_pull_of_the_box_is_its_integral():
    setup = build_setup(encounter())
    places = np.array([[1.0, -2.5], [-3.0, 0.2]])
    line = (np.arange(1200) + 0.5) / 100 - 6
    offsets = np.array(np.meshgrid(line, line)) - places[:, :, None, None]
    pull = offsets / ((offsets**2).sum(axis=1, keepdims=True) + 0.25**2) ** 1.5
    assert _pull_of_box(setup, places) == pytest.approx(pull.sum(axis=(2, 3)) / 1e4, rel=1e-5)


def test_a_body_keeps_its_share_of_what_it_accretes():
    series = advanced(encounter(disc__mass=0.05, binary__retention=0.25), 1).series
    accreted = 0.05 * series["dt"] @ series["mdot_removed"]
    assert series["body_mass"][-1] - 0.5 == pytest.approx(0.25 * accreted, rel=1e-9)


def test_a_binary_keeps_its_prescribed_orbit_until_its_release():
    keys = {"binary.live": True, "binary.release": 1.0, "binary.eccentricity": 0.1}
    scene = tiny_scene(**keys, disc__lambda=5, mesh__box=16, output__map_orbits=10)
    series = advanced(scene, 2).series
    prescribed, is_held = build_setup(scene).bodies_at(series["t"]), series["t"] <= 1
    miss = abs(series["body_position"] - prescribed.position).max(axis=(1, 2))
    assert miss[is_held].max() == 0 and 0 < miss[-1] < 0.01
    assert np.array_equal(series["body_mass"].sum(axis=1) > 1, ~is_held)


def test_a_resumed_encounter_is_the_same_on_any_number_of_threads(tmp_path):
    scene = encounter(time__end=2, mesh__cells_per_a=16, encounter__distance=2.5)
    whole = bbh.run(scene, tmp_path / "whole", backend="cpu", threads=1)
    run = bbh.run(scene, tmp_path / "broken", backend="cpu", threads=2, max_wall=0)
    for turn in range(5):
        bbh.resume(run.path, threads=1 + turn % 2, max_wall=0.1)
    assert run.status().time > 0
    if run.status().state != "finished":
        bbh.resume(run.path, threads=2)
    assert whole.status().counts["regrids"] > 2
    assert_same_results(run.path, whole.path)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"encounter__impact": 2.5, "mesh__box": 24}, "parted for good"),
        ({"encounter__impact": 1.3, "binary__collision": 0.05}, "collided"),
        (
            {"disc__mass": 0.2, "encounter__distance": 1, "encounter__impact": 0.1},
            "too tight to resolve",
        ),
        ({"encounter__impact": 2.5, "encounter__stop_early": False}, "edge of the box"),
    ],
)
def test_a_run_ends_by_itself_with_its_reason(changes, reason, tmp_path):
    scene = encounter(**{"disc__mass": 0, "time__end": 20} | changes)
    run = bbh.run(scene, tmp_path / "run", backend="cpu", threads=1)
    status = run.status()
    assert status.state == "finished" and reason in status.reason and status.time < 8
    final = run.snapshots[-1].read()
    assert final.time == run.series["t"][-1] == status.time
    assert np.array_equal(final.bodies.position, run.series["body_position"][-1])
    with pytest.warns(UserWarning, match=reason):
        bbh.resume(run.path, time__end=30)
    if "edge" not in reason:
        bbh.resume(run.path, threads=1, encounter__stop_early=False, time__end=status.time + 0.1)
        assert run.status().time == status.time + 0.1 and not run.status().reason


@pytest.mark.filterwarnings("ignore:time.end")
def test_a_live_run_starts_from_a_prescribed_or_a_live_one(tmp_path):
    keys = {"disc.lambda": 5, "mesh.box": 16, "time.end": 1, "output.map_orbits": 10}
    held = bbh.run(tiny_scene(**keys), tmp_path / "held", threads=1)
    live = tiny_scene(**keys, binary__live=True, disc__mass=0)
    first = bbh.run(live, tmp_path / "first", threads=1, start_from=held.path)
    second = bbh.run(live, tmp_path / "second", threads=1, start_from=first.path)
    keys_held = keys | {"time.end": 3, "binary.release": 1}
    whole = advanced(tiny_scene(**keys_held, binary__live=True, disc__mass=0), 3)
    assert second.series["body_position"][-1] == pytest.approx(whole.series["body_position"][-1])
    with pytest.raises(bbh.InputError, match="its bodies are live"):
        bbh.run(tiny_scene(**keys), tmp_path / "back", start_from=second.path)


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case != "heavy")) for case in ATHENA]
)
def test_encounters_agree_with_athena(case):
    ours, theirs = np.array(as_in_athena(case)), np.array(ATHENA[case][1])
    assert np.all(abs(ours - theirs) <= [0.03, 0.015, 0.04 * abs(theirs[2]), 0.01 * theirs[3]])


@pytest.mark.slow
def test_a_live_binary_in_light_gas_changes_at_the_prescribed_rates():
    held = {name: rate.value for name, rate in prescribed_rates().items()}
    assert live_rates(matching_release()) == pytest.approx(held, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_random_encounters_end_cleanly_with_closed_budgets(seed, tmp_path):
    """Every fourth is aimed to be head-on: without gas, an impact of 1.2 passes at 0.0001."""
    random, is_head_on = np.random.default_rng(seed), seed % 4 == 0
    scene = encounter(
        {"mesh.cells_per_a": 16, "mesh.box": 20, "time.end": 6, "output.frames_per_orbit": 1},
        encounter__impact=random.normal(1.2, 0.01) if is_head_on else random.uniform(0.6, 2.2),
        disc__mass=10 ** random.uniform(*((-6, -3) if is_head_on else (-3, -0.5))),
        disc__h=0.01 * 10 ** random.uniform(-0.4, 0.4),
        binary__mass_ratio=min(10 ** random.uniform(-1.3, 0.3), 1),
        binary__retention=min(random.uniform(0, 2), 1),
        gas__eos=str(random.choice(["isothermal", "adiabatic"])),
        sink__kind=str(random.choice(["absorbing", "gradual", "torque-free"])),
        sink__radius=random.uniform(0.07, 0.3),
    )
    run = bbh.run(scene, tmp_path / "run", backend="cpu", threads=1)
    status = run.status()
    assert status.state == "finished" and all(np.isfinite(x).all() for x in run.series.values())
    found = budgets(run.series, (0, status.time))
    assert found["mass"].left_over < 2e-3 and found["momentum"].left_over < 1e-3
