"""Richardson extrapolation: what a result would be on an infinitely fine mesh.

The model is y = y₀ + C Δxᵖ. A few noisy means fix neither the order p nor their own scatter about
that law, so the fits for all values of both are averaged with their posterior probabilities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbh.analysis.measurement import Measurement
from bbh.store.contents import Floats

MIN_MESHES, FITTED_MESHES = 3, 5
"""The fit takes the finest meshes; coarser ones need not follow the same law."""
ORDERS = np.geomspace(0.25, 4, 81)
LOG_ORDER_PRIOR = -4.5 * np.log1p((2 * np.log2(ORDERS) - 1) ** 2 / 8)
"""Student's t with 8 degrees of freedom in log p, at ∓1 for first and second order. Shocks and the
sinks' edges converge at first order, and smooth flow at second. The tails let meshes that hardly
converge have a low order, and so a large error."""
SCATTERS_TRIED = 40
SIGNIFICANT = 2.0
"""A change counts when it is over this many of its standard errors."""
SAFETY, SAFETY_OF_THREE = 0.25, 1.0
"""The share of the extrapolation that counts as error, since the law itself may be wrong. Almost
any three meshes fit some power law; only a fourth puts it to a test."""


@dataclass(frozen=True)
class Estimate:
    """A value and the parts of its error, which add in quadrature. An unknown part is infinite."""

    value: float
    statistical: float
    mesh: float
    box: float = math.inf
    order: Measurement | None = None
    """None where nothing is fitted. The value is then the finest mesh's."""
    scatter: float = 0.0
    """Of the runs about the fit, beyond their statistical errors."""

    @property
    def error(self) -> float:
        return math.hypot(self.statistical, self.mesh, self.box)


def extrapolate(
    cells_per_a: Sequence[float], means: Sequence[Measurement], to_cells: float = math.inf
) -> Estimate:
    """The runs come coarsest first. The mesh's error is infinite for a single one."""
    cells = np.array(cells_per_a[-FITTED_MESHES:])
    values, errors = np.array(means[-FITTED_MESHES:]).T
    if len(values) == 1:
        return Estimate(*means[0], math.inf)
    if len(values) >= MIN_MESHES and errors.any() and np.isfinite([values, errors]).all():
        return _averaged_fit(cells[0] / cells, values, errors, cells[0] / to_cells)
    # At first order this much would remain.
    step = math.hypot(values[-1] - values[0], errors[-1], errors[0])
    return Estimate(*means[-1], float(step / min(cells[-1] / cells[0] - 1, 1)))


def _averaged_fit(spacing: Floats, values: Floats, errors: Floats, target: float) -> Estimate:
    """Weighted least squares, in arrays of (scatter, order)."""
    scatters, log_scatter_prior = _scatters(values, errors)
    weights = 1 / (errors**2 + scatters**2)
    total = weights.sum(axis=1, keepdims=True)
    # Scaled so that the slope is the change across the meshes, whose flat prior favours no order.
    powers = np.append(spacing, target)[:, None] ** ORDERS
    powers /= powers[0] - powers[-2]
    x = powers[:-1]
    centre, level = weights @ x / total, weights @ values[:, None] / total
    deviations, leverage = values - level, weights @ x**2 - total * centre**2
    slope, reach = (weights * deviations) @ x / leverage, powers[-1] - centre
    misfit = (weights * deviations**2).sum(axis=1, keepdims=True) - slope**2 * leverage
    # Twice the log of the likelihood, integrated over the level and the slope.
    evidence = np.log(weights).sum(axis=1, keepdims=True) - np.log(total * leverage) - misfit
    log_posterior = evidence / 2 + LOG_ORDER_PRIOR + log_scatter_prior
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()

    def moments(terms: Floats) -> Measurement:
        mean = float((posterior * terms).sum())
        return Measurement(mean, math.sqrt((posterior * (terms - mean) ** 2).sum()))

    value, of_order = moments(level + slope * reach)
    safety = SAFETY if len(values) > MIN_MESHES else SAFETY_OF_THREE
    beyond = value - values[-1] if target < spacing[-1] else 0.0
    # The scatter may be a fault of the law, which more runs would not average away.
    scatter = math.sqrt(moments(scatters**2).value)
    return Estimate(
        value=value,
        statistical=math.sqrt(moments(1 / total + reach**2 / leverage).value),
        mesh=math.hypot(of_order, scatter, safety * beyond),
        order=moments(ORDERS),
        scatter=scatter,
    )


def _scatters(values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Standard deviations of what the errors miss, such as a wander slower than a run's window.

    With the log of each one's prior: a half-Cauchy on the scale of the errors, whose long tail
    lets the runs show a far larger scatter.
    """
    scale = math.sqrt(np.mean(errors**2))
    scatters = np.geomspace(scale / 10, max(10 * scale, np.ptp(values)), SCATTERS_TRIED)[:, None]
    return scatters, np.log(scatters / (scale**2 + scatters**2))
