"""Every version must open and resume the run in `tests/format-1`. Never write that folder anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from steering import finish

import bbh


@pytest.fixture
def run(tmp_path):
    return bbh.open_run(shutil.copytree(Path(__file__).parents[1] / "format-1", tmp_path / "run"))


def test_it_opens_with_the_numbers_that_it_was_written_with(run):
    status = run.status()
    assert (status.state, status.time) == ("finished", 0.5)
    assert [patch.follows for patch in run.setup.mesh.patches[-2:]] == [0, 1]
    assert run.series["mdot"][-1, 0, 0] == pytest.approx([1.6560492, 1.7126822])
    assert run.maps().levels[-1].density.mean() == pytest.approx(0.88804385)
    instants = run.frames[0].read(), run.snapshots[-1].read(), run.live_frame()
    densities = [instant.patches[-1].fields[0].mean() for instant in instants]
    assert densities == pytest.approx([0.86626, 0.97011, 0.97011], rel=1e-4)
    assert run.secular()["mdot"].value > 0


def test_it_goes_on_where_it_left_off(run):
    old = run.series
    finish(run.path, {"time.end": 0.7})
    new, rows = run.series, len(old["t"])
    for name, column in old.items():
        np.testing.assert_array_equal(new[name][:rows], column)
    np.testing.assert_array_equal(np.diff(new["t"], prepend=0), new["dt"])
    assert new["t"][-1] == 0.7
    assert new["mdot_removed"][rows] == pytest.approx(old["mdot_removed"][-1], rel=0.2)


def test_it_keeps_its_scheme(run):
    assert (run.setup.numerics.integrator, run.scene.mesh.reach) == ("vl2", 0)
    assert run.secular().conserved is None
