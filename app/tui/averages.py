"""The results over a window of a run, worked out in a worker thread."""

from dataclasses import dataclass, field
from time import thread_time

import numpy as np

from bbh.analysis.secular import Secular, secular
from bbh.analysis.spectrum import periodogram
from bbh.scenes.errors import InputError
from bbh.scenes.timetable import orbit_time
from bbh.store.records import Floats
from bbh.tui.chart import Span
from bbh.tui.reader import Reading

STEPS_ACROSS = 25
"""A key moves an end of the window by whole orbits, about this many times across the run."""


@dataclass(frozen=True)
class Window:
    """An end that is None follows the scene's own window."""

    start: float | None = None
    stop: float | None = None

    def moved(self, shown: Span, reading: Reading, start_by: int, stop_by: int) -> "Window":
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


def average(reading: Reading, window: Window, spectra_of: tuple[str, ...] = ()) -> Averages:
    began = thread_time()
    try:
        result = secular(
            reading.series, reading.scene, reading.times, window.start, window.stop, reading.status
        )
    except InputError as error:
        return Averages(problem=str(error))
    curves = reading.curves
    first, last = np.searchsorted(curves["t"], result.window, side="right")
    rows = slice(first, max(last, first + 2))
    spectra = {
        name: periodogram(curves["t"][rows], curves["dt"][rows], curves[name][rows])
        for name in spectra_of
    }
    return Averages(result, spectra=spectra, cpu_seconds=thread_time() - began)
