"""The fit to one part of an atlas: a Gaussian process for each of the table's variables."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from bbh.analysis.secular import DRIFT_IN_ERRORS, HARMLESS_DRIFT
from bbh.atlas.gaussian_process import GaussianProcess
from bbh.atlas.model import LAW_NEEDS, TIGHT, Part
from bbh.atlas.runs import Runs
from bbh.atlas.table import Law, Scales, Table, coordinates, symmetry
from bbh.scenes.bursts import may_burst
from bbh.scenes.setup import Floats

NODES_AT_A_TIME = 512
BURSTS_ERROR = 0.2
"""The most that counts of the error of a mean over bursts. They come more regularly than that error
assumes, and it grows with the rate, so it would pull the fit towards the quiet runs."""


def fitted(runs: Runs) -> dict[Part, Table]:
    tables: dict[Part, Table] = {}
    for part, own in runs.parts().items():
        tables[part] = Fit(own, tables).table()
    return tables


class Fit:
    """3D runs are fitted as a correction to the 2D rates, if `others` has those.

    How far the runs follow the 2D rates, and retrograde runs the prograde ones, is fitted too.
    """

    def __init__(self, runs: Runs, others: Mapping[Part, Table]) -> None:
        points, cells = runs.column("point").T, runs.column("cell")
        self._physics, self._points = runs.physics, points
        self._has_one_mesh = bool(cells.max() < 1.1 * cells.min())
        self._per_cell = 0.0 if self._has_one_mesh or not cells.any() else 1 / cells.max()
        own = runs.rows[0].part
        flat, prograde = own._replace(dimensions=2), own._replace(sense="prograde")
        self._related = [others[x] for x in (flat, prograde) if x != own and x in others]
        self._is_correction = flat != own and flat in others

        mdot, rate, e2dot, eta = runs.column("values").T
        eta, (smooth, rough) = eta.clip(1e-3, 1 - 1e-3), symmetry(points)
        hardening = 2 * np.median(abs(rate)) or 1.0
        if own.dimensions == 3 and (rate < 0).all():  # these span decades, so fit their logarithm
            hardening = abs(rate).min() / 10
        damping = abs(e2dot).sum() / smooth[2].sum() if (e2dot * smooth[2]).any() else 1.0
        self._scales = Scales(
            points.min(axis=1), points.max(axis=1), float(hardening), float(damping)
        )
        values = np.array([np.log(mdot), np.arcsinh(rate / hardening), e2dot / damping, logit(eta)])
        errors = _errors(runs) / self._scales.derivatives(mdot, rate, eta)
        errors[:2] = errors[:2].clip(0, np.where(_holds_bursts(runs), BURSTS_ERROR, np.inf))
        inputs, related, base = self._inputs(coordinates(points))
        measured = np.array([values - base * smooth, errors, rough])
        self._processes = [
            GaussianProcess(
                inputs[known],
                related[index, known],
                self._per_cell * cells[known],
                *measured[:, index, known] / factor[known],
            )
            if (known := factor > 1e-9).any()
            else None
            for index, factor in enumerate(smooth)
        ]
        self._scatter = np.array([[each.scatter if each else 0.0] for each in self._processes])

    def predict(self, points: Floats, cells: Floats) -> tuple[Floats, Floats]:
        """What runs with such cells would give of the `MEASURED` quantities, and the errors."""
        mean, error = self._fitted(coordinates(points), self._per_cell * cells)
        return self._scales.measured(points, mean, error, self._scatter)

    def table(self) -> Table:
        nodes = self._scales.of_nodes()
        parts = np.array_split(nodes, 1 + nodes.shape[1] // NODES_AT_A_TIME, axis=1)
        grid = np.hstack([np.vstack(self._fitted(part, 0.0)) for part in parts]).T.copy()
        return Table(
            self._scales, grid, self._scatter, self._has_one_mesh, self._physics, self.law()
        )

    def law(self) -> Law | None:
        """From the fit at both ends of the tight range, at each tight run's q/h³, q_b and e_b."""
        if (edge := self._scales.highest[0]) < LAW_NEEDS or self._scales.lowest[0] > TIGHT:
            return None
        others = np.unique(self._points[1:, self._points[0] >= TIGHT], axis=1)
        zeros = np.zeros(others.shape[1])
        ends = [self.predict(np.vstack([zeros + lam, others]), zeros) for lam in (TIGHT, edge)]
        values, errors = np.array(ends)[:, :, :2].swapaxes(0, 1)
        if np.ptp(np.sign(values[:, 1])):  # a rate that changes sign is no power law
            return None
        powers = np.log(values[1] / values[0]) / (span := np.log(edge / TIGHT))
        doubt = np.median(np.hypot(*errors / values)) / span
        return Law(float(powers.mean()), float(np.hypot(powers.std(), doubt)))

    def _inputs(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        """The points as rows, the related fits as (variable, point, fit), and what is corrected."""
        scales = self._scales
        inputs = scales.on_unit_cube(place)
        if scales.varied[:2].all():
            # Near the binary the flow depends mostly on the sound speed, λ^(-1/2) (q/h³)^(-1/3).
            weights = np.diff(scales.edges[:, :2, 0], axis=0) * [1 / 2, 1 / 3]
            inputs = np.vstack([inputs, weights @ inputs[:2] / weights.sum()])
        related = np.zeros((4, place.shape[1], len(self._related)))
        for index, other in enumerate(self._related):
            related[..., index] = scales.converted(other.means(place), other.scales)
        return inputs.T, related, related[..., : int(self._is_correction)].sum(axis=-1)

    def _fitted(self, place: Floats, cells: Floats | float) -> tuple[Floats, Floats]:
        inputs, related, base = self._inputs(place)
        unknown = np.zeros(len(inputs)), np.ones(len(inputs))
        pairs = zip(self._processes, related, strict=True)
        found = np.array([each.at(inputs, own, cells) if each else unknown for each, own in pairs])
        return base + found[:, 0], found[:, 1]


def _are_settled(runs: Runs) -> NDArray[np.bool_]:
    return np.array([runs.settled.get(run, "true") == "true" for run in runs.rows])


def _holds_bursts(runs: Runs) -> NDArray[np.bool_]:
    """Whether each run's window is long enough for those that it may have."""
    lam, thermal_mass, _, eccentricity = runs.column("point").T
    is_hot = may_burst(lam ** (-1 / 2) * thermal_mass ** (-1 / 3), eccentricity)
    return _are_settled(runs) & is_hot & (runs.rows[0].part == Part(2, "prograde"))


def _errors(runs: Runs) -> Floats:
    """An unsettled run's are raised to the size of the drift that marks a run as unsettled."""
    errors, sizes = runs.column("errors").T, abs(runs.column("values").T)
    raised = np.maximum(DRIFT_IN_ERRORS * errors, HARMLESS_DRIFT * sizes)
    return np.where(_are_settled(runs), errors, raised)
