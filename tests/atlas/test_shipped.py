"""The stored fit against the runs that it was made from."""

import subprocess
import sys
from itertools import product

import numpy as np
from manual_capture import rows

import bbh
from bbh.atlas.model import MEASURED
from bbh.atlas.shipped import FIT, checksum, shipped_runs

STALE = "assets/atlas.npz is out of date. Make it again with: python -m bbh.atlas.shipped"


def test_the_stored_fit_is_of_the_shipped_file():
    with FIT.open("rb") as file, np.load(file) as stored:
        assert stored["checksum"] == checksum(), STALE


def test_the_stored_fit_is_what_fitting_gives():
    """To a twentieth of an error, as the optimiser may stop elsewhere on another machine."""
    stored, fresh = bbh.Atlas.load(), bbh.Atlas(shipped_runs())
    assert (stored.ranges, stored.physics, stored.notes) == (
        fresh.ranges,
        fresh.physics,
        fresh.notes,
    ), STALE
    random = np.random.default_rng(0)
    points = random.uniform((0, -7, 0.05, 0), (4.5, 1.5, 1, 0.95), (5000, 4)).T
    points[:2] = np.exp(points[:2])
    for dimensions, name in product((2, 3), MEASURED):
        old, new = (atlas(*points, [[1], [-1]], dimensions) for atlas in (stored, fresh))
        expected = getattr(new, name)
        assert (abs(np.subtract(getattr(old, name), expected)) <= expected.error / 20).all(), STALE


def test_it_gives_back_its_runs():
    atlas = bbh.Atlas.load()
    for (dimensions, sense), runs in atlas.runs.parts().items():
        rates = atlas(*runs.column("point").T, sense, dimensions)
        assert np.median(abs(rates.mdot.value / runs.column("values")[:, 0] - 1)) < 0.3
        assert rates.inside.mean() > 0.9


def test_in_3d_every_binary_shrinks_as_every_run_does():
    unit = np.random.default_rng(0).random((4, 20_000))
    points = 1.45 * 44 ** unit[0], 0.002 * 1500 ** unit[1], 0.1 + 0.9 * unit[2], 0.9 * unit[3]
    assert (bbh.Atlas.load()(*points, [[1], [-1]], dimensions=3).adot_rate.value < 0).all()


def test_it_gives_the_mean_over_bursts_and_not_the_quiet_between_them():
    """The wide and the fine run are no part of the fit."""
    rates = bbh.Atlas.load()(1.7, 0.006, 0.6, 0.2)
    for name in ("mdot", "adot_rate"):
        found = {row["run"]: float(row[f"conserved_{name}"]) for row in rows("bursts")}
        value = getattr(rates, name).value
        assert all(abs(value - found[x]) < abs(value - found["short"]) for x in ("wide", "fine"))


def test_a_look_up_loads_nothing_slow():
    script = """if True:
        import sys, bbh
        assert bbh.Atlas.load()(lam=[3, 4]).inside.all()
        loaded = {"astropy", "h5py", "scipy", "sklearn", "taichi"} & {*sys.modules}
        assert not loaded, loaded
    """
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], check=True)
