"""Time averages of rows of uneven length. A row is a mean over its own interval."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from bbh.scenes.errors import InputError
from bbh.scenes.timetable import SHORT_RUN_SHARE, Timetable
from bbh.store.contents import Floats

Columns = Mapping[str, Floats]

RUNNING_ORBITS = 10
"""The span of a running mean, as in the paper's figures."""


def row_edges(t: Floats, dt: Floats) -> Floats:
    """The n + 1 times that bound n rows."""
    return np.append(t[0] - dt[0], t)


def interval_means(series: Columns, names: Iterable[str], edges: Floats) -> dict[str, Floats]:
    """The exact means of some columns over a few intervals; a row that an edge cuts is shared."""
    bounds = row_edges(series["t"], series["dt"])
    means = {name: np.empty((len(edges) - 1, *series[name].shape[1:])) for name in names}
    for index, (start, stop) in enumerate(pairwise(edges)):
        first = max(int(np.searchsorted(bounds, start, side="right")) - 1, 0)
        last = min(int(np.searchsorted(bounds, stop)), len(bounds) - 1)
        weights = np.diff(np.clip(bounds[first : last + 1], start, stop)) / (stop - start)
        for name, mean in means.items():
            rows = series[name][first:last]
            mean[index] = (weights @ rows.reshape(len(rows), -1)).reshape(rows.shape[1:])
    return means


def integral_to(t: Floats, dt: Floats, values: Floats, times: Floats) -> Floats:
    """The integral of one curve from its start to each of `times`."""
    return np.interp(times, row_edges(t, dt), np.append(0.0, np.cumsum(values * dt)))


def running_mean(t: Floats, dt: Floats, values: Floats, span: float) -> Floats:
    """At each row, the mean over the `span` before it, or over as much as there is."""
    starts = np.maximum(t - span, t[0] - dt[0])
    return (np.cumsum(values * dt) - integral_to(t, dt, values, starts)) / (t - starts)


class NothingToAverage(InputError):
    """The window holds fewer than two rows, as in a run that has only just started."""


def choose_window(
    series: Columns, times: Timetable, start: float | None, stop: float | None
) -> tuple[tuple[float, float], slice, list[str]]:
    """The window, its rows, and a note on each way in which it is not as planned."""
    if len(t := series["t"]) < 2:
        raise NothingToAverage("The run has recorded too little to average; let it run further.")
    first, last = t[0] - series["dt"][0], t[-1]
    for option, value in (("--from", start), ("--to", stop)):
        if value is not None and not math.isfinite(value):
            raise InputError(f"{option} must be a finite time, not {value}.")
    if start is not None and stop is not None and start >= stop:
        raise InputError(f"--from ({start:g}) must be earlier than --to ({stop:g}).")
    if (start is not None and start >= last) or (stop is not None and stop <= first):
        raise NothingToAverage(
            f"The series runs from t = {first:g} to {last:g}; choose a window that overlaps it."
        )

    notes: list[str] = []
    if stop is not None and stop > last:
        notes.append(f"The series ends at t = {last:g}, and so does the window.")
    unfinished = stop is None and last < times.end * (1 - 1e-12)
    stop = last if stop is None else min(stop, last)
    if start is None:
        start = times.average_from
        if stop <= start + (times.period or 0) * unfinished:
            notes.append(
                f"The window of the scene begins at t = {start:g}; this is the mean over the last "
                f"{SHORT_RUN_SHARE:.0%} up to t = {stop:g}, which may hold the transient."
            )
            start = stop - SHORT_RUN_SHARE * (stop - first)
        else:
            notes += times.notes
    start, stop = float(max(start, first)), float(stop)
    rows = slice(np.searchsorted(t, start, side="right"), np.searchsorted(t, stop) + 1)
    if len(t[rows]) < 2:
        raise NothingToAverage(f"The window t = {start:g} to {stop:g} is within one row; widen it.")
    return (start, stop), rows, notes
