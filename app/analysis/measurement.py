"""A value with its error."""

import math
from typing import NamedTuple


class Measurement(NamedTuple):
    """`error` is one standard error. Both are NaN for a ratio to an accretion rate of zero."""

    value: float
    error: float

    def __str__(self) -> str:
        """As many decimals as the error warrants: from two to four, or in powers of ten."""
        if not math.isfinite(self.value):
            return "undefined"
        if abs(self.value) >= 1e5:
            return self.scientific()
        wanted = -math.floor(math.log10(self.error / 3)) if self.error > 1e-6 else 2
        decimals = min(max(wanted, 2 if self.error < 3 else 0), 4)
        return f"{self.value:z.{decimals}f} ± {self.error:.{decimals}f}"

    def scientific(self) -> str:
        return f"{self.value:.3g} ± {self.error:.2g}"

    def scaled(self, factor: float) -> "Measurement":
        return Measurement(self.value * factor, self.error * abs(factor))

    def as_json(self) -> dict[str, float | None]:
        return {key: x if math.isfinite(x) else None for key, x in self._asdict().items()}
