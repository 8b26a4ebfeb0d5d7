"""When a run ends, averages, and keeps its snapshots, frames and maps."""

import math
from dataclasses import dataclass

import numpy as np

from bbh.scenes.keys import KeyProblem
from bbh.scenes.orbit import TURN, KeplerOrbit
from bbh.scenes.schema import Scene

KEY_PHASES = {f"phase-{45 * eighth:03}": eighth * TURN / 8 for eighth in (1, 2, 3, 4)}
"""Snapshot labels, and the angle of r_b in the box at each: π/4, π/2, 3π/4 and π."""

WARM_ORBITS = 3
SHORT_RUN_SHARE = 0.6
MAX_FRAMES = 100_000
MAX_ROWS = 20_000_000
SAME_TIME = 1e-9


@dataclass(frozen=True)
class Timetable:
    """All times are on the solver's clock, which reads `start` when the run begins."""

    start: float
    end: float
    average_from: float
    period: float | None
    """P′_b, the orbit's period in the box; None if nothing orbits."""
    snapshots: tuple[tuple[float, str], ...]
    """(time, label) in order of time, ending with "final"."""
    frames: tuple[float, ...]
    maps_from: float | None
    series_interval: float
    notes: tuple[str, ...] = ()
    """What the user should be told about the choices made here."""


def timetable(scene: Scene, start: float = 0.0) -> Timetable:
    """`start` is the time of the state that a run begins from, if it begins from another's."""
    if start > 0:
        scene = warm_started(scene)
    length, transient, notes = scene.time.end, scene.time.average_from, []
    if length <= transient:
        notes.append(
            f"time.end = {length:g} is not past time.average_from = {transient:g}, so the averages "
            f"take the last {SHORT_RUN_SHARE:.0%} of the run, which may not have settled."
        )
        transient = (1 - SHORT_RUN_SHARE) * length
    end = start + length
    orbit = scene.problem.orbit
    known = None if scene.is_live else orbit  # phases and maps need to know the orbit in advance
    snapshots = (*(_last_orbit(known, start, end) if known else ()), (end, "final"))
    maps_span = (scene.value("output.map_orbits") or 0) * known.apparent_period if known else 0
    return Timetable(
        start=start,
        end=end,
        average_from=start + transient,
        period=orbit.apparent_period if orbit else None,
        snapshots=snapshots,
        frames=_frames(scene, start, end, [time for time, _ in snapshots]),
        maps_from=max(start, end - maps_span) if maps_span else None,
        series_interval=scene.output.series_interval,
        notes=tuple(notes),
    )


def warm_started(scene: Scene) -> Scene:
    """The scene for a run that begins from another's state, and so has a short transient."""
    if "time.average_from" in scene.user_keys:
        return scene
    return scene.replaced({"time.average_from": WARM_ORBITS * orbit_time(scene)})


def orbit_time(scene: Scene) -> float:
    """What the output keys call an orbit: P′_b, or a unit of time if nothing orbits."""
    return orbit.apparent_period if (orbit := scene.problem.orbit) else 1.0


def check_outputs(scene: Scene) -> None:
    output = scene.output
    frames = output.frames_per_orbit * min(output.frame_orbits, scene.time.end / orbit_time(scene))
    if frames > MAX_FRAMES:
        raise KeyProblem(
            "output.frame_orbits",
            f"The run would keep {frames:,.0f} frames; the limit is {MAX_FRAMES:,}. "
            "Lower output.frame_orbits or output.frames_per_orbit.",
        )
    if (rows := scene.time.end / output.series_interval) > MAX_ROWS:
        raise KeyProblem(
            "output.series_interval",
            f"The series would have {rows:,.0f} rows; the limit is {MAX_ROWS:,}. "
            "Raise output.series_interval or lower time.end.",
        )


def _frames(scene: Scene, start: float, end: float, snapshots: list[float]) -> tuple[float, ...]:
    """Multiples of the cadence, so that the frames of an extended run fall in step."""
    if scene.output.frames_per_orbit == 0:
        return ()
    cadence = orbit_time(scene) / scene.output.frames_per_orbit
    first = max(start, end - scene.output.frame_orbits * orbit_time(scene))
    low, high = (math.floor((time + SAME_TIME) / cadence) + 1 for time in (first, end))
    times = np.arange(low, high) * cadence
    for snapshot in snapshots:  # else the solver would step across a rounding error
        times[abs(times - snapshot) < 2 * SAME_TIME] = snapshot
    return tuple(times.tolist())


def _last_orbit(orbit: KeplerOrbit, start: float, end: float) -> list[tuple[float, str]]:
    times = {label: _last_passage(orbit, phase, end) for label, phase in KEY_PHASES.items()}
    if orbit.eccentricity > 0:
        times["pericentre"] = end - end % TURN
        times["apocentre"] = end - (end - TURN / 2) % TURN
    return sorted(
        (time if time < end - SAME_TIME else end, label)
        for label, time in times.items()
        if time > start + SAME_TIME
    )


def _last_passage(orbit: KeplerOrbit, phase: float, end: float) -> float:
    """The last time up to `end` at which r_b points along `phase`.

    Near apocentre a very eccentric binary may turn backwards in the box, so this brackets the
    passage on finer and finer grids.
    """
    low, high = end - 2 * orbit.apparent_period, end
    for _ in range(5):
        times = np.linspace(low, high, 513)
        turns = np.floor((orbit.at(times).angle - phase) / TURN)
        last = np.flatnonzero(np.diff(turns))[-1]
        low, high = times[last], times[last + 1]
    return float(high)
