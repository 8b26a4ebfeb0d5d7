"""A binary's track against time, with the band of the atlas's errors inside and beyond its runs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bbh.evolution.equations import MEASURED_LAW
from bbh.figures.style import COLUMN, legend_entries
from bbh.scenes.setup import Floats

PANELS = {
    "separation_au": r"$a_{\rm b}$ [au]",
    "eccentricity": r"$e_{\rm b}$",
    "mass_ratio": r"$q_{\rm b}$",
    "mass_msun": r"$m_{\rm b}$ $[M_\odot]$",
}


def track_figure(
    columns: Mapping[str, Any],
    band: Callable[[str, Floats], Floats],
    merger_range: tuple[float, float],
    rule: str,
    title: str,
) -> Figure:
    figure = Figure(figsize=(COLUMN, 5.6), layout="constrained")
    panels = figure.subplots(len(PANELS), sharex=True, height_ratios=[2, 1, 1, 1])
    years, outside = columns["time_yr"], columns["extrapolated"]
    late = merger_range[1]
    last = max(years[-1], late if late < np.inf else 0)
    # The axis begins a little before anything has changed.
    changes = [abs(np.log(columns[n] / columns[n][0])) for n in ("separation_au", "mass_msun")]
    first = min([*years[np.max(changes, axis=0) > 0.02][:1] / 2, last / 30])
    times = np.geomspace(first, last, 600)
    years = np.maximum(years, min(first, years[1]) / 10)  # zero has no place on the axis
    dashed = outside | np.append(outside[1:], False)
    for axes, (name, label) in zip(panels, PANELS.items(), strict=True):
        values, (low, high) = columns[name], band(name, times)
        if merger_range[0] < late or not np.allclose(low, high):
            shading = {"color": "C0", "alpha": 0.25, "linewidth": 0}
            axes.fill_between(times, low, high, label="68%, extrapolation included", **shading)
        if not outside.all():
            solid = "within the atlas" if columns["inflow_eddington"].any() else "no gas"
            axes.plot(years, np.where(outside, np.nan, values), "C0", label=solid)
        if outside.any():
            beyond = f"extrapolated ({rule}{' law' * (rule == MEASURED_LAW)})"
            axes.plot(years, np.where(dashed, values, np.nan), "C1--", label=beyond)
        axes.set_ylabel(label)
    panels[0].set(xscale="log", yscale="log", xlim=(first, last * (last / first) ** 0.03))
    panels[1].set_ylim(-0.05, min(max(panels[1].get_ylim()[1], 0.3), 1.05))
    panels[2].set_ylim(0, 1.08)
    masses = columns["mass_msun"]
    if (heaviest := max(masses[-1], band("mass_msun", times)[1, -1])) > 10 * masses[0]:
        panels[3].set_yscale("log")
    elif heaviest < 1.1 * masses[0]:
        panels[3].set_ylim(0.95 * masses[0], 1.15 * masses[0])
    panels[3].set_xlabel("$t$ [yr]")
    panels[0].set_title(title, loc="left")
    entries = legend_entries(panels)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=2)
    return figure
