"""Short runs in f64, from the scene to the printed results, held to the digits they once gave.

The values in `pinned.json` are this solver's own, so they catch change, not error. What vouches
for them is that the same code passed the checks against theory, closed its budgets, and agreed
with the separate solver in `test_binary.py`. After a change that is meant to move them,
`python tests/solver/test_pinned.py` writes them anew; say why in the commit.
"""

import json
import tempfile
from pathlib import Path

import pytest

import bbh

PINNED = Path(__file__).with_name("pinned.json")
SHORT = {"time.average_from": 0, "output.frames_per_orbit": 0}
BINARY = {
    "binary.mass_ratio": 0.5,
    "binary.eccentricity": 0.1,
    "mesh.box": 10,
    "output.map_orbits": 0,
    "time.end": 1.0,
}
VAN_LEER, ISOTHERMAL = {"numerics.integrator": "vl2"}, {"gas.eos": "isothermal"}
QUICK = {
    "absorbing": {},
    "gradual": {"sink.kind": "gradual"},
    "torque-free": {"sink.kind": "torque-free"},
    "retrograde, drifting": {"binary.sense": "retrograde", "boundary.far_flow": "drift"},
    "lone accretor": {"kind": "wind", "mesh.cells_per_a": 32, "sink.radius": 0.1, "time.end": 1.0},
}
SLOW = {
    "van Leer": VAN_LEER,
    "Roe": {"numerics.riemann": "roe"},
    "PLM and HLLE": {"numerics.reconstruction": "plm", "numerics.riemann": "hlle"},
    "isothermal": ISOTHERMAL,
    "van Leer, isothermal and viscous": VAN_LEER | ISOTHERMAL | {"gas.viscosity": 1e-3},
}
NAMES = ("mdot", "edot", "l0", "adot", "e2dot", "eta", "spin_torque_2", "force")


def results(keys, folder):
    name, base = ("BHL", {}) if keys.get("kind") == "wind" else ("I-FID", BINARY)
    scene = bbh.load_scene(name, "preview", **SHORT | base | keys)
    result = bbh.run(scene, folder, backend="cpu", precision="f64", threads=1).secular()
    return {
        f"{estimator} {name}": found[name].value
        for estimator in ("conserved", "paper", "comoving")
        for found in [result.at(estimator)]
        for name in NAMES
        if name in found
    }


@pytest.mark.parametrize(
    "case",
    [
        *(
            pytest.param(case, marks=pytest.mark.xdist_group("split-ppm-hllc-f64"))
            for case in QUICK
        ),
        *(pytest.param(case, marks=pytest.mark.slow) for case in SLOW),
    ],
)
def test_a_pinned_run_has_not_moved(case, tmp_path):
    expected = json.loads(PINNED.read_text())[case]
    found = results((QUICK | SLOW)[case], tmp_path / "run")
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-9)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cases = enumerate((QUICK | SLOW).items())
        pinned = {case: results(keys, Path(scratch, str(k))) for k, (case, keys) in cases}
    rounded = {case: {k: float(f"{x:.10g}") for k, x in pinned[case].items()} for case in pinned}
    PINNED.write_text(json.dumps(rounded, indent=1) + "\n")
