import math
from unittest import mock

import numpy as np
import pytest
from synthetic_runs import synthetic_run

from bbh.analysis.balances import radial_profile, wind_balance
from bbh.scenes.problems.wind import analytic_rates
from bbh.store.contents import Instant, PatchData
from bbh.store.folder import RunFolder
from bbh.store.outputs import Snapshot

RADII = np.geomspace(0.1, 0.9, 7)


def nested(fields, levels=5, cells=96):
    patches = []
    for level in range(levels):
        half = 4 / 2**level
        x, y = np.meshgrid(*[((np.arange(cells) + 0.5) / cells * 2 - 1) * half] * 2)
        values = np.array(np.broadcast_arrays(*fields(x, y, np.hypot(x, y))))
        patches.append(PatchData(level, None, (0, 0), (-half, -half), 2 * half / cells, values))
    return patches


def test_a_sink_in_potential_flow_feels_mdot_times_the_wind():
    mdot, wind = 0.7, 1.3

    def fields(x, y, r):
        u, v = wind - mdot / math.tau * x / r**2, -mdot / math.tau * y / r**2
        return 1.0, u, v, 10 - (u**2 + v**2) / 2

    profile = radial_profile(nested(fields), 0.0, RADII)
    assert profile.mdot == pytest.approx(mdot, rel=1e-3)
    assert np.ptp(profile.mdot) < 1e-3 * mdot
    assert profile.force_acc == pytest.approx(1.5 * mdot * wind, rel=2e-3)
    assert profile.force_pres == pytest.approx(-0.5 * mdot * wind, rel=2e-3)


def test_the_pull_of_a_lopsided_cloud():
    """Σ = 1 + x r² exp(−r²) pulls with π m ∫ r² exp(−r²) dr from outside each ring."""
    profile = radial_profile(
        nested(lambda x, y, r: (1 + x * r**2 * np.exp(-(r**2)), 0, 0, 1)), 2, RADII
    )
    tails = [math.sqrt(math.pi) / 4 * math.erfc(r) + r / 2 * math.exp(-(r**2)) for r in RADII]
    assert profile.force_grav == pytest.approx(2 * math.pi * np.array(tails), rel=2e-3)


def test_the_outer_force_is_the_momentum_that_leaves():
    profile = radial_profile(nested(lambda x, y, r: (1.0, 2 - (x > 3), 0, 1 + (x > 3))), 1, RADII)
    assert profile.force_out == pytest.approx(8 * ((1 + 2) - (4 + 1)))
    assert profile.force == pytest.approx(0, abs=1e-9)


def test_analytic_rates():
    expected = {"bondi": 4 * math.pi, "hoyle_lyttleton": 4, "bhl": 8 / math.sqrt(5)}
    assert analytic_rates(2, 2, 3) == pytest.approx(expected)
    for edge, near in ((1, 1 + 1e-7), (3, 3 - 1e-7)):
        assert analytic_rates(1, 1, edge) == pytest.approx(analytic_rates(1, 1, near), rel=1e-5)


def test_a_force_that_no_ring_cancels_is_all_imbalance(tmp_path):
    run = RunFolder(synthetic_run(tmp_path / "wind", "BHL", flows=True))
    for patch in (patches := run.snapshots[-1].read().patches):
        patch.fields[1:] = 0
    patches[0].fields[3, :, -1] = 1e6  # a push on the far side, which no ring balances
    with (
        mock.patch.object(Snapshot, "read", return_value=Instant(0, patches)),
        np.errstate(invalid="ignore"),
    ):
        balance = wind_balance(run)
    assert balance["force_out"] == pytest.approx(1e6 * run.setup.mesh.size[1])
    assert balance["imbalance"] == pytest.approx(1)
