"""The fit to the runs of one sense: a Gaussian process for each of the table's variables."""

import numpy as np
from scipy.special import logit

from bbh.analysis.secular import DRIFT_IN_ERRORS, HARMLESS_DRIFT
from bbh.atlas.gaussian_process import GaussianProcess
from bbh.atlas.runs import Runs
from bbh.atlas.table import NODES, Scales, Table, coordinates, symmetry
from bbh.scenes.setup import Floats


class Fit:
    def __init__(self, runs: Runs) -> None:
        points, cells = runs.column("point").T, runs.column("cell")
        self._physics = runs.physics
        self._has_one_mesh = bool(cells.max() < 1.1 * cells.min())
        self._per_cell = 0.0 if self._has_one_mesh or not cells.any() else 1 / cells.max()

        mdot, rate, e2dot, eta = runs.column("values").T
        eta, (smooth, rough) = eta.clip(1e-3, 1 - 1e-3), symmetry(points)
        hardening = 2 * np.median(abs(rate)) or 1.0
        damping = abs(e2dot).sum() / smooth[2].sum() if (e2dot * smooth[2]).any() else 1.0
        self._scales = Scales(
            points.min(axis=1), points.max(axis=1), float(hardening), float(damping)
        )
        values = [np.log(mdot), np.arcsinh(rate / hardening), e2dot / damping, logit(eta)]
        errors = _errors(runs) / self._scales.derivatives(mdot, rate, eta)
        scaled = self._scales.on_unit_cube(coordinates(points))
        self._processes = [
            GaussianProcess(
                scaled[:, known].T,
                self._per_cell * cells[known],
                *(column[known] / factor[known] for column in (value, error, scatter)),
            )
            if (known := factor > 1e-9).any()
            else None
            for value, error, factor, scatter in zip(values, errors, smooth, rough, strict=True)
        ]
        self._scatter = np.array([[each.scatter if each else 0.0] for each in self._processes])

    def predict(self, points: Floats, cells: Floats) -> tuple[Floats, Floats]:
        """What runs with such cells would give of the `MEASURED` quantities, and the errors."""
        scaled = self._scales.on_unit_cube(coordinates(points))
        mean, error = self._fitted(scaled, self._per_cell * cells)
        return self._scales.measured(points, mean, error, self._scatter)

    def table(self) -> Table:
        axes = int(self._scales.varied.sum())
        nodes = np.indices([NODES[axes]] * axes).reshape(axes, NODES[axes] ** axes)
        parts = np.array_split(nodes / max(NODES[axes] - 1, 1), 1 + nodes.shape[1] // 512, axis=1)
        grid = np.hstack([np.vstack(self._fitted(part, 0.0)) for part in parts]).T.copy()
        return Table(self._scales, grid, self._scatter, self._has_one_mesh, self._physics)

    def _fitted(self, scaled: Floats, cells: Floats | float) -> tuple[Floats, Floats]:
        unknown = np.zeros(scaled.shape[1]), np.ones(scaled.shape[1])
        found = np.array(
            [each.at(scaled.T, cells) if each else unknown for each in self._processes]
        )
        return found[:, 0], found[:, 1]


def _errors(runs: Runs) -> Floats:
    """An unsettled run's are raised to the size of the drift that marks a run as unsettled."""
    errors, sizes = runs.column("errors").T, abs(runs.column("values").T)
    unsettled = [runs.settled.get(run) is False for run in runs.rows]
    return np.where(unsettled, np.maximum(DRIFT_IN_ERRORS * errors, HARMLESS_DRIFT * sizes), errors)
