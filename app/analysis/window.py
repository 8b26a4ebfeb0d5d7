"""Which stretch of a run is averaged."""

import math

from bbh.scenes.errors import InputError
from bbh.scenes.timetable import SHORT_RUN_SHARE, Timetable


class NothingToAverage(InputError):
    """The window holds fewer than two rows, as in a run that has only just started."""


def choose_window(
    span: tuple[float, float], times: Timetable, start: float | None, stop: float | None
) -> tuple[tuple[float, float], list[str]]:
    """The window within the series' `span`, and a note on each way it is not as planned."""
    first, last = span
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
    return (float(max(start, first)), float(stop)), notes
