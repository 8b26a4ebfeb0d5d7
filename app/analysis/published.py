"""The paper's tables: which rows a scene corresponds to, and whether a result agrees with them."""

import csv
import math
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from bbh.analysis.measurement import Results
from bbh.analysis.secular import Secular
from bbh.scenes.build import build_setup
from bbh.scenes.keys import Value
from bbh.scenes.problems import known_keys
from bbh.scenes.schema import QUALITIES, Scene
from bbh.scenes.sinks import extra_levels

TABULATED = ("mdot", "edot", "l0", "adot", "e2dot", "eta")

KEY_OF_COLUMN = {
    "lambda": "disc.lambda",
    "mass_ratio": "binary.mass_ratio",
    "eccentricity": "binary.eccentricity",
    "sense": "binary.sense",
    "precession": "binary.precession",
    "sink_radius": "sink.radius",
}

_IN_EVERY_ROW: dict[str, Value] = {
    "kind": "binary",
    "gas.cooling_time": 0.0,
    "disc.q": 1e-6,
    "disc.h": 0.01,
    "disc.beta": 1.0,
    "disc.shear": 1.5,
    "gas.gamma": 1.6,
    "gas.eos": "adiabatic",
    "gas.viscosity": 0.0,
    "gas.alpha": 0.0,
    "sink.kind": "absorbing",
}

_HARMLESS_SOFTENING = 1e-4


class PublishedRow(NamedTuple):
    scene: str
    eval_radius: float
    values: Mapping[str, float]
    physics: Mapping[str, Value]
    """The scene keys that a run must share to be compared with this row."""
    box: float
    damping_time: float
    cells_per_a: float

    @property
    def rates(self) -> dict[str, float]:
        """The values, and the absolute rates that follow from those given for each unit of ṁ."""
        mdot, l0, adot = (self.values[name] for name in ("mdot", "l0", "adot"))
        return {**self.values, "torque": l0 * mdot, "adot_rate": adot * mdot}


class Verdict(NamedTuple):
    """One evaluation radius, by the paper's estimator, against one row."""

    row: PublishedRow
    within: Mapping[str, bool]
    """For each quantity that has a tolerance."""
    preview: bool
    """The run is coarser than standard quality, for which the tolerances are meant."""

    @property
    def agrees(self) -> bool:
        return all(self.within.values())

    def cell(self, name: str) -> str:
        """The published value for a table, marked if the run is fine enough to be judged."""
        mark = {True: " ✓", False: " ✗", None: "  "}[self.within.get(name)] * (not self.preview)
        return f"{self.row.values[name]:.2f}{mark}" if name in self.row.values else ""

    def as_json(self) -> dict[str, object]:
        row = {"scene": self.row.scene, "eval_radius": self.row.eval_radius, **self.row.values}
        return row | {"within": dict(self.within), "agrees": self.agrees, "preview": self.preview}


@cache
def published_table() -> tuple[PublishedRow, ...]:
    lines = files("bbh.assets").joinpath("published.csv").read_text("utf-8").splitlines()
    keys = known_keys()
    return tuple(
        PublishedRow(
            scene=row["scene"],
            eval_radius=float(row["eval_radius"]),
            values={name: float(row[name]) for name in TABULATED},
            physics=_IN_EVERY_ROW | {k: keys[k].read(row[c]) for c, k in KEY_OF_COLUMN.items()},
            box=float(row["box"]),
            damping_time=float(row["damping_time"]),
            cells_per_a=float(row["cells_per_a"]),
        )
        for row in csv.DictReader(lines)
    )


def rows_like(scene: Scene, apart_from: str = "") -> list[PublishedRow]:
    """Every row with the scene's physics, or with all of it but one key."""
    softening = scene.value("sink.softening") or 0
    lengths = softening if isinstance(softening, tuple) else (softening,)
    is_the_papers = scene.dimensions == 2 and not scene.is_live
    if not is_the_papers or any(x != "auto" and x > _HARMLESS_SOFTENING for x in lengths):
        return []
    return [
        row
        for row in published_table()
        if all(key == apart_from or _same(scene.value(key), x) for key, x in row.physics.items())
    ]


def published_rows(scene: Scene) -> list[PublishedRow]:
    """The rows of the paper's run with this physics, one for each evaluation radius in order.

    The paper ran I-FID's physics in four numerical set-ups; the nearest of them is taken.
    """
    rows = rows_like(scene)
    if not rows:
        return []
    box = build_setup(scene).mesh.size[0]
    added = extra_levels(scene) - extra_levels(scene.replaced({"mesh.extra_levels": "auto"}))
    cells = rows[0].cells_per_a * max(2**added, scene.resolution, 1)

    def distance(row: PublishedRow) -> float:
        damping = row.damping_time / scene.boundary.damping_time
        return sum(abs(math.log(x)) for x in (row.box / box, damping, row.cells_per_a / cells))

    nearest = min(rows, key=distance).scene
    return [row for row in rows if row.scene == nearest]


def compare(result: Secular, scene: Scene, radius: int = 0) -> Verdict | None:
    """None if the paper has no row for this scene and the evaluation radius of that index."""
    rows = published_rows(scene)
    if radius >= len(rows):
        return None
    within = within_tolerance(result.at("paper", radius), rows[radius].values)
    return Verdict(rows[radius], within, preview=scene.resolution < QUALITIES["standard"])


def within_tolerance(ours: Results, theirs: Mapping[str, float]) -> dict[str, bool]:
    """The tolerances reflect how far the paper's own numerical variants lie from each other."""
    allowed = {"mdot": max(0.15 * theirs["mdot"], 0.02), "l0": 0.15, "e2dot": 0.6, "eta": 0.06}
    within = {name: abs(ours[name].value - theirs[name]) <= gap for name, gap in allowed.items()}
    if abs(theirs["adot"]) > 2:
        within["adot"] = ours["adot"].value * theirs["adot"] > 0
    return within


def _same(ours: Value, theirs: Value) -> bool:
    if isinstance(ours, tuple):
        return all(_same(part, theirs) for part in ours)
    if isinstance(theirs, float):
        return math.isclose(float(ours), theirs, rel_tol=1e-6)
    return ours == theirs
