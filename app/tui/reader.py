"""Keeping up with one run: its curves, and its results over a window. For a worker thread."""

from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic, thread_time
from typing import NamedTuple

import numpy as np

from bbh.analysis.averages import RUNNING_ORBITS, integral_to
from bbh.analysis.encounter import Outcome, is_encounter, outcome_of
from bbh.analysis.rates import estimators_in, rates
from bbh.analysis.secular import Secular, columns_to_read, secular
from bbh.analysis.spectrum import periodogram
from bbh.scenes.errors import InputError
from bbh.scenes.paths import Paths, body_curves
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup
from bbh.scenes.timetable import Timetable, orbit_time
from bbh.store.contents import LIVE_COLUMNS, Floats, Instant, Series
from bbh.store.folder import RunFolder
from bbh.store.series import GrowingSeries
from bbh.store.status import Status

BLOCK_ROWS = 64
THIN_FROM_ROWS = 1000 * BLOCK_ROWS
"""From here on a block is narrower than a dot in a plot of the whole run."""

_PARTS = ("mdot_1", "mdot_2", "_acc", "_pres", "_grav", "_visc")

STEPS_ACROSS = 25
"""A key moves an end of the window by whole orbits, about this many times across the run."""


@dataclass(frozen=True, eq=False)
class Reading:
    """A run at one moment. Later polls leave it as it is, so any thread may hold it."""

    run: RunFolder
    status: Status
    scene: Scene
    setup: Setup
    times: Timetable
    series: Series
    curves: Series
    """`t`, `dt` and what is plotted, by `estimator`, each with its running `<name>_mean`.

    Live bodies add each of their `body_curves`, as `body_<name>`.
    """
    blocks: Series
    """The same with only the lowest and highest value of each whole block of rows."""
    estimator: str
    frame: Instant | None

    @property
    def rows(self) -> int:
        return len(self.series["t"])

    def thinned(self, name: str) -> Floats:
        """A curve for a plot of the whole run: fewer points if it is long, but every peak."""
        if self.rows < THIN_FROM_ROWS:
            return self.curves[name]
        whole = self.rows // BLOCK_ROWS * BLOCK_ROWS
        return np.append(self.blocks[name], self.curves[name][whole:])


class RunReader:
    """A poll works on the new rows alone, so it costs the same however long the run is."""

    def __init__(self, folder: Path) -> None:
        self._run = RunFolder(folder)
        live = LIVE_COLUMNS if self._run.setup.live else ()
        self._follower = self._run.follow(list({*columns_to_read(self._run), *live}))
        self.estimators = estimators_in(self._run.description.columns, self._run.scene)
        self._curves, self._blocks = GrowingSeries(), GrowingSeries()
        self._basis = "", 0
        self._frame_due = 0.0
        self._last: Reading | None = None

    def poll(self, estimator: str = "", frame_seconds: float = 5.0) -> Reading:
        """The same object as before if nothing has changed. A frame serves `frame_seconds`."""
        estimator = estimator or self.estimators[0]
        run, last, status = self._run, self._last, self._run.status()
        is_same = last is not None and (last.status, last.estimator) == (status, estimator)
        if last and is_same and not status.is_live:
            return last
        has_grown, frame = self._follower.poll(), last.frame if last else None
        if status.state != "running" or monotonic() >= self._frame_due:
            frame, self._frame_due = run.live_frame(), monotonic() + frame_seconds
        if last and is_same and not has_grown and frame is last.frame:
            return last
        series = self._follower.series
        if self._basis != (basis := (estimator, self._follower.rewinds)):
            self._basis, self._curves, self._blocks = basis, GrowingSeries(), GrowingSeries()
        self._curves.append(new_curves(series, self._curves.rows, run.scene, estimator))
        done, whole = self._blocks.rows // 2, self._curves.rows // BLOCK_ROWS
        if whole > done:
            rows = slice(done * BLOCK_ROWS, whole * BLOCK_ROWS)
            self._blocks.append({n: _extremes(y[rows]) for n, y in self._curves.series.items()})
        curves, blocks = self._curves.series, self._blocks.series
        self._last = Reading(
            run,
            status,
            run.scene,
            run.setup,
            run.timetable,
            series,
            curves,
            blocks,
            estimator,
            frame,
        )
        return self._last


def _extremes(values: Floats) -> Floats:
    blocks = values.reshape(-1, BLOCK_ROWS)
    return np.column_stack([blocks.min(axis=1), blocks.max(axis=1)]).ravel()


def new_curves(series: Series, done: int, scene: Scene, estimator: str) -> Series:
    """The curves from row `done` on. A running mean needs the span before that row too."""
    t, orbit = series["t"], orbit_time(scene)
    first = int(np.searchsorted(t, t[done] - RUNNING_ORBITS * orbit)) if done < len(t) else done
    tail = {name: column[first:] for name, column in series.items()}
    t, dt, new = tail["t"], tail["dt"], slice(done - first, None)
    # Whole orbits within the later half of the run, so that the mean soon forgets the transient.
    orbits = np.minimum(t[new] / 2 // orbit, RUNNING_ORBITS)
    span = np.where(orbits > 0, orbits * orbit, t[new] / 2)
    curves = {"t": t[new], "dt": dt[new]}
    for name, values in rates(tail, scene, estimator).items():
        if any(name in pair for pair in scene.problem.plotted) or name.endswith(_PARTS):
            curves[name] = curves[f"{name}_mean"] = values[new]
            if len(span):
                before, after = integral_to(t, dt, values, np.array([t[new] - span, t[new]]))
                curves[f"{name}_mean"] = (after - before) / span
    if scene.is_live and scene.problem.bodies:
        bodies = Paths.of(tail).rows(new).bodies
        curves |= {f"body_{n}": y for n, y in body_curves(bodies, scene.problem.frame()).items()}
    return curves


class Window(NamedTuple):
    """An end that is None follows the scene's own window."""

    start: float | None = None
    stop: float | None = None

    def moved(
        self, shown: tuple[float, float], reading: Reading, start_by: int, stop_by: int
    ) -> "Window":
        """With one end moved, unless it would pass the other. `shown` is the window in effect."""
        last, orbit = float(reading.series["t"][-1]), orbit_time(reading.scene)
        step = last / STEPS_ACROSS
        step = orbit * round(step / orbit) or step
        start = max((shown[0] if self.start is None else self.start) + start_by * step, 0.0)
        stop = (last if self.stop is None else min(self.stop, last)) + stop_by * step
        if stop - start < step / 2:
            return self
        return Window(start, stop if stop < last - step / 2 else None)


@dataclass(frozen=True, eq=False)
class Averages:
    result: Secular | None = None
    problem: str = ""
    """Why there is no result."""
    spectra: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    cpu_seconds: float = 0.0
    outcome: Outcome | None = None
    """An encounter's, which has no `result`."""


def average(reading: Reading, window: Window, spectra_of: tuple[str, ...] = ()) -> Averages:
    began = thread_time()
    try:
        if is_encounter(reading.scene):
            outcome = outcome_of(reading.run, series=reading.series)
            return Averages(outcome=outcome, cpu_seconds=thread_time() - began)
        result = secular(reading.series, reading.scene, reading.times, *window, reading.status)
    except InputError as error:
        return Averages(problem=str(error))
    curves = reading.curves
    first, last = np.searchsorted(curves["t"], result.window, side="right")
    rows = slice(first, max(last, first + 2))
    t, dt = curves["t"][rows], curves["dt"][rows]
    spectra = {name: periodogram(t, dt, curves[name][rows]) for name in spectra_of}
    return Averages(result, spectra=spectra, cpu_seconds=thread_time() - began)
