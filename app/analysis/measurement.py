"""A value with its error."""

import math
from collections.abc import Mapping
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
        error = max(self.error, 1e-4) if self.error > 1e-9 else 0  # only rounding shows as none
        wanted = -math.floor(math.log10(error / 3)) if error else 3
        decimals = min(max(wanted, 2 if error < 3 else 0), 4)
        return f"{self.value:z.{decimals}f} ± {error:.{decimals}f}"

    def scientific(self) -> str:
        """The value and its error under one power of ten."""
        power = math.floor(math.log10(max(abs(self.value), self.error) or 1))
        return str(self) if -1 <= power <= 2 else f"({self.scaled(10.0**-power)})e{power}"

    def scaled(self, factor: float) -> "Measurement":
        return Measurement(self.value * factor, self.error * abs(factor))

    def power(self, exponent: float) -> "Measurement":
        value = self.value**exponent
        return Measurement(value, abs(exponent * value * self.error / self.value))


Results = Mapping[str, Measurement]


def results_json(results: Results) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: x if math.isfinite(x) else None for key, x in result._asdict().items()}
        for name, result in results.items()
    }
