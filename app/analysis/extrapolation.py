"""Richardson extrapolation: what a result would be on an infinitely fine mesh.

The model is y = y₀ + C Δxᵖ, fitted to means that have statistical errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbh.analysis.measurement import Measurement

MIN_MESHES, FITTED_MESHES = 3, 4
"""The fit takes the finest meshes; coarser ones need not follow the same law."""
ORDERS = np.linspace(0.25, 6, 231)
MIN_ORDER, MAX_ORDER = 0.8, 4.0
"""Shocks and the sinks' edges converge at first order, and smooth flow at second."""
SIGNIFICANT = 2.0
"""A change counts when it is over this many of its standard errors."""
SAFETY = {3: 2.0, 4: 0.25}
"""The share of the extrapolation that counts as error, as in Roache's safety factors of 3 and
1.25. Any three meshes fit some power law; only a fourth puts it to a test."""


@dataclass(frozen=True)
class Estimate:
    """A value and the parts of its error, which add in quadrature. An unknown part is infinite."""

    value: float
    statistical: float
    mesh: float
    box: float = math.inf
    order: float | None = None
    """None where the meshes show none. The value is then the finest mesh's."""
    slope: float = 0.0
    """C, with Δx in a_b."""

    @property
    def error(self) -> float:
        return math.hypot(self.statistical, self.mesh, self.box)

    def at(self, cells_per_a: float) -> float:
        return self.value + self.slope * cells_per_a ** -(self.order or 0)


def extrapolate(cells_per_a: Sequence[float], means: Sequence[Measurement]) -> Estimate:
    """The runs come coarsest first. The mesh's error is infinite for a single one."""
    spacing = 1 / np.array(cells_per_a[-FITTED_MESHES:])
    values, errors = np.array(means[-FITTED_MESHES:]).T
    if len(values) == 1:
        return Estimate(*means[0], math.inf)
    # At first order this much would remain, judged from the mesh two steps coarser if there is one.
    coarse = max(len(values) - 3, 0)
    step = math.hypot(values[-1] - values[coarse], errors[-1], errors[coarse])
    plain = Estimate(*means[-1], float(step / min(spacing[coarse] / spacing[-1] - 1, 1)))
    fitted = _fitted(spacing, values, errors)
    # A fit is of no use if its error is larger than that.
    return fitted if fitted and fitted.mesh < plain.mesh else plain


def _fitted(spacing: np.ndarray, values: np.ndarray, errors: np.ndarray) -> Estimate | None:
    """None unless the result changes significantly, and converges at a plausible order."""
    if len(values) < MIN_MESHES or not errors.all():
        return None
    if abs(values[-1] - values[0]) < SIGNIFICANT * math.hypot(errors[-1], errors[0]):
        return None
    powers = (spacing / spacing[0]) ** ORDERS[:, None]
    models = np.stack([np.ones_like(powers), powers], axis=-1) / errors[:, None]
    solvers = np.linalg.pinv(models)
    terms = solvers @ (values / errors)
    misfit = ((np.einsum("prt,pt->pr", models, terms) - values / errors) ** 2).sum(axis=1)
    best = int(misfit.argmin())
    # Runs that scatter more than their errors say widen all errors alike.
    scatter = max(1.0, misfit[best] / max(len(values) - 3, 1))
    is_allowed = misfit <= misfit[best] + scatter
    order, (limit, slope) = ORDERS[best], terms[best]
    if not MIN_ORDER <= order <= MAX_ORDER or is_allowed[0]:
        return None
    of_order = np.abs(terms[is_allowed, 0] - limit).max()
    return Estimate(
        value=float(limit),
        statistical=float(np.linalg.norm(solvers[best, 0]) * math.sqrt(scatter)),
        mesh=math.hypot(of_order, SAFETY[len(values)] * (limit - values[-1])),
        order=float(order),
        slope=float(slope / spacing[0] ** order),
    )
