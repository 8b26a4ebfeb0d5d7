"""How each result changes with resolution, in a survey that varies it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bbh.scenes.schema import Scene

CONVERGENCE_FILE = "convergence.csv"
QUANTITIES = ("mdot", "edot", "l0", "adot", "e2dot", "eta", "force")
_APART = ("name", "output.", "mesh.cells_per_a")
SIGNIFICANT = 2.0
"""A change counts when it is over this many of its standard errors."""


@dataclass(frozen=True)
class Step:
    """One result at one resolution, and its change from the next coarser one."""

    run: str
    quantity: str
    cells_per_a: float
    value: float
    error: float
    change: float | None = None
    change_error: float | None = None
    significant: bool | None = None
    order: float | None = None
    """Of convergence, from two significant changes in one direction at one ratio of cells."""


def convergence(headlines: Mapping[Scene, Mapping[str, Any]]) -> list[Step]:
    """From each scene's headline row; scenes that differ only in resolution are compared."""
    ladders = defaultdict(list)
    for scene in sorted(headlines, key=lambda scene: scene.mesh.cells_per_a):
        others = tuple(item for item in scene.values().items() if not item[0].startswith(_APART))
        ladders[others].append((scene.mesh.cells_per_a, headlines[scene]))
    return [
        step
        for ladder in ladders.values()
        if len({cells for cells, _ in ladder}) > 1
        for name in QUANTITIES
        for quantity in (f"conserved_{name}", name, f"comoving_{name}")
        if all(quantity in row for _, row in ladder)
        for step in _climb(dict(ladder), quantity)
    ]


def _climb(ladder: Mapping[float, Mapping[str, Any]], quantity: str) -> list[Step]:
    below: list[Step] = []
    for cells, row in ladder.items():
        step = Step(row["run"], quantity, cells, row[quantity], row[f"{quantity}_error"])
        if below:
            change, spread = step.value - below[-1].value, math.hypot(step.error, below[-1].error)
            significant = abs(change) > SIGNIFICANT * spread
            step = replace(step, change=change, change_error=spread, significant=significant)
            step = replace(step, order=_order(below, cells, change) if significant else None)
        below.append(step)
    return below


def _order(below: Sequence[Step], cells: float, change: float) -> float | None:
    last = below[-1]
    if not last.significant or not last.change or last.change / change <= 0:
        return None
    ratio = cells / last.cells_per_a
    if not math.isclose(ratio, last.cells_per_a / below[-2].cells_per_a, rel_tol=0.01):
        return None
    return math.log(last.change / change, ratio)
