"""What a result would be on an endlessly fine mesh, from a ladder of meshes.

The model is y = y₀ + C Δxᵖ (Richardson's), fitted to means that have statistical errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbh.analysis.measurement import Measurement

FEWEST_RUNGS, MOST_RUNGS = 3, 4
"""The fit takes the finest rungs; coarser ones need not follow the same law."""
ORDERS = np.linspace(0.25, 6, 231)
BELIEVABLE = (0.8, 4.0)
"""Shocks and the sinks' edges converge at first order, and smooth flow at second."""
SIGNIFICANT = 2.0
DOUBT = {3: 2.0, 4: 0.25}
"""The share of the way beyond the finest rung that counts as error, as in Roache's safety factors
of 3 and 1.25. Any three rungs fit some power law; only a fourth puts it to a test."""


@dataclass(frozen=True)
class Limit:
    value: float
    statistical: float
    mesh: float
    order: float | None = None
    """None where the ladder shows none. The value is then the finest rung's."""
    slope: float = 0.0
    """C, with Δx in a_b."""

    def at(self, cells_per_a: float) -> float:
        return self.value + self.slope * cells_per_a ** -(self.order or 0)


def extrapolate(cells_per_a: Sequence[float], means: Sequence[Measurement]) -> Limit:
    """The rungs come coarsest first. The mesh's error is infinite for a single one."""
    spacing = 1 / np.array(cells_per_a[-MOST_RUNGS:])
    values, errors = np.array(means[-MOST_RUNGS:]).T
    # Were it converging at first order, this much of the way would still lie ahead.
    steps = np.hypot(values[-1] - values[:-1], np.hypot(errors[-1], errors[:-1]))
    ahead = steps / np.minimum(spacing[:-1] / spacing[-1] - 1, 1)
    plain = Limit(
        float(values[-1]), float(errors[-1]), float(max(ahead[-2:][:1], default=math.inf))
    )
    fitted = (
        _fitted(spacing, values, errors) if len(values) >= FEWEST_RUNGS and errors.all() else None
    )
    # An order so loosely known that it says less than that is no order.
    return fitted if fitted and fitted.mesh < plain.mesh else plain


def _fitted(spacing: np.ndarray, values: np.ndarray, errors: np.ndarray) -> Limit | None:
    """None unless the rungs move, and their steps surely shrink at a believable order."""
    if abs(values[-1] - values[0]) < SIGNIFICANT * math.hypot(errors[-1], errors[0]):
        return None
    powers = (spacing / spacing[0]) ** ORDERS[:, None]
    models = np.stack([np.ones_like(powers), powers], axis=-1) / errors[:, None]
    solvers = np.linalg.pinv(models)
    terms = solvers @ (values / errors)
    misfit = ((np.einsum("prt,pt->pr", models, terms) - values / errors) ** 2).sum(axis=1)
    best = int(misfit.argmin())
    # Rungs that scatter more than their errors say widen all errors alike.
    scatter = max(1.0, misfit[best] / max(len(values) - 3, 1))
    is_allowed = misfit <= misfit[best] + scatter
    order, (limit, slope) = ORDERS[best], terms[best]
    if not BELIEVABLE[0] <= order <= BELIEVABLE[1] or is_allowed[0]:
        return None
    of_order = np.abs(terms[is_allowed, 0] - limit).max()
    return Limit(
        value=float(limit),
        statistical=float(np.linalg.norm(solvers[best, 0]) * math.sqrt(scatter)),
        mesh=math.hypot(of_order, DOUBT[len(values)] * (limit - values[-1])),
        order=float(order),
        slope=float(slope / spacing[0] ** order),
    )
