"""Every version must open and resume the runs in `tests/format-2`. Never write that folder anew.

Commit 7c268ef made them. `released.json` holds `numbers` of each as that commit read it, and again
after that commit had extended it to `END`. Only the host, pid and inode in status.json are blanked.
"""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import bbh

STORED = Path(__file__).parents[1] / "format-2"
END = 0.8
EPSILON = np.finfo(np.float32).eps
ROUNDING = 5e-5
"""Of f32 over these steps, as a share of a column's largest value. It varies with the processor."""


def numbers(run):
    found = {f"series {name}": column[-1] for name, column in run.series.items()}
    found |= {f"result {name}": x.value for name, x in run.secular().conserved.items()}
    instants = {"snapshot": run.snapshots[-1].read(), "frame": run.frames[-1].read()}
    for name, instant in (instants | {"live": run.live_frame()}).items():
        for index, patch in enumerate(instant.patches):
            found[f"{name} {index}"] = np.abs(patch.fields, dtype=float).mean(axis=(1, 2))
    if maps := run.maps():
        found["maps"] = [level.density.mean() for level in maps.levels]
    return {name: np.ravel(values).tolist() for name, values in found.items()}


def assert_as_released(run, stage, tolerance):
    expected = json.loads((STORED / "released.json").read_text())[run.path.name][stage]
    found = numbers(run)
    for name, values in expected.items():
        # A torque-free sink's spin is pure rounding, and a budget differences the box's totals.
        noise = run.setup.mesh.size.prod() / run.series["dt"][-1] if "budget" in name else 1
        error = tolerance * np.abs(values).max() + (stage == "extended") * EPSILON * noise
        np.testing.assert_allclose(found[name], values, rtol=0, atol=error, err_msg=name)


@pytest.fixture
def run(request, tmp_path):
    return bbh.open_run(shutil.copytree(STORED / request.param, tmp_path / request.param))


@pytest.mark.parametrize("run", ["isothermal", "viscous", "own"], indirect=True)
def test_it_opens_with_the_numbers_that_it_was_written_with(run):
    assert (run.status().state, run.status().time) == ("finished", 0.5)
    assert_as_released(run, "written", 1e-6)


@pytest.mark.parametrize("run", ["own"], indirect=True)
def test_an_own_problem_opens_whole_without_its_code(run):
    setup = run.setup
    assert (run.scene.kind, run.scene.cloud.contrast) == ("cloud", 3)
    assert (setup.bodies[0].mass, setup.frame.wind, setup.units.length) == (0.3, (0.8, 0), "L")
    assert setup.motion == bbh.SteadyMotion(((0.1, 0),), ((-0.1, 0.05),))
    assert setup.boundaries == bbh.Boundaries(("inflow", "open"), ("periodic",) * 2, 0.2, 0.2)
    x, y = setup.centres_at_start()[-1]
    far = 1 + 0.1 * np.cos(np.pi * y / 2)
    cloud = 3 * np.exp(-4 * ((x + 1) ** 2 + (y - 0.2) ** 2))
    np.testing.assert_allclose([setup.far(x, y)[0], setup.initial(x, y)[0]], [far, far + cloud])
    assert run.secular().quantities["excess"].label == "excess mass"
    with pytest.raises(bbh.InputError, match="--problem"):
        bbh.resume(run.path, time__end=END)


@pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:The run goes on with", "ignore:.*Roche lobe"
)
@pytest.mark.parametrize(
    "run", ["isothermal", pytest.param("viscous", marks=pytest.mark.slow), "own"], indirect=True
)
def test_it_goes_on_as_it_did_in_the_release(run):
    runpy.run_path(str(STORED / "cloud.py"))
    old = run.series
    bbh.resume(run.path, threads=1, time__end=END)
    for name, column in old.items():
        np.testing.assert_array_equal(run.series[name][: len(column)], column)
    assert_as_released(run, "extended", ROUNDING)
