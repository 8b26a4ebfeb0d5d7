"""Whatever a user sets either acts or draws a message."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from commands import ONE_CORE
from commands import bbh as command
from own_problems import own_scene, problem

import bbh
from bbh.scenes.build import build_setup
from bbh.scenes.catalogue import builtin_names, builtin_surveys
from bbh.scenes.loading import load_scene
from bbh.scenes.notes import scene_warnings
from bbh.survey.spec import load_survey

ISOTHERMAL = {"gas.eos": "isothermal"}


@pytest.mark.parametrize(
    ("name", "key", "value", "others"),
    [
        ("I-FID", "gas.gamma", 1.2, ISOTHERMAL),
        ("I-FID", "gas.cooling_time", 1, ISOTHERMAL),
        ("santa-barbara", "gas.gamma", 1.2, {}),
        ("santa-barbara", "gas.cooling_time", 1, {}),
        ("I-FID", "sink.rate", 5, {}),
        ("BHL", "sink.profile", "gaussian", {}),
        ("I-FID", "boundary.damping_time", 1, {"boundary.damping_width": 0}),
        ("I-FID", "boundary.far_flow", "drift", {"boundary.damping_width": 0}),
        ("I-FID", "boundary.damping_width", 0.001, {}),
        ("I-FID", "mesh.reach", 3, {"mesh.layout": "fixed"}),
        ("I-FID", "output.frame_orbits", 5, {"output.frames_per_orbit": 0}),
        ("I-FID", "output.frames_per_orbit", 5, {"output.frame_orbits": 0}),
    ],
)
def test_a_key_with_no_effect_is_named(name, key, value, others):
    without, scene = (load_scene(name, others | keys) for keys in ({}, {key: value}))
    (warning,) = scene_warnings(scene)
    assert warning.startswith(f"{key} = ") and "has no effect" in warning
    assert not scene_warnings(without)
    assert build_setup(scene).sources == build_setup(without).sources


def own_mass(self):
    return [self.scene.own.mass]


@pytest.mark.parametrize(
    ("members", "said"),
    [
        ({"boundary": lambda self: 0}, "Did you mean boundaries?"),
        ({"initial_conditions": lambda self: 0}, "Did you mean initial?"),
        ({"Measure": lambda self: 0}, "Did you mean measure?"),
        ({"soundspeed": lambda self: 0}, "Did you mean sound_speed?"),
        ({"mass": own_mass, "keys": [bbh.Key("own.mass", 1.0)]}, "Did you mean masses?"),
        ({"quantity": {}}, "Did you mean quantities?"),
        ({"viscosity": lambda self: 0.1}, '"gas.viscosity"'),
        ({"masses": [1], "measurements": lambda self, gas: {}}, "Rename it. Did you mean measure?"),
        ({"omega": 1}, "Did you mean frame?"),
        ({"source": lambda self: 0}, "Own.source has no effect"),
        ({"gamma": 1.4}, '{"gas.gamma": …}'),
        ({"end": [[1, 2], [3]]}, '{"time.end": …}'),
        ({"defaults": ISOTHERMAL, "initial": (1, 0, 0, 0.01)}, "sound_speed()"),
        ({"defaults": ISOTHERMAL | {"gas.gamma": 1.4}}, "gas.gamma = 1.4 has no effect"),
        ({"boundaries": bbh.Boundaries(damping_time=1.0)}, "Give a damping_width"),
        ({"boundaries": bbh.Boundaries(damping_time=0)}, "Give a damping_width"),
        ({"boundaries": bbh.Boundaries(damping_width=0.001)}, "no cell is in the damping zone"),
        ({"boundaries": bbh.Boundaries(damping_radius=9)}, "no cell is in the damping zone"),
        ({"boundaries": bbh.Boundaries(damping_width=2)}, "all of the gas is damped"),
        ({"far": (2, 0, 0, 1)}, "far() has no effect"),
        ({"frame": bbh.Frame(shear=1.5)}, "omega is 0"),
        ({"frame": bbh.Frame(wind=(1, 0)), "initial": (1, 0, 0, 1)}, "wind in frame()"),
        ({"sound_speed": 0.1, "initial": (1, 0, 0, 1)}, "does not set the temperature"),
        ({"masses": [], "defaults": {"sink.kind": "gradual"}}, "no bodies"),
        ({"defaults": {"output.frames_per_orbit": 2}}, "no frame falls"),
        ({"curves": None}, "curves() must return"),
        ({"measure": {"mass": 1}}, "bbh measures mass itself"),
        ({"quantities": {"heat": bbh.Quantity("heat")}}, "a curve 'heat'"),
        ({"curves": lambda self, rows: rows | {"twice": 2 * rows["mass"]}}, "'twice' is not"),
        ({"masses": [1, 1e-3], "motion": bbh.KeplerOrbit(1e-3)}, "add up to 1"),
        (
            {"masses": [0.5, 0.5], "motion": bbh.KeplerOrbit(), "frame": bbh.Frame(omega=0.1)},
            "precession=-0.1",
        ),
        (
            {
                "mesh": lambda self: self.nested(4, 1.1),
                "boundaries": bbh.Boundaries(y="periodic"),
                "initial": lambda self, x, y: (2 + np.sin(y), 0, 0, 1),
            },
            "The period in y is 1.25",
        ),
    ],
)
def test_a_part_of_a_problem_with_no_effect_is_named(members, said):
    assert said in " ".join(scene_warnings(own_scene(**members)))


def test_an_own_key_that_the_code_does_not_read_is_named():
    keys = [bbh.Key("own.on", False), bbh.Key("own.mass", 0.1), bbh.Key("gas.alpha", 0.0)]
    code = problem(keys=keys, masses=lambda self: own_mass(self) if self.scene.own.on else [1])
    found = scene_warnings(bbh.load_scene(code, own__mass=2, gas__alpha=0.1))
    assert [text.partition(" has no effect")[0] for text in found] == [
        "gas.alpha = 0.1",
        "own.mass = 2.0",
    ]
    assert not scene_warnings(bbh.load_scene(code, own__mass=2, own__on=True))


def dense_core(self, x, y):
    return (self.scene.own.size if abs(x).min() < 0.04 else 1), 0, 0, 1


def by_name(scene):
    return scene.value("own.size")


@pytest.mark.parametrize(
    "members",
    [
        {"measure": lambda self, gas: {"late": self.scene.own.size if gas.time else 0}},
        {"curves": lambda self, rows: rows | {"mass": rows["mass"][20] * self.scene.own.size}},
        {"sound_speed": lambda self: by_name(self.scene)},
        {"initial": dense_core, "mesh": lambda self: self.nested(4, 4, 2)},
    ],
)
def test_an_own_key_that_is_read_late_or_indirectly_draws_no_warning(members):
    code = problem(keys=[bbh.Key("own.size", 1.0)], **members)
    assert not scene_warnings(bbh.load_scene(code, own__size=2))


@pytest.mark.parametrize(
    "members",
    [
        dict.fromkeys(("initial", "far"), lambda self, x, y: (2, 0, 0, 1)),
        {"gamma": 1.4, "initial": lambda self, x, y: (type(self).gamma, 0, 0, 1)},
        {"end": [[1, 2], [3]], "sound_speed": lambda self: self.__class__.end[1][0]},
        {
            "defaults": ISOTHERMAL | {"gas.gamma": 1.4},
            "initial": lambda self, x, y: (self.scene.gas.gamma, 0, 0, self.scene.gas.gamma),
        },
    ],
)
def test_what_acts_through_the_user_s_code_draws_no_warning(members):
    assert not scene_warnings(own_scene(**members))


def test_helpers_and_settings_that_act_draw_no_warning():
    class Careful(problem()):
        kind, gamma, mass, note = "careful", 1.4, 0.1, "a remark"
        defaults = {"gas.gamma": gamma, "sink.radius": 0.2}  # noqa: RUF012

        def density(self, x):
            return 2 + np.sin(x)

        def exact_solution(self): ...

        def masses(self):
            return [self.mass for _ in range(1)]

        def far(self, x, y):
            return self.density(x), 0, 0, 1

        def initial(self, x, y):
            return self.far(x, y)

    assert not scene_warnings(bbh.load_scene(Careful))
    cold = {"defaults": ISOTHERMAL, "sound_speed": 0.1, "initial": (3, 0, 0, 0.03)}
    assert not scene_warnings(own_scene(**cold))


def test_nothing_that_is_shipped_draws_a_warning():
    scenes = [load_scene(name, None, "preview") for name in builtin_names()]
    for name in ("Planet", "KelvinHelmholtz"):
        file = {"Planet": "planet.py"}.get(name, "kelvin_helmholtz.py")
        code = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "examples" / file))[name]
        scenes += [bbh.load_scene(code, quality) for quality in ("preview", "standard")]
    assert not [text for scene in scenes for text in scene_warnings(scene)]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[pytest.mark.slow] * (n in ("atlas", "capture")))
        for n in builtin_surveys()
    ],
)
def test_no_built_in_survey_sets_a_key_with_no_effect(name):
    found = [text for case in load_survey(name).cases for text in scene_warnings(case.scene)]
    assert all("Roche lobe" in text for text in found)


def test_a_warning_reaches_every_front(tmp_path):
    scene, said = own_scene(boundary=lambda self: 0), "Did you mean boundaries"
    for words in (["show"], ["run", "--quiet", "--out", tmp_path / "a", *ONE_CORE]):
        outcome = command(*words, "own")
        assert (outcome.status, outcome.err.count(said)) == (0, 1)
    with pytest.warns(UserWarning, match=said):
        bbh.run(scene, tmp_path / "b", threads=1)
    with pytest.warns(UserWarning, match=said) as caught:
        bbh.Simulation(scene, threads=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("I-FID", ISOTHERMAL, "pressure from initial"),
        ("santa-barbara", {}, "gas.mach"),
        ("I-FID", {"time.until_error": 0.1}, "no effect on a Simulation"),
    ],
)
def test_a_simulation_says_what_it_ignores(name, keys, said):
    with pytest.raises(UserWarning, match=said), warnings.catch_warnings(action="error"):
        bbh.Simulation(load_scene(name, keys, "preview"), lambda x, y: (1, 0, 0, 7))


def test_a_measurement_that_comes_or_goes_is_named():
    scene = own_scene(measure=lambda self, gas: {"late": 1} if gas.time else {})
    with pytest.warns(UserWarning, match="late is not recorded"):
        bbh.Simulation(scene, threads=1).advance(0.1)
    scene = own_scene(measure=lambda self, gas: {} if gas.time else {"early": 1})
    with pytest.raises(bbh.InputError, match="gives no early"):
        bbh.Simulation(scene, threads=1).advance(0.1)
