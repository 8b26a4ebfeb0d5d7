"""A 3D run from end to end: its scene, its folder, and a problem of one's own."""

import json
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import psutil
import pytest
from commands import bbh as command
from steering import finish, stop_at
from stored import queued_run
from tiny import assert_same_results, tiny_scene

import bbh
from bbh.atlas.model import atlas_columns
from bbh.scenes.build import build_setup
from bbh.store.creation import create_run

pytestmark = pytest.mark.xdist_group("3d")

SHORT = {"mesh__dimensions": 3, "time__end": 3, "time__average_from": 1}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    finish((run := queued_run(tmp_path_factory.mktemp("3d") / "run", **SHORT)).path)
    return run


@pytest.mark.parametrize(
    ("scene", "setting", "fix"),
    [
        ("I-FID", "numerics.riemann=roe", 'numerics.riemann = "hllc"'),
        ("I-FID", "numerics.integrator=vl2", 'numerics.integrator = "auto"'),
        ("I-FID", "sink.eval_radii=[0.1]", 'sink.eval_radii = "auto"'),
        ("I-FID", "mesh.layout=fixed", 'mesh.layout = "following"'),
        ("I-FID", "mesh.height=0.01", "Set mesh.height"),
        ("I-FID", "mesh.cells_per_a=2000", "Lower mesh.cells_per_a"),
        ("BHL", "time.end=1", "2D only"),
        ("santa-barbara", "time.end=1", "2D only"),
    ],
)
def test_what_cannot_be_3d_is_refused_with_a_fix(scene, setting, fix, tmp_path):
    words = (
        "--set=mesh.dimensions=3",
        f"--set={setting}",
        "--max-wall=1s",
        "--out",
        tmp_path / "run",
    )
    status, _, err = command("run", scene, *words)
    assert status == 2 and fix in " ".join(err.split())
    assert not (tmp_path / "run").exists()


def test_a_run_that_cannot_fit_is_refused_before_it_writes(monkeypatch, tmp_path):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=1e9))
    words = "--set=mesh.dimensions=3", "--quality=paper", "--out", tmp_path / "run"
    status, _, err = command("run", "I-FID", *words)
    assert status == 2 and "memory" in err and not (tmp_path / "run").exists()


def test_a_height_in_2d_is_not_ignored_silently():
    assert "mesh.height" in command("show", "I-FID", "--set=mesh.height=3").err


def test_a_resumed_run_ends_as_the_unbroken_one(unbroken, tmp_path):
    run = queued_run(tmp_path / "run", **SHORT)
    stop_at(run.path, 1.3)
    assert 1.3 <= run.status().time < 3
    finish(run.path)
    assert_same_results(run.path, unbroken.path)


def test_the_results_are_the_conserved_ones_alone(unbroken):
    document = json.loads(command("analyze", unbroken.path, "--json").out)
    assert document["mdot"] == document["conserved"]["mdot"] and document["mdot"]["value"] > 0
    assert document["published"] is None
    text = command("analyze", unbroken.path).out
    assert "ring" not in text and "paper's" not in text


def test_a_finer_run_starts_from_a_coarser_one(unbroken, tmp_path):
    scene = tiny_scene(**SHORT | {"time__end": 0.2, "mesh__cells_per_a": 24})
    finish((run := create_run(scene, tmp_path / "run", "cpu", start_from=unbroken.path)).path)
    before = bbh.open_run(unbroken.path).series["mdot_removed"][-2:].mean()
    assert bbh.open_run(run.path).series["mdot_removed"][-2:].mean() == pytest.approx(before, 0.2)
    with pytest.raises(bbh.InputError, match="its gas is 3D"):
        create_run(tiny_scene(), tmp_path / "flat", "cpu", start_from=unbroken.path)


def test_an_atlas_can_tell_3d_runs_from_2d_ones():
    flat, solid = (atlas_columns(tiny_scene(mesh__dimensions=n).values()) for n in (2, 3))
    assert flat["physics"] != solid["physics"]


class Updraught(bbh.Problem):
    """A sound wave that travels upwards"""

    kind = "updraught"
    defaults: ClassVar = {"mesh.dimensions": 3, "mesh.height": 2, "mesh.cells_per_a": 16}
    defaults |= {"time.end": 0.25, "time.average_from": 0, "gas.gamma": 1.4}

    def mesh(self):
        return self.nested(0.5, 0.5)

    def boundaries(self):
        return bbh.Boundaries("periodic", "periodic")

    def initial(self, x, y, z):
        wave = 1e-3 * np.exp(-(((z - 0.8) / 0.25) ** 2))
        return 1 + wave, 0, 0, wave, 1 / 1.4 + wave

    def measure(self, gas):
        return {"height": gas.total(gas.z * gas.vz) / gas.total(gas.vz)}


def test_a_problem_of_ones_own_may_be_3d(tmp_path):
    scene = bbh.load_scene(Updraught)
    run = bbh.run(scene, tmp_path / "run", backend="cpu", threads=1)
    assert run.series["height"] == pytest.approx(0.8 + run.series["t"], abs=2e-3)
    assert run.setup.mesh == build_setup(scene).mesh
    simulation = bbh.Simulation(scene, backend="cpu", threads=1)
    simulation.advance(0.25)
    above, below = simulation.sample(0, 0, [1.05, -1.05])["vz"]
    assert above == -below == pytest.approx(1e-3, rel=0.05)
