"""The fit to the runs of one sense, in variables that are smooth and keep the symmetries.

The four variables are ln ṁ; asinh of the hardening rate, which is a logarithm that may change sign;
d(e²)/dt over e²(1 − e²); and ln(ṁ₂/ṁ₁) over ln(m₁/m₂). The last two stay finite where the
symmetries make their numerators vanish.
"""

from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit, logit

from bbh.atlas.model import AXES
from bbh.atlas.runs import Runs
from bbh.scenes.setup import Floats

EDGE_TOLERANCE = 2e-3
"""How far beyond the outermost run is still inside: q/h³ comes from a rounded h."""
NODES = (1, 129, 49, 21, 12)
"""Along each axis of the table that look-ups read, by the number of axes that vary."""
CHUNK = 8192
"""Look-ups at a time, so that their weights stay in the cache."""


def coordinates(points: Floats) -> Floats:
    """From rows of λ, q/h³, q_b and e_b. Here and below, the last index counts points."""
    return np.concatenate([np.log(points[:3]), points[3:]])


def _symmetry(points: Floats) -> tuple[Floats, Floats]:
    """The factors of each variable's smooth part, and of its scatter."""
    q, e, one = points[2], points[3], np.ones(points.shape[1])
    smooth = [one, one, e * e * (1 - e * e), -np.log(q)]
    return np.array(smooth), np.array([one, one, e / 2, (q < 1) | (e > 0)])


class Fit:
    def __init__(self, runs: Runs) -> None:
        from bbh.atlas.gaussian_process import GaussianProcess  # scikit-learn is slow to load

        self.physics = runs.physics
        points, cells = runs.column("point").T, runs.column("cell")
        self.lowest, self.highest = points.min(axis=1), points.max(axis=1)
        self._low, self._high = coordinates(np.column_stack([self.lowest, self.highest])).T
        self._varied = self._high - self._low > EDGE_TOLERANCE
        self.has_one_mesh = bool(cells.max() < 1.1 * cells.min())
        self._per_cell = 0.0 if self.has_one_mesh or not cells.any() else 1 / cells.max()

        (mdot, rate, e2dot, eta), errors = runs.column("values").T, runs.column("errors").T
        eta, (smooth, rough) = eta.clip(1e-3, 1 - 1e-3), _symmetry(points)
        self._asinh_scale = 2 * np.median(abs(rate)) or 1.0
        self._damping = abs(e2dot).sum() / smooth[2].sum() if (e2dot * smooth[2]).any() else 1.0
        hardening = np.arcsinh(rate / self._asinh_scale)
        values = [np.log(mdot), hardening, e2dot / self._damping, logit(eta)]
        errors = errors / self._derivatives(mdot, rate, eta)
        self._processes = [
            GaussianProcess(
                self._scaled(points)[:, known].T,
                self._per_cell * cells[known],
                *(column[known] / factor[known] for column in (value, error, scatter)),
            )
            if (known := factor > 1e-9).any()
            else None
            for value, error, factor, scatter in zip(values, errors, smooth, rough, strict=True)
        ]
        self._scatter = np.array([[each.scatter if each else 0.0] for each in self._processes])

    def outside(self, points: Floats) -> NDArray[np.bool_]:
        """For each axis."""
        found, low, high = coordinates(points), self._low[:, None], self._high[:, None]
        return (found < low - EDGE_TOLERANCE) | (found > high + EDGE_TOLERANCE)

    def predict(self, points: Floats, cells: Floats) -> tuple[Floats, Floats]:
        """What runs with such cells would give of the `MEASURED` quantities, and the errors."""
        return self._measured(points, *self._fitted(self._scaled(points), self._per_cell * cells))

    def look_up(self, points: Floats) -> tuple[Floats, Floats]:
        """The same for a vanishing cell, and far quicker."""
        return self._measured(points, *np.split(self._interpolated(points, self.table), 2))

    def rates(self, points: Floats, deviates: Floats | None) -> Floats:
        """ṁ, ȧ/a, d(e²)/dt over e²(1 − e²), and η, each moved by `deviates` times its error."""
        if deviates is None:
            mean = self._interpolated(points, self._means)
        else:
            mean, error = np.split(self._interpolated(points, self.table), 2)
            mean = mean + deviates * np.hypot(error, self._scatter)
        eta = expit(-np.log(points[2]) * mean[3])
        return np.array(
            [np.exp(mean[0]), self._asinh_scale * np.sinh(mean[1]), self._damping * mean[2], eta]
        )

    @cached_property
    def table(self) -> Floats:
        """A row for each node of a regular grid, with the variables and then their errors."""
        axes = int(self._varied.sum())
        grid = np.indices([NODES[axes]] * axes).reshape(axes, NODES[axes] ** axes)
        parts = np.array_split(grid / max(NODES[axes] - 1, 1), 1 + grid.shape[1] // 512, axis=1)
        return np.hstack([np.vstack(self._fitted(part, 0.0)) for part in parts]).T.copy()

    @cached_property
    def _means(self) -> Floats:
        return self.table[:, : len(self._processes)].copy()

    def _scaled(self, points: Floats) -> Floats:
        """In the unit cube of the axes that vary. A point beyond it is held at the edge."""
        low, high = self._low[self._varied, None], self._high[self._varied, None]
        return ((coordinates(points)[self._varied] - low) / (high - low)).clip(0, 1)

    def _fitted(self, scaled: Floats, cells: Floats | float) -> tuple[Floats, Floats]:
        unknown = np.zeros(scaled.shape[1]), np.ones(scaled.shape[1])
        found = np.array(
            [each.at(scaled.T, cells) if each else unknown for each in self._processes]
        )
        return found[:, 0], found[:, 1]

    def _measured(self, points: Floats, mean: Floats, error: Floats) -> tuple[Floats, Floats]:
        smooth, rough = _symmetry(points)
        mean, error = mean * smooth, np.sqrt((error * smooth) ** 2 + (self._scatter * rough) ** 2)
        mdot, rate, eta = np.exp(mean[0]), self._asinh_scale * np.sinh(mean[1]), expit(mean[3])
        values = np.array([mdot, rate, self._damping * mean[2] + 0.0, eta])
        return values, error * self._derivatives(mdot, rate, eta)

    def _derivatives(self, mdot: Floats, rate: Floats, eta: Floats) -> list[Floats]:
        """Of the measured quantities by the fitted ones, to carry errors between them."""
        return [mdot, np.hypot(rate, self._asinh_scale), self._damping + 0 * mdot, eta * (1 - eta)]

    def _interpolated(self, points: Floats, table: Floats) -> Floats:
        """Multilinear, as a sparse product: quicker than SciPy's grid interpolators."""
        nodes, count = NODES[self._varied.sum()], points.shape[1]
        strides, corners = self._corners
        scaled = self._scaled(points) * (nodes - 1)
        below = scaled.astype(np.int32).clip(0, nodes - 2)  # even for NaN: SciPy does not check
        weights = np.ones((1, count))
        for share in (scaled - below)[::-1]:
            weights = np.concatenate([weights * (1 - share), weights * share])
        columns = ((strides @ below)[:, None] + corners).ravel()
        starts = np.arange(0, weights.size + 1, len(corners), dtype=np.int32)
        matrix = csr_array((weights.T.ravel(), columns, starts), shape=(count, len(table)))
        return (matrix @ table).T.copy()

    @cached_property
    def _corners(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The table's rows from one node to the next on each axis, and to a cell's corners."""
        axes = int(self._varied.sum())
        strides = NODES[axes] ** np.arange(axes, dtype=np.int32)[::-1]
        return strides, np.array(list(product((0, 1), repeat=axes)), np.int32) @ strides

    def ranges(self) -> dict[str, tuple[float, float]]:
        ends = zip(AXES, self.lowest.tolist(), self.highest.tolist(), strict=True)
        return {name: (low, high) for name, low, high in ends}
