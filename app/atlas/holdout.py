"""How well an atlas predicts runs that it was not fitted to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bbh.atlas.fit import Fit
from bbh.atlas.model import MEASURED, Part
from bbh.atlas.runs import Runs
from bbh.atlas.table import Table
from bbh.scenes.setup import Floats

FOLDS, SEED = 5, 0
SCORED = MEASURED[:2]


def hold_out(runs: Runs, fits: Mapping[Part, Table], dimensions: int) -> dict[str, dict[str, Any]]:
    """The scores of one fifth of the points, and of all five fifths in turn; none if too few.

    A point is held out with all its meshes, and each run is compared with the fit at its own mesh.
    `fits` are those to all the runs. A part leans on the others', but never on its own.
    """
    folds: list[list[Floats]] = [[] for _ in range(FOLDS)]
    for name, part in runs.parts().items():
        points, point_of_run = np.unique(part.column("point"), axis=0, return_inverse=True)
        if len(points) < FOLDS or name.dimensions != dimensions:
            continue
        fold_of_run = np.random.default_rng(SEED).permutation(len(points))[point_of_run] % FOLDS
        for index, residuals in enumerate(folds):
            held = part.where(fold_of_run == index)
            fit = Fit(part.where(fold_of_run != index), fits)
            value, error = fit.predict(held.column("point").T, held.column("cell"))
            found, statistical = held.column("values").T, held.column("errors").T
            residuals.append(
                np.array([abs(value - found), abs(found), np.hypot(error, statistical)])
            )
    if not folds[0]:
        return {}
    every = [residuals for fold in folds for residuals in fold]
    return {"one_fifth": _scores(folds[0]), "all_fifths": _scores(every)}


def _scores(parts: list[Floats]) -> dict[str, Any]:
    residual, size, error = np.concatenate(parts, axis=-1)
    return {"runs": residual.shape[1]} | {
        name: {
            "median_relative_error": float(np.median(residual[i] / np.maximum(size[i], 1e-30))),
            "within_two_errors": float(np.mean(residual[i] <= 2 * error[i])),
        }
        for i, name in enumerate(SCORED)
    }
