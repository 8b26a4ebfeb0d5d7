"""A scene as a Python object: assigning to its keys, copying it and pickling it."""

import copy
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from own_problems import own_scene
from tiny import tiny_scene

import bbh
from bbh.scenes.build import build_setup
from bbh.scenes.problem import PROBLEMS
from bbh.scenes.schema import Scene

STORED = Path(__file__).parents[1] / "format-2"
DUPLICATES = [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
BRIEF = {"time.end": 0.1, "time.average_from": 0, "output.map_orbits": 0}


def test_an_assignment_is_an_override():
    scene = bbh.load_scene("I-FID", gas__viscosity=1e-3)
    gas, _ = scene.gas, scene.problem.bodies
    gas.gamma, gas.alpha, scene.disc.lambda_, scene.sink.radius = "5/3", 0.01, np.int64(3), 0.05
    scene.name, scene.physical = "mine", {"central_mass": "1e8 Msun", "binary_mass": "200 Msun"}
    keys = {"gas.gamma": 5 / 3, "gas.alpha": 0.01, "disc.lambda": 3, "sink.radius": 0.05}
    expected = bbh.load_scene("I-FID", name="mine", disc__q=2e-6, **keys)
    assert scene == expected and build_setup(scene) == build_setup(expected)
    assert (gas.gamma, gas.viscosity) == (5 / 3, 0) and scene.user_keys >= {*keys}


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("scene.gas.gama = 1.2", "Did you mean gas.gamma"),
        ("scene.gamma = 1.2", "Did you mean gas.gamma"),
        ("scene.gas.gamma = 7", "out of range"),
        ("scene.wind.mach = 3", "no meaning in a binary scene"),
        ("scene.kind = 'wind'", "cannot change its kind"),
        ("scene.quality = 'paper'", "mesh.cells_per_a"),
        ("scene.physical.central_mass = '1e8 Msun'", "sets nothing by itself"),
    ],
)
def test_a_bad_assignment_is_refused_and_changes_nothing(statement, said):
    scene = bbh.load_scene("I-FID")
    with pytest.raises(bbh.InputError, match=said):
        exec(statement)
    assert scene == bbh.load_scene("I-FID") and not scene.physical_values()


def test_the_whole_scene_is_checked_when_it_is_used(tmp_path):
    scene = tiny_scene()
    scene.binary.eccentricity = 0.8
    for use in (bbh.Simulation, lambda scene: bbh.run(scene, tmp_path / "run")):
        with pytest.raises(bbh.InputError, match="overlap"):
            use(scene)


def test_it_acts_on_a_run_and_a_simulation_alike_and_only_on_later_ones(tmp_path):
    scene = tiny_scene(**BRIEF, output__frames_per_orbit=0, output__frame_orbits=0)
    earlier = bbh.Simulation(scene, threads=1)
    scene.gas.gamma = 1.2
    run, later = bbh.run(scene, tmp_path / "run", threads=1), bbh.Simulation(scene, threads=1)
    later.advance(0.1)
    np.testing.assert_equal(later.series, run.series)
    assert (run.setup.gas.gamma, earlier.scene.gas.gamma) == (1.2, 1.6)
    for owner in (run, later):
        lent = owner.scene
        with pytest.warns(UserWarning, match="changes this copy"):
            lent.gas.gamma = 1.3
        assert (lent.gas.gamma, owner.scene.gas.gamma) == (1.3, 1.2)


@pytest.mark.parametrize("duplicate", [copy.copy, *DUPLICATES])
@pytest.mark.parametrize("make", [tiny_scene, lambda: own_scene(masses=[0.1])])
def test_scenes_problems_and_setups_are_copied(make, duplicate):
    scene = make()
    setup, twin = build_setup(scene), duplicate(scene)
    assert twin == scene and duplicate(scene.problem).bodies == setup.bodies
    assert duplicate(setup) == setup and duplicate(setup).far(0.0, 0.0) == setup.far(0.0, 0.0)
    assert duplicate(scene.gas) == scene.gas
    twin.gas.gamma = 1.2
    assert (scene.gas.gamma, twin.problem.gas().gamma) == (1.6, 1.2)


@pytest.mark.parametrize("duplicate", DUPLICATES)
@pytest.mark.parametrize("name", ["viscous", "own", "own with its code"])
def test_a_run_is_copied(name, duplicate, tmp_path):
    if "code" in name:
        runpy.run_path(str(STORED / "cloud.py"))
    run = bbh.open_run(shutil.copytree(STORED / name.split()[0], tmp_path / "run"))
    result, setup, _ = run.secular(), run.setup, run.live_frame()
    twin, place = duplicate(run), np.zeros(1)
    assert type(twin) is bbh.Run and twin.scene == run.scene == duplicate(run.scene)
    assert twin.secular().conserved == result.conserved
    assert twin.setup == setup == duplicate(setup)
    np.testing.assert_equal(duplicate(setup).initial(place, place), setup.initial(place, place))


def test_a_scene_that_an_earlier_release_pickled_takes_assignments():
    stored, scene = tiny_scene(), object.__new__(Scene)
    state = {name: getattr(stored, name) for name in ("problem_type", "changes", "user_keys")}
    scene.__setstate__(state | {"gas": copy.copy(stored.gas)})
    scene.gas.gamma = 1.2
    assert scene.value("gas.gamma") == 1.2


def test_a_pickled_run_opens_in_a_process_that_lacks_its_code():
    runpy.run_path(str(STORED / "cloud.py"))
    run = bbh.open_run(STORED / "own")
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).scene.cloud.contrast)"
    said = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(run))
    assert said.strip() == b"3.0"
    pickled = pickle.dumps(run.scene)
    del PROBLEMS["cloud"]
    with pytest.raises(bbh.InputError, match="Import its file"):
        pickle.loads(pickled)


def test_a_stored_problem_takes_no_change_that_needs_its_code(tmp_path):
    own = {"keys": [bbh.Key("own.mass", 0.1)], "masses": lambda self: [self.scene.own.mass]}
    bbh.run(own_scene(**own), tmp_path / "run", threads=1)
    del PROBLEMS["own"]
    scene = copy.copy(bbh.open_run(tmp_path / "run").scene)
    bbh.Simulation(scene, threads=1)
    scene.own.mass = 0.2
    with pytest.raises(bbh.InputError, match="needs the code"):
        bbh.Simulation(scene, threads=1)
