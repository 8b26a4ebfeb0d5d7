"""One answer with its whole error, from a ladder of meshes, wider boxes and a smaller sink."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from bbh.analysis.extrapolation import FEWEST_RUNGS, MOST_RUNGS, Limit, extrapolate
from bbh.analysis.measurement import Measurement, Results, results_json

QUANTITIES = ("l0", "mdot", "edot", "adot", "adot_rate", "e2dot", "eta")

Role = Literal["mesh", "box", "sink"]


@dataclass(frozen=True)
class Rung:
    """A finished run. All but those of the role "mesh" have the coarsest mesh."""

    name: str
    role: Role
    size: float
    """What its role varies: the cells per a_b, the box's side, or the smaller sink's radius."""
    results: Results
    settled: bool


class Whole(NamedTuple):
    """A value and the parts of its error, which add in quadrature."""

    value: float
    statistical: float
    mesh: float
    box: float

    @property
    def error(self) -> float:
        return math.hypot(self.statistical, self.mesh, self.box)

    @property
    def without_box(self) -> float:
        return math.hypot(self.statistical, self.mesh)


@dataclass(frozen=True)
class Answer:
    rungs: Sequence[Rung]
    """In the order in which they were run, so the first is the coarsest mesh."""
    tolerance: float

    def of(self, role: Role) -> list[Rung]:
        return [rung for rung in self.rungs if rung.role == role]

    def limit(self, name: str) -> Limit:
        meshes = self.of("mesh")
        return extrapolate([rung.size for rung in meshes], [rung.results[name] for rung in meshes])

    def box_step(self, name: str) -> Measurement:
        """What the last doubling of the box changed."""
        narrower, wider = [self.rungs[0], *self.of("box")][-2:]
        return _change(narrower.results[name], wider.results[name])

    @cached_property
    def whole(self) -> Mapping[str, Whole]:
        """If the box's effect falls as 1/side, as much again as its last step still lies ahead."""
        found = {}
        for name in QUANTITIES:
            limit, shift, box = self.limit(name), 0.0, math.inf
            if boxes := self.of("box"):
                shift = boxes[-1].results[name].value - self.rungs[0].results[name].value
                box = math.hypot(*self.box_step(name))
            found[name] = Whole(limit.value + shift, limit.statistical, limit.mesh, box)
        return found

    @property
    def converged(self) -> bool:
        return len(self.of("mesh")) >= FEWEST_RUNGS and self.whole["l0"].error <= self.tolerance

    @property
    def sink_change(self) -> Results | None:
        """What halving the sinks' radii changes."""
        for rung in self.of("sink"):
            return {n: _change(self.rungs[0].results[n], rung.results[n]) for n in QUANTITIES}
        return None

    @property
    def notes(self) -> list[str]:
        l0, order, meshes = self.whole["l0"], self.limit("l0").order, len(self.of("mesh"))
        if order:
            fitted = min(meshes, MOST_RUNGS)
            notes = [f"ℓ0 is extrapolated from {fitted} meshes, which show the order {order:.1f}."]
        elif meshes < FEWEST_RUNGS:
            notes = [f"An order takes {FEWEST_RUNGS} meshes, so nothing is extrapolated yet."]
        else:
            notes = [
                "The meshes show no order in ℓ0, so it is the finest one's, with a wider error."
            ]
        if self.tolerance < l0.box < math.inf:
            notes.append(
                f"The box alone forbids ±{self.tolerance:g}: its last doubling, to a side of "
                f"{self.of('box')[-1].size:g}, moved ℓ0 by {self.box_step('l0')}."
            )
        if drifting := [rung.name for rung in self.rungs if not rung.settled]:
            notes.append(f"Not settled, so the statistical error is rough: {', '.join(drifting)}.")
        if change := self.sink_change:
            notes.append(
                "The sink's radius is a choice of model, and no part of the error. Halving it, to "
                f"{self.of('sink')[0].size:g}, changes ℓ0 by {change['l0']}, ṁ by "
                f"{change['mdot']} and Ė by {change['edot']} on the coarsest mesh."
            )
        return notes

    def as_json(self) -> dict[str, Any]:
        """A part of an error that is not known yet is null, and so is the whole."""
        document: dict[str, Any] = {"converged": self.converged, "tolerance": self.tolerance}
        for name, whole in self.whole.items():
            parts = {"value": whole.value, "error": whole.error, **whole._asdict()}
            document[name] = {key: x if math.isfinite(x) else None for key, x in parts.items()}
            document[name]["order"] = self.limit(name).order
        change = self.sink_change
        return document | {"half_sink_change": change and results_json(change), "notes": self.notes}


def _change(before: Measurement, after: Measurement) -> Measurement:
    return Measurement(after.value - before.value, math.hypot(before.error, after.error))
