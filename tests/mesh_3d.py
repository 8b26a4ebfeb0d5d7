"""Where resolution matters in 3D. `python tests/mesh_3d.py FOLDER` prints the rows as CSV.

It makes the runs that the folder lacks, in half an hour. The rows are assets/rows/mesh-3d.csv.
"""

import sys
from pathlib import Path

import bbh

COMMON = {"mesh.dimensions": 3, "output.frames_per_orbit": 0, "output.map_orbits": 0}
PREVIEW, HALF = {"mesh.cells_per_a": 61.44}, {"mesh.cells_per_a": 30.72}
CASES = {
    "preview": (PREVIEW, 40, 160),
    "coarse outside": (HALF | {"mesh.extra_levels": 1}, 40, 160),
    "coarse outside and fine sinks": (HALF | {"mesh.extra_levels": 2}, 16, 96),
    "narrow levels": (PREVIEW | {"mesh.reach": 0}, 16, 176),
    "preview continued": (PREVIEW, 16, 176),
    "tall box": (PREVIEW | {"mesh.height": 14}, 40, 160),
    "fine sinks": (PREVIEW | {"mesh.extra_levels": 1}, 16, 240),
    "standard": ({"mesh.cells_per_a": 122.88}, 16, 80),
}
"""Keys, and the window. Those that average from t = 16 start from the first run's last gas."""
NAMES = ("mdot", "l0", "adot")

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print("case,cells,cell_steps_per_time", *(f"{name},{name}_error" for name in NAMES), sep=",")
    for case, (keys, start, end) in CASES.items():
        if not (folder / case).exists():
            scene = bbh.load_scene("I-FID", **COMMON | keys | {"time.end": end})
            bbh.run(scene, folder / case, start_from=folder / "preview" if start == 16 else None)
        run = bbh.open_run(folder / case)
        results, work = run.secular(start).conserved, run.status().counts["cell_steps"] / end
        cells = (f"{results[name].value:.5g},{results[name].error:.2g}" for name in NAMES)
        print(case, run.setup.mesh.cells, f"{work:.3g}", *cells, sep=",")
