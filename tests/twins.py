"""3D binaries that Athena++ has run. `python tests/twins.py` prints ours beside them, as CSV."""

import bbh
from bbh.bench.twins import BINARY_3D


def _keys(cells, start, end, **others):
    return (
        BINARY_3D
        | {"mesh.cells_per_a": cells, "time.average_from": start, "time.end": end}
        | others
    )


TWIN_3D = {
    "prograde": (_keys(64 / 3, 41, 100), 1.023, 0.100, (0.08, 0.04)),
    "finer": (_keys(32, 36, 70), 1.033, 0.093, (0.08, 0.04)),
    "retrograde": (
        _keys(64 / 3, 45, 90, **{"binary.sense": "retrograde"}),
        1.195,
        0.479,
        (0.08, 0.04),
    ),
    "thick": (_keys(64 / 3, 36, 70, **{"disc.q": 7e-8}), 0.047, 0.02, (0.15, 0.08)),
}
"""The keys, Athena++'s ṁ and ℓ0, and how near ours must be: a share of ṁ, and a gap in ℓ0."""

if __name__ == "__main__":
    print("case,finest_cell,mdot,athena_mdot,l0,athena_l0")
    for name, (keys, mdot, l0, _) in TWIN_3D.items():
        simulation = bbh.Simulation(bbh.load_scene("I-FID", **keys), threads=1)
        simulation.advance(keys["time.end"])
        found, cell = simulation.secular().conserved, 1 / keys["mesh.cells_per_a"]
        print(f"{name},{cell:.3f},{found['mdot'].value:.4f},{mdot},{found['l0'].value:.4f},{l0}")
