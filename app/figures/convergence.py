"""The figure of `bbh converge`: each result against the finest cell, and where it leads."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bbh.analysis.convergence import Answer, order_text
from bbh.analysis.extrapolation import FITTED_MESHES
from bbh.analysis.summary import title
from bbh.figures.style import COLUMN, axis_label, legend_entries, literal
from bbh.scenes.problems.binary import QUANTITIES
from bbh.scenes.schema import Scene

SHOWN = ("l0", "mdot", "edot")


def convergence_figure(answer: Answer, scene: Scene) -> Figure:
    figure = Figure(figsize=(COLUMN, 5.0), layout="constrained")
    panels = figure.subplots(len(SHOWN), sharex=True)
    meshes = answer.of("mesh")
    spacings = np.array([1 / run.size for run in meshes])
    for axes, name in zip(panels, SHOWN, strict=True):
        values, errors = np.array([run.results[name] for run in meshes]).T
        axes.errorbar(spacings, values, errors, fmt="o", color="C0", label="meshes")
        for run in answer.of("box")[-1:]:
            value, error = run.results[name]
            marks = {"color": "C1", "markerfacecolor": "white", "label": f"box of {run.size:g}"}
            axes.errorbar(spacings[0], value, error, fmt="s", **marks)
        if (limit := answer.limit(name)).order:
            _draw_fit(axes, answer, name, spacings[-FITTED_MESHES:][0])
            axes.set_title(f"order {order_text(limit)}", loc="right", fontsize="small", pad=2)
        if math.isfinite((estimate := answer.estimates[name]).error):
            axes.errorbar(0, estimate.value, estimate.error, fmt="D", color="k", label="answer")
        axes.set_ylabel(axis_label(QUANTITIES[name], mean=True))
    panels[-1].set_xlabel(r"$\Delta x/a_{\rm b}$")
    panels[-1].set_xlim(-0.06 * spacings[0], 1.06 * spacings[0])
    figure.suptitle(literal(title(scene)))
    entries = legend_entries(panels)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3)
    return figure


def _draw_fit(axes: Axes, answer: Answer, name: str, coarsest: float) -> None:
    """In the first box, with a band of one error."""
    spacings = coarsest * np.linspace(1e-4, 1, 40) ** 2  # a low order bends most near zero
    fits = [answer.limit(name, 1 / spacing) for spacing in spacings]
    values, errors = np.array([(x.value, math.hypot(x.statistical, x.mesh)) for x in fits]).T
    axes.plot(spacings, values, "C0--", linewidth=0.8)
    axes.fill_between(spacings, values - errors, values + errors, color="C0", alpha=0.15, lw=0)
