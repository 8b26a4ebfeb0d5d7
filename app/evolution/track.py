"""A binary's evolution as a result: its track, how it ends, and how far to trust that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bbh.analysis.measurement import Measurement
from bbh.evolution.equations import MEASURED_LAW, RULES
from bbh.evolution.figure import track_figure
from bbh.evolution.validity import LIMITS, broken
from bbh.figures.style import styled
from bbh.scenes.setup import Floats

WITH_ERRORS = ("separation_au", "eccentricity", "mass_ratio", "mass_msun")
ONE_SIGMA = (0.1587, 0.8413)

_RULES = {
    "hold": "the rates in units of Σ v_b a_b stay at those of the edge",
    "supply": "ṁ and ȧ/a stay at those of the edge, as if the Hill sphere's supply set them",
    "stop": "the gas does nothing",
}
_ENDS = {
    "merged": "Merges after {}.",
    "unbound": "Does not merge: it widens to the tidal radius after {}.",
    "outgrown": "Does not merge: it grows to 1% of the central mass after {}.",
    "unfinished": "Has not merged after {}.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """What `evolve_binary` gives."""

    fate: str
    """Whether it `merged`, came `unbound`, has `outgrown` the disc's box, or is `unfinished`."""
    columns: Mapping[str, Any]
    """Arrays along the track, by the names of its CSV file."""
    lives: Sequence[Mapping[str, Floats]]
    """The band's tracks, of rates drawn within the atlas's errors, which grow beyond its runs."""
    merger_times: Floats
    """Theirs, in years; infinite for one that does not merge."""
    power: float
    """Of λ, for the rates beyond the atlas."""
    by_rule: Mapping[str, float]
    """The years to merge under each named rule."""
    outside: Mapping[str, float]
    """The share of the time spent beyond the atlas: in `all`, and on each axis that it leaves."""
    notes: Sequence[str]
    dimensions: int = 2
    """Of the runs that gave the rates."""
    power_error: float | None = None
    """If the `power` is the atlas's measured one."""

    @property
    def rule(self) -> str:
        if self.power_error is not None:
            return MEASURED_LAW
        return next((name for name, x in RULES.items() if x == self.power), f"{self.power:g}")

    @property
    def merger_range(self) -> tuple[float, float]:
        """In years: one standard error of the atlas to either side."""
        low, high = np.quantile(self.merger_times, ONE_SIGMA, method="nearest")
        return float(low), float(high)

    @property
    def merger_time(self) -> Measurement:
        """In years; infinite if it does not merge. So is the error, if it may well not."""
        if self.fate != "merged":
            return Measurement(math.inf, math.inf)
        low, high = self.merger_range
        error = (high - low) / 2 if high < math.inf else math.inf
        return Measurement(float(self.columns["time_yr"][-1]), error)

    @property
    def merging_share(self) -> float:
        """Of the band's tracks."""
        return float(np.isfinite(self.merger_times).mean())

    @property
    def applies(self) -> bool:
        """Whether the whole track is within the limits of the simulations' model."""
        return not any(x.any() for x in broken(self.columns, self.dimensions).values())

    def band(self, name: str, years: Floats) -> Floats:
        """The lower and upper edge at these times. A sample that has ended keeps its last value."""
        each = [np.interp(years, x["time_yr"], x[name]) for x in self.lives]
        return np.quantile(each, ONE_SIGMA, axis=0)

    def plot(self) -> Figure:
        """The track with its band, and the extrapolated part marked."""
        title = f"{self.fate.capitalize()} after {duration(self.columns['time_yr'][-1])}"
        with styled():
            return track_figure(self.columns, self.band, self.merger_range, self.rule, title)

    def as_csv(self) -> str:
        columns = dict(self.columns)
        for name in WITH_ERRORS:
            columns[f"{name}_low"], columns[f"{name}_high"] = self.band(name, columns["time_yr"])
        for name in (name for name in LIMITS if name != "inflow_eddington"):
            columns[name] = columns.pop(name)  # last, for readers that count columns
        rows = np.column_stack(list(columns.values())).tolist()
        lines = [",".join(f"{x:.12g}" if math.isfinite(x) else "" for x in row) for row in rows]
        return "\n".join([",".join(columns), *lines, ""])

    def as_json(self) -> dict[str, Any]:
        """What is infinite or undefined is null."""

        def finite(numbers: Mapping[str, Any]) -> dict[str, float | None]:
            return {name: float(x) if math.isfinite(x) else None for name, x in numbers.items()}

        low, high = self.merger_range
        ends = {name: x for name, x in self.columns.items() if name != "extrapolated"}
        worst = {name: limit.worst(self.columns[name]) for name, limit in LIMITS.items()}
        return {
            "fate": self.fate,
            "merger_time_yr": finite(self.merger_time._asdict() | {"low": low, "high": high}),
            "start": finite({name: column[0] for name, column in ends.items()}),
            "end": finite({name: column[-1] for name, column in ends.items()}),
            "extrapolation": {
                "rule": self.rule,
                **finite({"power": self.power, "power_error": self.power_error or 0}),
                "share_of_time": finite(self.outside),
                "merger_time_yr_by_rule": finite(self.by_rule),
            },
            "merging_share": self.merging_share,
            "validity": {"applies": self.applies, **finite(worst)},
            "dimensions": self.dimensions,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        low, high = self.merger_range
        lines = [_ENDS[self.fate].format(duration(self.columns["time_yr"][-1]))]
        if low < high < math.inf:
            lines.append(f"Within the errors it merges after {duration(low)} to {duration(high)}.")
        elif low < high:
            lines.append(
                f"Within the errors it merges after {duration(low)} or later, or not at all: "
                f"{self.merging_share:.0%} of the sampled tracks merge."
            )
        lines.append(f"{'':<18}{'start':>11}{'end':>11}")
        labels = ("separation [au]", "eccentricity", "mass ratio", "mass [Msun]", "λ", "q/h³")
        for label, name in zip(labels, (*WITH_ERRORS, "lambda", "thermal_mass"), strict=True):
            if math.isfinite((column := self.columns[name])[0]):
                lines.append(f"{label:<18}{column[0]:>11.4g}{column[-1]:>11.4g}")
        if self.columns["inflow_eddington"].any():
            failures = broken(self.columns, self.dimensions)
            for name, limit in LIMITS.items():
                first, last = self.columns[name][[0, -1]]
                mark = f"  {limit.side}: the model fails" * bool(failures[name].any())
                lines.append(f"{limit.label:<18}{first:>11.3g}{last:>11.3g}{mark}")
            lines.append(f"The gas acts at the atlas's {self.dimensions}D rates.")
        if self.columns["extrapolated"].any():
            axes = ", ".join(f"{n} {x:.1%}" for n, x in self.outside.items() if n != "all")
            power = (
                f"({self.power:.2f} ± {self.power_error:.2f})" if self.power_error else self.rule
            )
            rule = _RULES.get(self.rule, f"the rates in units of Σ v_b a_b go as λ^{power}")
            others = ", ".join(f"{name} {duration(x)}" for name, x in self.by_rule.items())
            lines += [
                f"Extrapolated for {self.outside['all']:.1%} of the time ({axes}).",
                f"Beyond the atlas's largest λ, by the rule {self.rule}, {rule}.",
                "Beyond its other edges the rates are held. The errors grow with the distance.",
                f"Time to merge by each rule: {others}.",
            ]
        return "\n".join(lines)


def duration(years: float) -> str:
    if years == math.inf:
        return "never"
    size, unit = (1e9, "Gyr") if years >= 1e9 else (1e6, "Myr") if years >= 1e6 else (1, "yr")
    return f"{float(f'{years / size:.4g}'):,g} {unit}"
