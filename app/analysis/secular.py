"""The long-term rates of a run, with errors, in the units of the paper's Table 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bbh.analysis import quantities
from bbh.analysis.averages import Columns, interval_means
from bbh.analysis.blocks import FEWEST_ORBITS, Blocks, cut_into_blocks
from bbh.analysis.measurement import Measurement, Results, results_json
from bbh.analysis.rates import columns_needed, rates
from bbh.analysis.spectrum import dominant_frequency
from bbh.analysis.window import NothingToAverage, choose_window
from bbh.scenes.build import build_setup
from bbh.scenes.orbit import binary_orbit
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import Timetable
from bbh.store.records import ESTIMATORS

if TYPE_CHECKING:
    from bbh.store.folder import RunFolder

PER_ACCRETED_MASS = {
    "l0": "torque",
    "l0_crit": "torque_crit",
    "adot": "adot",
    "e2dot": "e2dot",
    "eta": "mdot_2",
    "qdot": "qdot",
}
"""The results that are a curve's mean divided by ⟨ṁ⟩, and that curve."""

BLOCKS_TO_SETTLE = 8
DRIFT_IN_ERRORS = 2.5
HARMLESS_DRIFT = 0.03


@dataclass(frozen=True)
class Secular:
    """Time averages over `window`. `result["adot"]` is by the paper's estimator."""

    scene: str
    window: tuple[float, float]
    eval_radii: tuple[float, ...]
    results: Mapping[str, tuple[Results, ...]]
    """For each estimator, for each evaluation radius."""
    dominant_frequency: float | None
    """Angular, of ṁ."""
    settled: bool
    """The window is long enough to tell, and neither ṁ nor ȧ (or the drag) drifts across it."""
    notes: tuple[str, ...]

    def at(self, estimator: str = "paper", radius: int = 0) -> Results:
        return self.results[estimator][radius]

    @property
    def paper(self) -> Results:
        return self.at("paper")

    @property
    def comoving(self) -> Results:
        return self.at("comoving")

    def __getitem__(self, name: str) -> Measurement:
        return self.paper[name]

    def as_json(self) -> dict[str, Any]:
        radii = [
            {"eval_radius": radius}
            | results_json(self.at("paper", index))
            | {"comoving": results_json(self.at("comoving", index))}
            for index, radius in enumerate(self.eval_radii)
        ]
        return {
            "scene": self.scene,
            "window": list(self.window),
            **radii[0],
            "dominant_frequency": self.dominant_frequency,
            "settled": self.settled,
            "notes": list(self.notes),
            "other_radii": radii[1:],
        }


def secular(
    series: Columns,
    scene: Scene,
    times: Timetable,
    start: float | None = None,
    stop: float | None = None,
) -> Secular:
    """The results of a scene from `start` to `stop`; by default over its own window."""
    t, dt = series["t"], series["dt"]
    if len(t) < 2:
        raise NothingToAverage("The run has recorded too little to average; let it run further.")
    window, notes = choose_window((t[0] - dt[0], t[-1]), times, start, stop)
    rows = slice(np.searchsorted(t, window[0], side="right"), np.searchsorted(t, window[1]) + 1)
    if len(t[rows]) < 2:
        raise NothingToAverage(
            f"The window from t = {window[0]:g} to {window[1]:g} lies within one row; widen it."
        )

    blocks = _blocks(scene, times, window, len(t[rows]))
    means = interval_means(series, columns_needed(scene), blocks.edges)
    radii = scene.sink.eval_radii
    if radii == "auto":
        radii = build_setup(scene).bodies[0].eval_radii
    results = {
        estimator: tuple(
            _results(blocks, rates(means, scene, estimator, radius), scene)
            for radius in range(len(radii))
        )
        for estimator in ESTIMATORS
    }
    doubt = _doubt(blocks, rates(means, scene), scene)
    return Secular(
        scene=scene.name,
        window=window,
        eval_radii=radii,
        results=results,
        dominant_frequency=dominant_frequency(t[rows], dt[rows], series["mdot"][rows, 0, 0].sum(1)),
        settled=doubt is None,
        notes=(*notes, *filter(None, [doubt])),
    )


def secular_of(run: "RunFolder", start: float | None = None, stop: float | None = None) -> Secular:
    """The same for a run folder, of which only the needed columns are read."""
    series = run.read_series(columns_needed(run.scene))
    return secular(series, run.scene, run.timetable, start, stop)


def quantities_of(scene: Scene) -> Mapping[str, quantities.Quantity]:
    return quantities.BINARY if scene.is_binary else quantities.LONE_BODY


def _blocks(scene: Scene, times: Timetable, window: tuple[float, float], rows: int) -> Blocks:
    if not scene.is_binary or scene.binary.eccentricity == 0:
        return cut_into_blocks(window, rows, times.period)
    # An eccentric flow varies at n Ω_b + m Ω_pre. Whole radial periods leave only the m Ω_pre.
    precession = binary_orbit(scene).precession
    return cut_into_blocks(window, rows, math.tau, tuple(m * precession for m in (2, 1, 4, 3, 6)))


def _results(blocks: Blocks, curves: Columns, scene: Scene) -> Results:
    return {
        name: blocks.ratio(curves[PER_ACCRETED_MASS[name]], curves["mdot"])
        if name in PER_ACCRETED_MASS
        else blocks.mean(curves[name.removesuffix("_rate")])
        for name in quantities_of(scene)
    }


def _doubt(blocks: Blocks, curves: Columns, scene: Scene) -> str | None:
    """Why the means cannot be called settled, if they cannot."""
    if scene.is_binary and not blocks.whole_orbits:
        return f"The window is under {FEWEST_ORBITS} orbits long, so the errors are rough."
    if blocks.count < BLOCKS_TO_SETTLE:
        return "The window is too short to tell whether the means have settled."
    accretion = abs(blocks.mean(curves["mdot"]).value)
    for name in ("mdot", "adot" if scene.is_binary else "force"):
        drift = blocks.drift(curves[name])
        size = max(abs(blocks.mean(curves[name]).value), accretion)
        if abs(drift.value) > max(DRIFT_IN_ERRORS * drift.error, HARMLESS_DRIFT * size):
            label = quantities_of(scene)[name].label
            return f"Not settled: {label} drifts across the window. Start it later, or run longer."
    return None
