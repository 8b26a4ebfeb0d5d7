"""Time averages of rows of uneven length. A row is a mean over its own interval."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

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
    return means | {"t": (edges[:-1] + edges[1:]) / 2}


def integral_to(t: Floats, dt: Floats, values: Floats, times: Floats) -> Floats:
    """The integral of one curve from its start to each of `times`."""
    return np.interp(times, row_edges(t, dt), np.append(0.0, np.cumsum(values * dt)))


def running_mean(t: Floats, dt: Floats, values: Floats, span: float) -> Floats:
    """At each row, the mean over the `span` before it, or over as much as there is."""
    starts = np.maximum(t - span, t[0] - dt[0])
    return (np.cumsum(values * dt) - integral_to(t, dt, values, starts)) / (t - starts)
