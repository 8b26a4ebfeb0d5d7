"""Keeping up with one run. All that touches the disk here is meant for a worker thread."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbh.analysis.averages import integral_to
from bbh.analysis.rates import columns_needed, rates
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup
from bbh.scenes.timetable import Timetable, orbit_time
from bbh.store.buffer import GrowingSeries
from bbh.store.folder import RunFolder
from bbh.store.records import Instant, Series
from bbh.store.status import Status

MEAN_ORBITS = 10
"""The longest span of a running mean, as in the paper's figures."""

_TOTALS = ("mdot", "torque", "force", "edot", "adot")
_PARTS = ("mdot_1", "mdot_2", "_acc", "_pres", "_grav", "_visc")


@dataclass(frozen=True, eq=False)
class Reading:
    """A run at one moment. Later polls leave it as it is, so any thread may hold it."""

    status: Status
    scene: Scene
    setup: Setup
    times: Timetable
    series: Series
    curves: Series
    """`t`, `dt` and what is plotted, by `estimator`, each with its running `<name>_mean`."""
    estimator: str
    frame: Instant | None

    @property
    def rows(self) -> int:
        return len(self.series["t"])


class RunReader:
    """A poll works on the new rows alone, so it costs the same however long the run is."""

    def __init__(self, folder: Path) -> None:
        self._run = RunFolder(folder)
        self._follower = self._run.follow(columns_needed(self._run.scene))
        self._curves = GrowingSeries()
        self._basis = "", 0
        self._last: Reading | None = None

    def poll(self, estimator: str = "paper") -> Reading:
        """The same object as before if nothing has changed."""
        run, last, status = self._run, self._last, self._run.status()
        is_same = last is not None and (last.status, last.estimator) == (status, estimator)
        if last and is_same and not status.is_live:
            return last
        has_grown, frame = self._follower.poll(), run.live_frame()
        if last and is_same and not has_grown and frame is last.frame:
            return last
        series = self._follower.series
        if self._basis != (basis := (estimator, self._follower.rewinds)):
            self._basis, self._curves = basis, GrowingSeries()
        self._curves.append(new_curves(series, self._curves.rows, run.scene, estimator))
        self._last = Reading(
            status,
            run.scene,
            run.setup,
            run.timetable,
            series,
            self._curves.series,
            estimator,
            frame,
        )
        return self._last


def new_curves(series: Series, done: int, scene: Scene, estimator: str) -> Series:
    """The curves from row `done` on. A running mean needs the span before that row too."""
    t, orbit = series["t"], orbit_time(scene)
    first = int(np.searchsorted(t, t[done] - MEAN_ORBITS * orbit)) if done < len(t) else done
    tail = {name: column[first:] for name, column in series.items()}
    t, dt, new = tail["t"], tail["dt"], slice(done - first, None)
    # Whole orbits within the later half of the run, so that the mean soon forgets the transient.
    orbits = np.minimum(t[new] / 2 // orbit, MEAN_ORBITS)
    span = np.where(orbits > 0, orbits * orbit, t[new] / 2)
    curves = {"t": t[new], "dt": dt[new]}
    for name, values in rates(tail, scene, estimator).items():
        if name in _TOTALS or name.endswith(_PARTS):
            curves[name] = curves[f"{name}_mean"] = values[new]
            if len(span):
                before, after = integral_to(t, dt, values, np.array([t[new] - span, t[new]]))
                curves[f"{name}_mean"] = (after - before) / span
    return curves
