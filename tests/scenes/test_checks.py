"""A user's problem is checked before it runs, and what is merely unusual in it works."""

import numpy as np
import pytest
from commands import bbh as command
from own_problems import own_scene, problem
from steering import contents

import bbh
from bbh.scenes.build import build_setup
from bbh.store.creation import create_run

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHEARING = bbh.Frame(omega=1, shear=1.5)


def nested(*sizes):
    return lambda self: self.nested(*sizes)


def moving(starts, velocities=()):
    return {"masses": [0.1] * len(starts), "motion": bbh.SteadyMotion(starts, velocities)}


def orbiting(*elements, masses=(0.5, 0.5)):
    return {"masses": masses, "motion": bbh.KeplerOrbit(*elements)}


@pytest.mark.parametrize(
    ("members", "said"),
    [
        ({"frame": SHEARING, "boundaries": bbh.Boundaries(x="periodic")}, "shear-periodic"),
        (moving([(0, 0), (0.3, 0)]), "At t = 0 the two sinks overlap"),
        ({"masses": [0.1, 0.1]}, "overlap"),
        (moving([(1.9, 0)]), "not inside the finest level"),
        (moving([(0, -1.2)]) | {"mesh": nested(4, 4, 2)}, "not inside the finest level"),
        (moving([(np.nan, 0)]), "must be finite"),
        (moving([(0, 0)], [(np.inf, 0)]), "must be finite"),
        (orbiting(masses=[1, 1]), "add up to 1"),
        (orbiting(0.5), "add up to 1"),
        (orbiting(1, 1.0), "eccentricity must be"),
        (orbiting(1, -0.1), "eccentricity must be"),
        (orbiting(1, 0, "prograde"), "sense must be 1 or -1"),
        (orbiting(-1), "mass_ratio must be"),
        (orbiting(1, 0, 1, np.nan), "precession must be"),
        (orbiting(masses=[1]), "the same bodies"),
        ({"motion": bbh.KeplerOrbit()}, "the same bodies"),
        *(({"masses": bad}, "masses.. must be") for bad in ([-1], [np.nan], [None], None, 0.3)),
        *(({"sound_speed": bad}, "sound_speed.. must be") for bad in (0, -1, np.nan, None, "1")),
        *(({hook: None}, f"{hook}.. must return") for hook in ("mesh", "frame", "boundaries")),
        ({"masses": [1], "motion": None}, "motion.. must return"),
        ({"initial": None}, "must return the density"),
        ({"initial": (1, 0, None, 1)}, "All must be finite"),
        ({"far": (1, 0, 0, -1)}, "Own.far"),
        ({"quantities": {"mass": "M"}}, "must be a bbh.Quantity"),
        ({"measure": None}, "measure.. must return"),
        ({"frame": bbh.Frame(omega=np.nan)}, "omega, shear and wind must be finite"),
        ({"frame": lambda self: bbh.Frame(wind=1)}, "wind must be .vx, vy."),
        ({"boundaries": bbh.Boundaries(damping_time=0, damping_width=0.1)}, "damping_time must"),
        ({"boundaries": bbh.Boundaries(damping_width=-0.1)}, "damping_width must"),
        ({"boundaries": lambda self: bbh.Boundaries(x=("periodic", "open"))}, "both must be"),
        *(({"mesh": nested(4, 4, bad)}, "whole number") for bad in (0, 1.5, 99)),
        *(({"mesh": nested(bad, 4)}, "above 0") for bad in (0, -4, np.nan)),
        ({"defaults": {"gas.gama": 1.2}}, "Did you mean gas.gamma"),
    ],
)
def test_a_faulty_problem_is_refused_when_it_is_loaded(members, said):
    with pytest.raises(bbh.InputError, match=said):
        own_scene(**members)


@pytest.mark.parametrize(
    ("members", "said"),
    [
        (moving([(0, 0)], [(12, 0)]), "At t = 0.15 body 1 .* finest level"),
        (moving([(-1, 0.1), (1, 0)], [(9, 0), (-9, 0)]), "At t = 0.089.* overlap"),
        (
            orbiting(1, 0.5)
            | {"mesh": nested(1.5, 4), "defaults": {"time.end": 1e5, "sink.radius": 0.1}},
            "finest level",
        ),
        ({"keys": [bbh.Key("own.size", 9.0, "", 0, 1)]}, "own.size = 9.0 is out of range"),
        ({"kind": "wind"}, "built in"),
        ({"gas": lambda self: build_setup(bbh.load_scene("I-FID")).gas}, "overrides a name"),
    ],
)
def test_what_a_run_cannot_do_is_refused_before_anything_is_written(members, said, tmp_path):
    scene = own_scene(**members)
    with pytest.raises(bbh.InputError, match=said):
        bbh.run(scene, tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_body_is_not_carried_beyond_where_the_finest_level_can_follow(tmp_path):
    scene = own_scene(**moving([(0, 0)], [(1, 0)]), mesh=nested(4, 4, 2))
    assert command("show", "own").status == 0
    assert "At t = 1.35" in command("show", "own", "--set=time.end=2").err

    simulation = bbh.Simulation(scene, threads=1)
    with pytest.raises(bbh.InputError, match=r"At t = 1\.35"):
        simulation.advance(2)
    assert simulation.time == 0
    simulation.advance(1.3)
    cells = simulation.cells()
    assert cells.area[np.hypot(cells.x - 1.3, cells.y) < 0.2].max() == cells.area.min()

    run = bbh.run(scene, tmp_path / "run", threads=1)
    before = contents(run.path)
    assert "At t = 1.35" in command("resume", run.path, "--set=time.end=2").err
    assert contents(run.path) == before
    scene.time.end = 1.3
    with pytest.raises(bbh.InputError, match=r"At t = 1\.15"):  # it starts where the other ended
        bbh.run(scene, tmp_path / "later", start_from=run.path)


def test_periodic_x_sides_need_only_that_nothing_shears():
    for frame in (bbh.Frame(omega=1), bbh.Frame(shear=1.5)):
        own_scene(frame=frame, boundaries=bbh.Boundaries(x="periodic"))
    own_scene(frame=SHEARING, boundaries=bbh.Boundaries(y="periodic"))


def test_a_stored_run_that_would_now_be_refused_goes_on_with_a_warning(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("bbh.scenes.checks.check_physics", lambda setup: None)
        scene = own_scene(frame=SHEARING, boundaries=bbh.Boundaries(x="periodic"))
        create_run(scene, tmp_path / "run")
    with pytest.warns(UserWarning, match="shear-periodic"):
        assert bbh.resume(tmp_path / "run", threads=1, time__end=0.1).status().time == 0.1


def test_numpy_values_and_single_words_work_as_python_s_own_do(tmp_path):
    def make(real, whole, array, sides):
        return problem(
            keys=[
                bbh.Key("own.levels", whole(1), "", whole(1), whole(3)),
                bbh.Key("own.on", array([True])[0]),
                bbh.Key("own.place", array([0.25, 0.0])),
                bbh.Key("own.mode", whole(2), choices=array([1, 2, 4])),
            ],
            defaults={"time.end": real(0.125)},
            finest_cells=whole(32),
            mesh=lambda self: self.nested(real(4), whole(4), self.scene.own.levels),
            sound_speed=real(0.5),
            frame=bbh.Frame(real(0.5), whole(0), array([0.25, 0])),
            boundaries=bbh.Boundaries(sides, sides, real(0.5), real(0.25)),
            masses=array([real(0.125)]),
            motion=lambda self: bbh.SteadyMotion(array([self.scene.own.place])),
            measure=lambda self, gas: {"dense": (gas.density > 1).sum() * self.scene.own.mode},
            zooms={"near": bbh.Zoom(real(1), whole(0))},
        )

    runs = []
    for ways in (
        (float, int, tuple, ("periodic",) * 2),
        (np.float32, np.int64, np.array, "periodic"),
    ):
        scene = bbh.load_scene(make(*ways), own__levels=ways[1](2), own__mode="4")
        runs.append(bbh.run(scene, tmp_path / str(len(runs)), threads=1))
    assert runs[0].setup == runs[1].setup and runs[1].setup.mesh.levels == 2
    assert runs[0].scene == runs[1].scene and runs[1].scene.own.mode == 4
    np.testing.assert_equal(runs[0].series, runs[1].series)


def test_a_key_with_a_whole_default_stays_whole_and_still_takes_fractions():
    code = problem(keys=[bbh.Key("own.count", 2)])
    found = [bbh.load_scene(code, own__count=x).own.count for x in ("3", 3.0, "2.5")]
    assert [(type(x), x) for x in found] == [(int, 3), (int, 3), (float, 2.5)]


def test_no_masses_mean_no_bodies(tmp_path):
    run = bbh.run(own_scene(masses=[]), tmp_path / "run", threads=1)
    assert run.secular().conserved["mass"].value == pytest.approx(16)
    assert command("show", "own").status == 0


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_the_shared_keys_allow_any_unit_of_time(unit):
    times = {"time.end": 9, "time.average_from": 3, "output.series_interval": 0.1}
    keys = {name: time * unit for name, time in (times | {"gas.cooling_time": 1e4}).items()}
    keys |= {"gas.viscosity": 0.01 / unit, "sink.rate": 100 / unit}
    scene = bbh.load_scene(problem(masses=[unit**-2], sound_speed=1 / unit), **keys)
    assert {name: scene.value(name) for name in keys} == keys
