"""A binary's track against time, with the band of the atlas's errors."""

import numpy as np
from matplotlib.figure import Figure

from bbh.evolution.track import BANDED, Track, duration
from bbh.figures.style import COLUMN, legend_entries

LABELS = (r"$a_{\rm b}$ [au]", r"$e_{\rm b}$", r"$q_{\rm b}$", r"$m_{\rm b}$ $[M_\odot]$")


def track_figure(track: Track) -> Figure:
    figure = Figure(figsize=(COLUMN, 5.6), layout="constrained")
    panels = figure.subplots(len(BANDED), sharex=True, height_ratios=[2, 1, 1, 1])
    years, outside = track.columns["time_yr"], track.columns["extrapolated"]
    late = track.merger_range[1]
    last = max(years[-1], late if late < np.inf else 0)
    # The axis begins a little before anything has changed.
    changes = [abs(np.log(track.columns[n] / track.columns[n][0])) for n in BANDED[::3]]
    first = min([*years[np.max(changes, axis=0) > 0.02][:1] / 2, last / 30])
    times = np.geomspace(first, last, 600)
    years = np.maximum(years, min(first, years[1]) / 10)  # zero has no place on the axis
    dashed = outside | np.append(outside[1:], False)
    for axes, name, label in zip(panels, BANDED, LABELS, strict=True):
        values, (low, high) = track.columns[name], track.band(name, times)
        if track.merger_range[0] < late or not np.allclose(low, high):
            shading = {"color": "C0", "alpha": 0.25, "linewidth": 0}
            axes.fill_between(times, low, high, label="the atlas's errors", **shading)
        if not outside.all():
            solid = "within the atlas" if track.columns["inflow_eddington"].any() else "no gas"
            axes.plot(years, np.where(outside, np.nan, values), "C0", label=solid)
        if outside.any():
            beyond = f"extrapolated ({track.rule})"
            axes.plot(years, np.where(dashed, values, np.nan), "C1--", label=beyond)
        axes.set_ylabel(label)
    panels[0].set(xscale="log", yscale="log", xlim=(first, last * (last / first) ** 0.03))
    panels[1].set_ylim(-0.05, min(max(panels[1].get_ylim()[1], 0.3), 1.05))
    panels[2].set_ylim(0, 1.08)
    if (masses := track.columns["mass_msun"])[-1] > 10 * masses[0]:
        panels[3].set_yscale("log")
    elif masses[-1] < 1.1 * masses[0]:
        panels[3].set_ylim(0.95 * masses[0], 1.15 * masses[0])
    panels[3].set_xlabel("$t$ [yr]")
    panels[0].set_title(f"{track.fate.capitalize()} after {duration(years[-1])}", loc="left")
    entries = legend_entries(panels)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=2)
    return figure
