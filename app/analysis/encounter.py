"""How an encounter of two live bodies turned out, and the energy that each passage cost."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.averages import Columns, NothingToAverage
from bbh.analysis.health import Health
from bbh.scenes import pair
from bbh.scenes.endings import REASONS
from bbh.scenes.errors import InputError
from bbh.scenes.problems.encounter import Encounter
from bbh.scenes.schema import Scene
from bbh.scenes.setup import BodyStates, Floats, Setup
from bbh.scenes.validity import heavy_gas
from bbh.store.contents import BODY_COLUMNS
from bbh.store.folder import RunFolder
from bbh.store.layout import START_FILE
from bbh.store.snapshots import read_snapshot
from bbh.store.status import Status

COLUMNS = (*BODY_COLUMNS, "passage_time", "passage_distance")
"""What `outcome` takes of a series, besides `t`."""

ENDINGS = REASONS | {"time": "it reached time.end"}
MIN_ROWS_PER_PASSAGE = 3


class Passage(NamedTuple):
    """A minimum of the separation."""

    time: float
    distance: float
    energy_lost: float
    """The fall of the Jacobi energy, from the approach to the retreat."""
    complete: bool
    """False if the series ends before the retreat does, so that more may yet be lost."""


class Orbit(NamedTuple):
    """Osculating, as seen from inertial space."""

    semi_major_axis: float
    eccentricity: float
    sense: str


class Energies(NamedTuple):
    start: float
    end: float


@dataclass(frozen=True, repr=False)
class Outcome:
    """An encounter up to `time`, in units where G m_b = R_H = Ω = 1 at the start."""

    time: float
    captured: bool
    ending: str | None
    """Why the run ended, as a name in `ENDINGS`; None if it had not by `time`."""
    passages: tuple[Passage, ...]
    jacobi_energy: Energies
    saddle_energy: float
    """What the Jacobi energy must be under for a capture, with the pair's mass at `time`."""
    mass: float
    separation: float
    orbit: Orbit | None
    """None unless the pair is inside the tidal radius, on an ellipse."""
    notes: tuple[str, ...]
    health: Health = field(compare=False)

    @property
    def first_passage(self) -> Passage | None:
        return self.passages[0] if self.passages else None

    @property
    def verdict(self) -> str:
        """In a word, for tables."""
        if self.ending == "collided":
            return "collided"
        return "captured" if self.captured else "parted" if self.ending == "parted" else "undecided"

    @property
    def sentence(self) -> str:
        """The answer in words."""
        if self.health.has_failed:
            return ""
        if self.ending == "collided":
            who = "The pair was captured, and the" if self.captured else "The"
            return f"{who} bodies collided at t = {self.time:.4g}."
        if self.captured and (orbit := self.orbit):
            return (
                f"The pair is captured, as a {orbit.sense} binary with "
                f"a = {orbit.semi_major_axis:.3g} R_H and e = {orbit.eccentricity:.3f}."
            )
        if self.captured:
            return "The pair is captured."
        if self.ending == "parted":
            return "The pair is not captured: the bodies have parted for good."
        return (
            f"The pair is not captured by t = {self.time:.4g}, when the bodies are "
            f"{self.separation:.3g} R_H apart."
        )

    @property
    def details(self) -> list[str]:
        """Sentences that follow the answer."""
        (start, end), lines = self.jacobi_energy, []
        if first := self.first_passage:
            lost = f"{'lost' if first.energy_lost >= 0 else 'gained'} {abs(first.energy_lost):.3g}"
            lines.append(
                f"The bodies first passed at t = {first.time:.4g}, {first.distance:.3g} R_H apart, "
                f"and {lost} of Jacobi energy{' so far' * (not first.complete)}."
            )
        else:
            lines.append("The bodies have not passed each other.")
        lines.append(
            f"The Jacobi energy went from {start:.4g} to {end:.4g}; a capture needs less than "
            f"{self.saddle_energy:.4g}. The pair's mass is {self.mass:.4g} m_b."
        )
        if self.ending:
            lines.append(f"The run ended at t = {self.time:.4g}, because {ENDINGS[self.ending]}.")
        return lines

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self.sentence, *self.details, *self.notes]))

    def as_json(self) -> dict[str, Any]:
        first = self.first_passage
        return {
            "captured": self.captured,
            "first_passage": first and {"time": first.time, "distance": first.distance},
            "jacobi_energy": self.jacobi_energy._asdict(),
            "mass": self.mass,
            "time": self.time,
            "ending": self.ending,
            "saddle_energy": self.saddle_energy,
            "separation": self.separation,
            "orbit": self.orbit and self.orbit._asdict(),
            "passages": [passage._asdict() for passage in self.passages],
        }


def is_encounter(scene: Scene) -> bool:
    return isinstance(scene.problem, Encounter)


def outcome(
    series: Columns,
    scene: Scene,
    setup: Setup,
    start: BodyStates | None = None,
    status: Status | None = None,
    ending: str | None = None,
) -> Outcome:
    """At the series' end. The bodies at t = 0 are `start`, or by default those of the scene."""
    if not is_encounter(scene):
        raise InputError(f"A {scene.kind} scene is no encounter. Its results are in secular().")
    t, frame, health = np.append(0.0, series["t"]), setup.frame, Health(status or Status("running"))
    columns = zip(start or setup.bodies_at(0.0), BODY_COLUMNS, strict=True)
    path = BodyStates(*(np.concatenate([first[None], series[name]]) for first, name in columns))
    last = BodyStates(*(column[-1] for column in path))
    r, energy = pair.separation(path), pair.jacobi_energy(path, frame)

    rows = np.flatnonzero(series["passage_time"])
    minima = np.column_stack([series["passage_time"][rows], series["passage_distance"][rows]])
    passages = _passages(t, r, energy, rows + 1, minima)
    if passages and ending in ("collided", "tight"):  # there is no retreat to wait for
        passages[-1] = passages[-1]._replace(complete=True)

    orbit, (axis, eccentricity, momentum) = None, pair.elements(last, frame)
    if axis > 0 and r[-1] < pair.tidal_radius(last, frame):
        sense = "prograde" if momentum > 0 else "retrograde"
        orbit = Orbit(float(axis), float(eccentricity), sense)
    return Outcome(
        time=float(t[-1]),
        captured=bool(pair.is_captured(last, frame)),
        ending=ending,
        passages=tuple(passages),
        jacobi_energy=Energies(float(energy[0]), float(energy[-1])),
        saddle_energy=float(pair.saddle_energy(last, frame)),
        mass=float(last.mass.sum()),
        separation=float(r[-1]),
        orbit=orbit,
        notes=(*heavy_gas(scene), *_doubts(passages, rows, setup), *health.warnings),
        health=health,
    )


def outcome_of(run: RunFolder, stop: float | None = None, series: Columns | None = None) -> Outcome:
    """The same for a run folder, up to `stop`. A caller that has the `series` may pass it."""
    status, is_ours = run.status(), is_encounter(run.scene)
    series = series or run.read_series(COLUMNS * is_ours)
    ending = (run.description.ending or "time") if status.state == "finished" else None
    if stop is not None and (later := series["t"] > stop + 1e-9).any():
        if later.all():
            raise NothingToAverage(f"The series has no row up to t = {stop:g}; give a later time.")
        series, ending = {name: column[~later] for name, column in series.items()}, None
    start = read_snapshot(path).bodies if (path := run.path / START_FILE).exists() else None
    return outcome(series, run.scene, run.setup, start, status, ending)


def _passages(t: Floats, r: Floats, energy: Floats, after: Any, minima: Floats) -> list[Passage]:
    """`after` has the index of the first sample after each minimum, and `minima` its t and r.

    A passage lasts while the bodies are within R_H, or twice its distance if that is more, and at
    most from one maximum of the separation to the next.
    """
    if not len(after):
        return []
    bounds = [0, *after, len(t)]
    turns = [low + int(r[low:high].argmax()) for low, high in pairwise(bounds)]
    found = []
    for (time, distance), index, (first, last) in zip(minima, after, pairwise(turns), strict=True):
        reach = max(1.0, 2 * distance)
        inward, outward = np.arange(index - 1, first - 1, -1), np.arange(index, last + 1)
        before, later = (_energy_at(reach, r[side], energy[side]) for side in (inward, outward))
        complete = bool(last < len(t) - 1 or r[last] >= reach)
        found.append(Passage(float(time), float(distance), before - later, complete))
    return found


def _energy_at(reach: float, r: Floats, energy: Floats) -> float:
    """Where samples that lead away from a passage get to `reach`, or else at the last of them."""
    return float(np.interp(reach, np.maximum.accumulate(r), energy))


def _doubts(passages: list[Passage], rows: Any, setup: Setup) -> list[str]:
    found, sinks = [], sum(body.sink_radius for body in setup.bodies)
    has_gas = bool(setup.live and setup.live.gas_weight)
    if has_gas and passages and passages[0].distance < sinks:
        found.append(
            f"The sinks overlap in the first passage, as their radii add up to {sinks:.3g} R_H. "
            "The energy lost may depend on sink.radius."
        )
    if len(rows) > 1 and np.diff(rows).min() < MIN_ROWS_PER_PASSAGE:
        found.append(
            "Some passages are only a few rows apart, so their energies are rough and others may "
            "be missing. Lower output.series_interval."
        )
    return found
