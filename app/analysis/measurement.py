"""A value with its error, and how numbers are printed: no small one shows as zero."""

import math
from collections.abc import Mapping
from typing import NamedTuple

ROUNDING = 1e-6
"""An error under this share of its value is only rounding, and is not printed."""


class Measurement(NamedTuple):
    """`error` is one standard error. Both are NaN for a ratio to an accretion rate of zero."""

    value: float
    error: float

    @classmethod
    def from_json(cls, found: Mapping[str, float | None]) -> "Measurement":
        value, error = found.get("value"), found.get("error")
        return cls(math.nan if value is None else value, math.inf if error is None else error)

    def __str__(self) -> str:
        """With the decimals that the error warrants, or in powers of ten if large or small."""
        value, size = self.value, max(map(abs, self))
        if not math.isfinite(value):
            return "undefined"
        if not math.isfinite(self.error):
            return f"{value:.3g} ± ?"
        if self.error <= ROUNDING * size:
            return f"{value:z.4g}"
        if not 1e-3 <= size < 1e5:
            return self.scientific()
        limit = max(4, 2 - math.floor(math.log10(size)))
        error = max(self.error, 10.0**-limit)
        decimals = min(max(-math.floor(math.log10(error / 3)), 2 if error < 3 else 0), limit)
        return f"{fixed(value, decimals)} ± {error:.{decimals}f}"

    def scientific(self) -> str:
        """The value and its error under one power of ten."""
        size = max(map(abs, self))
        if not self.error > ROUNDING * size or 0.1 <= size < 1e3:
            return str(self)
        power = math.floor(math.log10(size))
        return f"({self.scaled(10.0**-power)})e{power}"

    def minus(self, other: "Measurement") -> "Measurement":
        return Measurement(self.value - other.value, math.hypot(self.error, other.error))

    def scaled(self, factor: float) -> "Measurement":
        return Measurement(self.value * factor, self.error * abs(factor))

    def power(self, exponent: float) -> "Measurement":
        value = self.value**exponent
        return Measurement(value, abs(exponent * value * self.error / self.value))


Results = Mapping[str, Measurement]


def fixed(value: float, decimals: int) -> str:
    """With that many decimals, unless they would all be zeros."""
    return f"{value:.{decimals}f}" if abs(value) > 0.5 * 10.0**-decimals else f"{value:z.2g}"


def finite_or_none(numbers: Mapping[str, float]) -> dict[str, float | None]:
    return {key: x if math.isfinite(x) else None for key, x in numbers.items()}


def results_json(results: Results) -> dict[str, dict[str, float | None]]:
    return {name: finite_or_none(result._asdict()) for name, result in results.items()}
