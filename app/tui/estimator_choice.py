"""The switch between the leading estimator and the one beside it."""

from collections.abc import Sequence

from bbh.analysis.quantities import ESTIMATOR_LABELS
from bbh.tui.choice import Choice


def _names(estimators: Sequence[str]) -> tuple[str, ...]:
    return tuple(ESTIMATOR_LABELS[name].split()[0].capitalize() for name in estimators[:2])


class EstimatorChoice(Choice):
    def __init__(self) -> None:
        super().__init__(_names(list(ESTIMATOR_LABELS)), "estimator", key="i")

    def among(self, estimators: Sequence[str]) -> str:
        """Offer the first two of those that the runs have, and give the chosen one."""
        if self.options != _names(estimators):
            self.options, self.value = _names(estimators), _names(estimators)[self.index]
            self.refresh(layout=True)
        return estimators[self.index]
