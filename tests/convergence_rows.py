"""`python tests/convergence_rows.py FOLDER...` prints assets/rows/ladders.csv from series' folders.

They are each run's results, and what the three cheapest meshes predict for paper quality.
"""

import math
import sys
from pathlib import Path

import bbh
from bbh.analysis.extrapolation import extrapolate

NAMES, PAPER_CELLS = ("l0", "mdot", "edot"), 245.76

if __name__ == "__main__":
    print("scene,box,run," + ",".join(f"{name},{name}_error" for name in NAMES))
    for folder in map(Path, sys.argv[1:]):
        runs = [bbh.open_run(path.parent) for path in sorted(folder.glob("*/run.h5"))]
        runs = sorted(
            (r for r in runs if r.status().state == "finished"),
            key=lambda r: r.scene.mesh.cells_per_a,
        )
        rows = {run.path.name: [run.secular().conserved[name] for name in NAMES] for run in runs}
        cheap = [run for run in runs if run.path.name.startswith("mesh")][:3]
        sizes = [run.scene.mesh.cells_per_a for run in cheap]
        limits = (
            extrapolate(sizes, means)
            for means in zip(*(rows[r.path.name] for r in cheap), strict=True)
        )
        rows["predicted"] = [(x.at(PAPER_CELLS), math.hypot(x.statistical, x.mesh)) for x in limits]
        for name, results in rows.items():
            cells = (f"{value:.5g},{error:.2g}" for value, error in results)
            print(cheap[0].scene.name, f"{cheap[0].scene.mesh.box:g}", name, *cells, sep=",")
