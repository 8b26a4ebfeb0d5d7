"""`python tests/convergence_rows.py FOLDER...` prints the runs of convergence series as CSV.

Such rows are stored as assets/rows/converge.csv and ladders.csv.
"""

import json
import sys
from pathlib import Path

import bbh
from bbh.survey.convergence import ANSWER_FILE

NAMES = ("l0", "mdot", "edot", "adot")

if __name__ == "__main__":
    print("scene,box,seed,run,cell_steps", *(f"{name},{name}_error" for name in NAMES), sep=",")
    for folder in map(Path, sys.argv[1:]):
        names = json.loads((folder / ANSWER_FILE).read_bytes())["runs"]
        runs = [bbh.open_run(folder / name) for name in names]
        first = runs[0].scene
        series = first.name, f"{first.mesh.box:g}", first.numerics.seed
        for run in runs:
            if (status := run.status()).state == "finished":
                results = run.secular().conserved
                cells = (f"{results[name].value:.6g},{results[name].error:.3g}" for name in NAMES)
                print(*series, run.path.name, status.counts["cell_steps"], *cells, sep=",")
