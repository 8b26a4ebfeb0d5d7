"""What the McFACTS example does without McFACTS: its step, and the manual's table of its rows."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import bbh

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs/examples/mcfacts"
with patch.object(sys, "path", [str(FOLDER), *sys.path]):
    EXAMPLE, STEP = (
        SimpleNamespace(**runpy.run_path(str(FOLDER / name)))
        for name in ("compare.py", "gas_step.py")
    )


def test_the_manuals_table_is_that_of_the_stored_rows():
    table = EXAMPLE.read(ROOT / "assets/rows/mcfacts.csv")
    assert "\n".join(EXAMPLE.summary(table)) in (ROOT / "docs/evolve.md").read_text()
    ends = [line.get_ydata()[-1] for line in EXAMPLE.draw(table).axes[0].lines]
    merged = [np.isfinite(table["merger_yr"][table["hardening"] == x]) for x in EXAMPLE.LABELS]
    assert ends == pytest.approx([each.mean() for each in merged])


@pytest.mark.filterwarnings("ignore:The model does not apply")
def test_it_hardens_merges_and_parts_the_binaries_in_place():
    columns = {"mass_1": 30, "mass_2": 20, "bin_ecc": 0.3, "bin_orb_ang_mom": 1, "time_merged": 0}
    binaries = SimpleNamespace(**{name: np.full(3, float(x)) for name, x in columns.items()})
    binaries.bin_sep, binaries.bin_orb_a = np.array([2.0, 20, 100]), np.array([1e3, 1e4, 1e4])
    scope = {
        "blackholes_binary": binaries,
        "opts": SimpleNamespace(smbh_mass=1e8, timestep_duration_yr=1e4, disk_alpha_viscosity=0.01),
        "disk_surface_density": lambda r: 5e6 * (r / 1e3) ** -3,
        "disk_aspect_ratio": lambda r: 0.01 + 0 * r,
        "time_passed": 5e4,
    }
    disc = {"central_mass": 1e8, "distance": 1e4, "surface_density": 5e3, "aspect_ratio": 0.01}
    alone = bbh.step_binaries(30, 20, 20, 0.3, years=1e4, eddington=0, **disc)
    assert STEP.describe(scope)["lam"][1] == pytest.approx(1e4 * 5e-7 ** (1 / 3) / 20)
    merged, (years,) = STEP.harden(scope)
    assert merged.tolist() == [True, False, False] and 0 < years < 1e4
    assert binaries.bin_sep == pytest.approx([0, alone.separation, 100.1], rel=1e-4)
    assert binaries.bin_ecc[1] == pytest.approx(alone.eccentricity, rel=1e-4)
    assert binaries.time_merged.tolist() == [5e4 + years, 0, 0]
