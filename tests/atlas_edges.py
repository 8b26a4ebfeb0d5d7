"""The manual's check of the errors beyond the runs. `python tests/atlas_edges.py` prints it.

The shipped runs are fitted again without one end of an axis, and that end is predicted.
"""

import numpy as np

import bbh
from bbh.atlas.model import AXES
from bbh.atlas.shipped import shipped_runs

CUTS = [(0, 10, +1), (0, 2.5, -1), (1, 0.95, +1), (1, 0.02, -1), (2, 0.32, -1), (3, 0.6, +1)]
"""The axis, where it is cut, and the side that is left out."""


def scores(runs, axis, middle, side):
    """For ṁ and the hardening rate: the misses in standard errors. Then ṁ's relative miss."""
    is_held = side * (runs.column("point")[:, axis] - middle) > 0
    held = runs.where(is_held)
    rates = bbh.Atlas(runs.where(~is_held))(*held.column("point").T, held.rows[0].sense)
    value, error = np.array([rates.mdot, rates.adot_rate]).swapaxes(0, 1)
    found, statistical = (held.column(name).T[:2] for name in ("values", "errors"))
    misses = abs(value - found) / np.hypot(error, statistical)
    return misses, abs(found[0] / value[0] - 1)[rates.inside]


if __name__ == "__main__":
    print("sense,left_out,runs,mdot_within_two,rate_within_two,inside,inside_within_25_percent")
    for (dimensions, sense), runs in shipped_runs().parts().items():
        for axis, middle, side in CUTS * (dimensions == 2):
            misses, inside = scores(runs, axis, middle, side)
            counts = [misses.shape[1], *(misses <= 2).sum(1), len(inside), (inside < 0.25).sum()]
            print(sense, f"{AXES[axis]}{'>' if side > 0 else '<'}{middle}", *counts, sep=",")
