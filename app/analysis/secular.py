"""The long-term rates of a run, with errors, in the units of the paper's Table 1."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from bbh.analysis.averages import Columns, NothingToAverage, choose_window, interval_means
from bbh.analysis.blocks import MIN_ORBITS, Blocks, cut_into_blocks
from bbh.analysis.budgets import COLUMNS as BUDGET_COLUMNS
from bbh.analysis.budgets import Budget, budget_warnings, budgets, floor_warnings
from bbh.analysis.encounter import is_encounter
from bbh.analysis.health import Health
from bbh.analysis.live_orbit import OrbitChange, orbit_change
from bbh.analysis.measurement import Measurement, Results, results_json
from bbh.analysis.rates import ESTIMATOR_LABELS, columns_needed, estimators_in, rates
from bbh.analysis.spectrum import dominant_frequency
from bbh.analysis.summary import conclusion
from bbh.scenes.errors import InputError
from bbh.scenes.problems.binary import Binary
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import Timetable
from bbh.scenes.units import Quantity
from bbh.scenes.validity import heavy_gas, remarks
from bbh.store.contents import BODY_COLUMNS
from bbh.store.folder import RunFolder
from bbh.store.status import Status

BLOCKS_TO_SETTLE = 8
DRIFT_IN_ERRORS = 2.5
HARMLESS_DRIFT = 0.03

PREDATES_CONSERVED = "The run predates the conserved estimator, so the paper's leads."


@dataclass(frozen=True, repr=False)
class Secular:
    """Time averages over `window`. Quote `conserved`; `result["adot"]` is the paper's."""

    scene: str
    window: tuple[float, float]
    eval_radii: tuple[float, ...]
    """One of 0 where there are no rings: without bodies, or in 3D."""
    results: Mapping[str, tuple[Results, ...]]
    """For each estimator, the leading one first, for each evaluation radius."""
    dominant_frequency: float | None
    """Angular, of ṁ, or of the first result where there are no bodies."""
    settled: bool
    """The window is long enough to tell, and neither ṁ nor ȧ (or the drag) drifts across it."""
    notes: tuple[str, ...]
    budgets: Mapping[str, Budget] | None = field(compare=False)
    health: Health
    quantities: Mapping[str, Quantity] = field(compare=False)
    sentence: str
    """The answer in words."""
    to_quote: list[str]
    live_orbit: OrbitChange | None = None
    """How a and e changed, if the binary is live."""
    remarks: tuple[str, ...] = ()
    """What a real binary would do that the prescribed one does not. None is the run's fault."""

    def __repr__(self) -> str:
        rows = [("", *self.headings, "")]
        rows += [(q.label, *cells, q.unit) for _, q, cells in self.rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        start, stop = self.window
        heading = f"{self.scene}, t = {start:g} to {stop:g}"
        return "\n".join(filter(None, [heading, self.sentence, *table, *self.notes, *self.remarks]))

    @property
    def headings(self) -> list[str]:
        return [ESTIMATOR_LABELS[name] for name in self.shown] if self.eval_radii[0] else ["mean"]

    def cells(self, name: str) -> list[str]:
        """A result by each estimator that is shown; blank where it must be zero, or repeats ṁ."""
        if name == "mdot_removed" and self.conserved:
            return [""] * len(self.shown)
        may_vanish = name.endswith(("_pres", "_visc")) or name.startswith("e2dot")
        found = (self.at(estimator)[name] for estimator in self.shown)
        return ["" if may_vanish and x == (0, 0) else str(x) for x in found]

    def rows(self, in_full: bool = False) -> Iterator[tuple[str, Quantity, list[str]]]:
        """The results that a table shows, with their cells."""
        for name, quantity in self.quantities.items():
            if (in_full or not quantity.is_detail) and any(cells := self.cells(name)):
                yield name, quantity, cells

    @property
    def shown(self) -> tuple[str, ...]:
        """The estimator that leads, and the one that stands beside it."""
        return shown_for([self])

    @property
    def leading(self) -> Results:
        return self.at(self.shown[0])

    @property
    def conserved(self) -> Results | None:
        """None for a run of format 1."""
        return self.at("conserved") if "conserved" in self.results else None

    @property
    def left_over(self) -> dict[str, float | None] | None:
        """The share that each budget leaves unexplained; None if nothing acted on the bodies."""
        if self.budgets is None:
            return None
        return {name: b.left_over if b.scale else None for name, b in self.budgets.items()}

    def at(self, estimator: str = "paper", radius: int = 0) -> Results:
        return self.results[estimator if self.eval_radii[0] else "conserved"][radius]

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
            "conserved": results_json(self.conserved) if self.conserved else None,
            "budgets": self.left_over,
            "dominant_frequency": self.dominant_frequency,
            "settled": self.settled,
            "notes": list(self.notes),
            "remarks": list(self.remarks),
            "health": self.health.as_json(),
            "other_radii": radii[1:],
        } | ({"live_orbit": self.live_orbit.as_json()} if self.live_orbit else {})


def secular(
    series: Columns,
    scene: Scene,
    times: Timetable,
    start: float | None = None,
    stop: float | None = None,
    status: Status | None = None,
) -> Secular:
    """The results of a scene from `start` to `stop`; by default over its own window."""
    t, dt, health = series["t"], series["dt"], Health(status or Status("running"))
    try:
        window, rows, notes = choose_window(series, times, start, stop)
    except NothingToAverage as why:
        if not health.has_failed:
            raise
        lack = "It left too little to average." if len(t) < 2 else why
        raise NothingToAverage(f"{health.warnings[0]} {lack}") from None

    estimators = estimators_in(series, scene)
    blocks = _blocks(scene, times, window, len(t[rows]))
    means = interval_means(series, columns_needed(scene, *estimators), blocks.edges)
    means["t"] = (blocks.edges[:-1] + blocks.edges[1:]) / 2
    problem = scene.problem
    radii = problem.bodies[0].eval_radii if "paper" in estimators else (0.0,)
    first = series["mdot"][:, 0, 0].sum(1) if problem.bodies else series[problem.measured[0]]
    results = {
        estimator: tuple(
            _results(blocks, rates(means, scene, estimator, radius), scene)
            for radius in range(len(radii))
        )
        for estimator in estimators
    }
    accounts = budgets(series, window) if set(BUDGET_COLUMNS) <= set(series) else None
    doubt = _why_unsettled(blocks, rates(means, scene, estimators[0]), scene)
    if "conserved" not in estimators:
        notes.insert(0, PREDATES_CONSERVED)
    # A longer run is no fix for a failure, and an encounter never settles.
    if doubt and not (health.has_failed or is_encounter(scene)):
        notes.append(doubt)
    notes += heavy_gas(scene)
    notes += [*budget_warnings(accounts or {}), *floor_warnings(series, window), *health.warnings]
    sentence, to_quote = conclusion(results[estimators[0]][0], scene)
    change = None
    if scene.is_live and problem.orbit and window[1] > scene.binary.release:
        change = orbit_change(series, scene, start, window[1])
        sentence = change.sentence
        notes.insert(0, change.caution(problem.orbit.eccentricity))
    return Secular(
        scene=scene.name,
        window=window,
        eval_radii=radii,
        results=results,
        dominant_frequency=dominant_frequency(t[rows], dt[rows], first[rows]),
        settled=doubt is None and not health.has_failed,
        notes=tuple(notes),
        budgets=accounts,
        health=health,
        quantities=problem.results,
        sentence="" if health.has_failed else sentence,
        to_quote=to_quote,
        live_orbit=change,
        remarks=tuple(remarks(scene, fastest_rate(results[estimators[0]][0]))),
    )


def secular_of(run: RunFolder, start: float | None = None, stop: float | None = None) -> Secular:
    """The same for a run folder, of which only the needed columns are read."""
    series = run.read_series(columns_to_read(run))
    return secular(series, run.scene, run.timetable, start, stop, run.status())


def has_converged(series: Columns, scene: Scene, times: Timetable) -> bool:
    """The means over the scene's own window have settled, and ȧ is as sure as was asked."""
    if wanted := scene.value("time.until_error"):
        with suppress(NothingToAverage):
            result = secular(series, scene, times, start=times.average_from)
            return result.settled and result.leading["adot"].error < wanted
    return False


def columns_to_read(run: RunFolder) -> list[str]:
    """What `secular` and `rates` take of those that the run has."""
    recorded = run.description.columns
    wanted = {*columns_needed(run.scene, *estimators_in(recorded, run.scene)), *BUDGET_COLUMNS}
    wanted.update(BODY_COLUMNS if run.scene.is_live else ())
    return [name for name in recorded if name in wanted]


def fastest_rate(results: Results) -> float | None:
    """Of a binary's separation and mass, in Σ v_b a_b/m_b."""
    if "adot_rate" not in results:
        return None
    return max(abs(results[name].value) for name in ("adot_rate", "mdot"))


def shown_for(results: Iterable[Secular]) -> tuple[str, ...]:
    """The leading estimator and the next, of those that all the results have."""
    return min((tuple(result.results) for result in results), key=len)[:2]


def _blocks(scene: Scene, times: Timetable, window: tuple[float, float], rows: int) -> Blocks:
    if not (orbit := scene.problem.orbit) or orbit.eccentricity == 0:
        return cut_into_blocks(window, rows, times.period)
    # An eccentric flow varies at n Ω_b + m Ω_pre. Whole radial periods leave only the m Ω_pre.
    beats = tuple(m * orbit.precession for m in (2, 1, 4, 3, 6))
    return cut_into_blocks(window, rows, math.tau, beats)


def _results(blocks: Blocks, curves: Columns, scene: Scene) -> Results:
    results = {}
    for name, quantity in scene.problem.results.items():
        if missing := {quantity.curve or name, quantity.per or "t"} - {"t", *curves}:
            raise InputError(f"{scene.kind} has the quantity {name}, but no curve {min(missing)}.")
        curve, per = curves[quantity.curve or name], quantity.per
        results[name] = blocks.ratio(curve, curves[per]) if per else blocks.mean(curve)
    return results


def _why_unsettled(blocks: Blocks, curves: Columns, scene: Scene) -> str | None:
    """Why the means cannot be called settled, if they cannot."""
    if scene.problem.orbit and not blocks.whole_orbits:
        return f"The window is under {MIN_ORBITS} orbits long, so the errors are rough."
    if blocks.count < BLOCKS_TO_SETTLE:
        return "The window is too short to tell whether the means have settled."
    window = blocks.edges[-1] - blocks.edges[0]
    if isinstance(problem := scene.problem, Binary) and window < problem.shortest_window:
        reason = "the flow round the binary changes over an orbit of the disc, which takes"
        if problem.may_burst:
            reason = "2D gas this hot can burst after many quiet orbits, so a mean needs a time of"
        return (
            f"Not known to have settled: {reason} {problem.shortest_window:.4g}, and the window is "
            f"only {window:.4g} long. Run longer."
        )
    accretion = abs(blocks.mean(curves["mdot"]).value) if "mdot" in curves else 0
    for name in (scene.problem.headline[0], scene.problem.headline[-1]):
        quantity = scene.problem.results[name]
        curve = curves[quantity.curve or name]
        drift, size = blocks.drift(curve), max(abs(blocks.mean(curve).value), accretion)
        if abs(drift.value) > max(DRIFT_IN_ERRORS * drift.error, HARMLESS_DRIFT * size):
            label = quantity.label
            return f"Not settled: {label} drifts across the window. Start it later, or run longer."
    return None
