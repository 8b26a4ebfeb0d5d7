"""The answer of a convergence series: finer meshes, wider boxes and a smaller sink."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from bbh.analysis.extrapolation import FITTED_MESHES, MIN_MESHES, Estimate, extrapolate
from bbh.analysis.measurement import Measurement, Results, finite_or_none, results_json

QUANTITIES = ("l0", "mdot", "edot", "adot", "adot_rate", "e2dot", "eta")

Role = Literal["mesh", "box", "sink"]


class FinishedRun(NamedTuple):
    """All but those of the role "mesh" have the coarsest mesh."""

    name: str
    role: Role
    size: float
    """What its role varies: the cells per a_b, the box's side, or the smaller sink's radius."""
    results: Results
    settled: bool


def order_text(estimate: Estimate) -> str:
    order = estimate.order
    return f"{order.value:.1f} ± {max(order.error, 0.1):.1f}" if order else "none"


@dataclass(frozen=True)
class Answer:
    runs: Sequence[FinishedRun]
    """In the order in which they were run, so the first is the coarsest mesh."""
    tolerance: float

    def of(self, role: Role) -> list[FinishedRun]:
        return [run for run in self.runs if run.role == role]

    def limit(self, name: str, cells_per_a: float = math.inf) -> Estimate:
        """In the first box, and by default on an infinitely fine mesh."""
        meshes = self.of("mesh")
        means = [run.results[name] for run in meshes]
        return extrapolate([run.size for run in meshes], means, cells_per_a)

    def box_step(self, name: str) -> Measurement:
        """What the last doubling of the box changed."""
        narrower, wider = [self.runs[0], *self.of("box")][-2:]
        return wider.results[name].minus(narrower.results[name])

    @cached_property
    def estimates(self) -> Mapping[str, Estimate]:
        """If the box's effect falls as 1/side, what remains equals the last doubling's change."""
        found = {name: self.limit(name) for name in QUANTITIES}
        for name, limit in found.items() if (boxes := self.of("box")) else ():
            shift = boxes[-1].results[name].value - self.runs[0].results[name].value
            box = math.hypot(*self.box_step(name))
            found[name] = replace(limit, value=limit.value + shift, box=box)
        return found

    @property
    def converged(self) -> bool:
        return len(self.of("mesh")) >= MIN_MESHES and self.estimates["l0"].error <= self.tolerance

    @property
    def sink_change(self) -> Results | None:
        """What halving the sinks' radii changes."""
        for run in self.of("sink"):
            return {n: run.results[n].minus(self.runs[0].results[n]) for n in QUANTITIES}
        return None

    @property
    def notes(self) -> list[str]:
        l0, meshes = self.estimates["l0"], min(len(self.of("mesh")), FITTED_MESHES)
        if l0.order:
            notes = [
                f"ℓ0 is extrapolated from {meshes} meshes, at order {order_text(l0)}. They scatter "
                f"about the fit by {l0.scatter:.1g} beyond their own errors, which is included."
            ]
        elif meshes < MIN_MESHES:
            notes = [f"An order takes {MIN_MESHES} meshes, so nothing is extrapolated yet."]
        else:
            notes = ["The meshes cannot be fitted, so ℓ0 is the finest one's."]
        if self.tolerance < l0.box < math.inf:
            notes.append(
                f"The box's error alone exceeds ±{self.tolerance:g}: its last doubling, to a side "
                f"of {self.of('box')[-1].size:g}, moved ℓ0 by {self.box_step('l0')}."
            )
        if drifting := [run.name for run in self.runs if not run.settled]:
            notes.append(f"Not settled, so the statistical error is rough: {', '.join(drifting)}.")
        if change := self.sink_change:
            notes.append(
                "The sink's radius is a choice of model, and no part of the error. Halving it, to "
                f"{self.of('sink')[0].size:g}, changes ℓ0 by {change['l0']}, ṁ by "
                f"{change['mdot']} and Ė by {change['edot']} on the coarsest mesh."
            )
        return notes

    def as_json(self) -> dict[str, Any]:
        """A part of an error that is not known yet is null, and so is the total."""
        document: dict[str, Any] = {"converged": self.converged, "tolerance": self.tolerance}
        for name, x in self.estimates.items():
            parts = {"statistical": x.statistical, "mesh": x.mesh, "box": x.box}
            document[name] = finite_or_none({"value": x.value, "error": x.error} | parts)
            order, order_error = x.order or (None, None)
            document[name] |= {"order": order, "order_error": order_error}
        change = self.sink_change
        return document | {"half_sink_change": change and results_json(change), "notes": self.notes}
