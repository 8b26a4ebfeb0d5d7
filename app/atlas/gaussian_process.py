"""One quantity as a Gaussian process over the axes and the size of the cell.

A run with cells of size Δ gives f(x) + g₁(x) Δ + g₂(x) Δ² + scatter. The runs determine the sum of
the two mesh terms far better than each, so f's error includes that of the order of convergence.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Kernel
from threadpoolctl import threadpool_limits

from bbh.scenes.setup import Floats

PRIOR_AMPLITUDES = {
    "Matérn": 0.4,
    "linear trend": 0.4,
    "slope on the related fits": 0.4,
    "mesh, everywhere": 0.03,
    "mesh, from place to place": 0.03,
    "scatter of a point, on all its meshes": 0.01,
    "scatter of a run": 0.01,
}
"""The medians of log-normal priors, which matter only when runs are few. Values are of order 1."""
PRIOR_LENGTH = 1.2
"""In units of an axis's range."""
PRIOR_WIDTH, PRIOR_REACH = 1.0, 5.0
"""In the logarithm."""
OUTLIER, MAX_FITS = 3.0, 4
"""A run that is off by so many errors is fitted again with its residual as its error. Its flow may
be in another state, which would otherwise pass for the mesh's effect on all its neighbours."""
MIN_REGION = 60
"""Fewer runs tell too little of how far they miss."""


class GaussianProcess:
    """`points` lie in the unit cube, `cells` are shares of the coarsest, and the scatter beyond
    the statistical `errors` is in proportion to `roughness`. `related` has a column for each other
    fit that the values may follow in proportion."""

    def __init__(
        self,
        points: Floats,
        related: Floats,
        cells: Floats,
        values: Floats,
        errors: Floats,
        roughness: Floats,
    ) -> None:
        self._related_level = related.mean(axis=0)
        self._level = np.average(values, weights=1 / (errors**2 + (0.1 * roughness) ** 2))
        typical = np.log([*PRIOR_AMPLITUDES.values(), *[PRIOR_LENGTH] * points.shape[1]])
        inputs = np.column_stack([cells, roughness, points, related - self._related_level])
        variances = errors**2 + 1e-10
        with threadpool_limits(1):  # on matrices this small, threads only get in the way
            residual, own_error = self._fit(inputs, values - self._level, variances, typical)
        # The hyperparameters were fitted to these same runs: Akaike's final prediction error.
        fitted = min(len(typical), (len(values) - 1) / 4)  # few runs leave the rest to the priors
        self._inflation = np.sqrt(1 + 2 * fitted / len(values))
        # Sudden changes of the flow make large residuals commoner than a Gaussian has them.
        needed = np.sqrt(((residual / 2) ** 2 - errors**2).clip(0)) / own_error
        for_one = np.sqrt((residual**2 - errors**2).clip(0)) / own_error
        self._inflation *= max(1, np.quantile(needed, 0.95), *_by_region(for_one, points))
        sizes = np.exp(self._regressor.kernel_.theta[: len(PRIOR_AMPLITUDES)])
        self.scatter = float(np.hypot(*sizes[-2:]) * self._inflation)
        """The scatter of runs round the fit, from sudden changes and flows with two states."""

    def _fit(
        self, inputs: Floats, values: Floats, variances: Floats, typical: Floats
    ) -> tuple[Floats, Floats]:
        """Returns the runs' residuals, and the fit's own part of their errors."""
        theta = typical
        for _ in range(MAX_FITS):
            kernel, optimizer = _Covariance(typical), partial(_maximum_a_posteriori, theta)
            self._regressor = GaussianProcessRegressor(kernel, alpha=variances, optimizer=optimizer)
            theta = self._regressor.fit(inputs, values).kernel_.theta
            residual, error = self._leave_one_out(inputs[:, 2:])
            if not (outliers := residual > OUTLIER * error).any():
                break
            variances = variances + outliers * residual**2
        return residual, np.sqrt((error**2 - self._regressor.alpha).clip(1e-20))

    def _leave_one_out(self, points: Floats) -> tuple[Floats, Floats]:
        """Each run's residual when its point is left out with all its meshes, and its error."""
        inverse = cho_solve((self._regressor.L_, True), np.eye(len(points)))
        spread = np.linalg.inv(inverse * (cdist(points, points) == 0))
        return abs(spread @ self._regressor.alpha_), np.sqrt(np.diag(spread))

    def at(self, points: Floats, related: Floats, cells: Floats | float) -> tuple[Floats, Floats]:
        """The smooth fit and its error, without the `scatter`."""
        mesh, smooth = np.broadcast_to(cells, len(points)), np.zeros(len(points))
        inputs = np.column_stack([mesh, smooth, points, related - self._related_level])
        with warnings.catch_warnings(action="ignore"):  # of a variance that rounds below zero
            mean, error = self._regressor.predict(inputs, return_std=True)
        return mean + self._level, error * self._inflation


def _by_region(needed: Floats, points: Floats) -> Iterator[float]:
    """What covers 68% of the third at either end of each axis, as some regions are more erratic."""
    if (third := len(points) // 3) >= MIN_REGION:
        for order in np.argsort(points.T, kind="stable"):
            yield from np.quantile([needed[order[:third]], needed[order[-third:]]], 0.68, axis=1)


def _maximum_a_posteriori(
    start: Floats, cost: Callable[..., Any], typical: Floats, bounds: Floats
) -> Any:
    def with_prior(theta: Floats) -> tuple[float, Floats]:
        (value, gradient), away = cost(theta), (theta - typical) / PRIOR_WIDTH
        return value + away @ away / 2, gradient + away / PRIOR_WIDTH

    best = minimize(with_prior, start, jac=True, bounds=bounds, options={"ftol": 1e-5})
    return best.x, best.fun


class _Covariance(Kernel):
    """Its inputs are the cell, the roughness, the point and the related fits.

    `theta` holds the logarithms of the amplitudes, and then of a length for each axis.
    """

    theta: Floats = np.empty(0)  # a plain attribute, where the base class searches for it

    def __init__(self, theta: Floats) -> None:
        self.theta = theta

    @property
    def bounds(self) -> Floats:
        return self.theta[:, None] + [-PRIOR_REACH, PRIOR_REACH]

    def _check_bounds_params(self) -> None:
        """The prior keeps the fit from its bounds."""

    def is_stationary(self) -> bool:
        return False

    def _split(self, X: Floats) -> list[Floats]:
        """The points, from the cube's centre, and the related fits."""
        points, related = np.split(X[:, 2:], [len(self.theta) - len(PRIOR_AMPLITUDES)], axis=1)
        return [points - 0.5, related]

    def diag(self, X: Floats) -> Floats:
        shape, *slopes, mesh, local, point, run = np.exp(2 * self.theta[: len(PRIOR_AMPLITUDES)])
        trends = sum(s * (x**2).sum(1) for s, x in zip(slopes, self._split(X), strict=True))
        orders = (_orders(X) ** 2).sum(1)
        return 1 + shape + trends + (mesh + local) * orders + (point + run) * X[:, 1] ** 2

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Any:
        variances, lengths = np.split(np.exp(self.theta), [len(PRIOR_AMPLITUDES)])
        variances, other = variances**2, X if Y is None else Y
        own, others = self._split(X), self._split(other)
        here, there = own[0] / lengths, others[0] / lengths
        distance = np.sqrt(3) * cdist(here, there)
        decay = np.exp(-distance)
        matern = (1 + distance) * decay  # of order 3/2, which bends sharply enough for steps
        parts = [matern, *(x @ y.T for x, y in zip(own, others, strict=True))]
        if Y is None or X[:, 0].any():
            orders = _orders(X) @ _orders(other).T
            parts += [orders, orders * matern]
        if Y is None:
            parts += [np.outer(X[:, 1], X[:, 1]) * (distance == 0), np.diag(X[:, 1] ** 2)]
        parts = [variance * part for variance, part in zip(variances, parts, strict=False)]
        if not eval_gradient:
            return sum(parts, 1.0)
        steepness = 3 * decay * (variances[0] + variances[4] * orders)
        by_length = [steepness * np.subtract.outer(axis, axis) ** 2 for axis in here.T]
        gradient = np.array([*(2 * part for part in parts), *by_length])
        return sum(parts, 1.0), np.moveaxis(gradient, 0, -1)


def _orders(X: Floats) -> Floats:
    """The first and the second, each scaled to change alike when the coarsest cell is halved."""
    return np.column_stack([2 * X[:, 0], 4 / 3 * X[:, 0] ** 2])
