"""A circumbinary disc's eccentricity, the turning of its apsis, and the torque that it exerts."""

import math

from matplotlib.figure import Figure

from bbh.analysis.averages import RUNNING_ORBITS, running_mean
from bbh.analysis.rates import rates
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import COLUMN, axis_label


def cavity_figure(run: PlottedRun) -> Figure:
    """Running means, as each orbit's streams would hide the trends."""
    t, dt, results = run.series["t"], run.series["dt"], run.result.quantities
    curves = rates(run.series, run.scene, run.result.shown[0])
    mean = {n: running_mean(t, dt, curves[n], RUNNING_ORBITS * math.tau) for n in curves}
    shown = {
        axis_label(results["mdot"]): mean["mdot"],
        axis_label(results["l0"]): mean["torque"] / mean["mdot"].clip(mean["mdot"][-1] / 20),
        axis_label(results["cavity_e"]): mean["cavity_e"],
        "apsis [turns]": (curves["cavity_apsis"] - curves["cavity_apsis"][-1]) / math.tau,
    }
    figure = Figure(figsize=(COLUMN, 5.4))
    panels = figure.subplots(len(shown), sharex=True)
    # While the disc is still round, its apsis means nothing.
    is_eccentric = mean["cavity_e"] > mean["cavity_e"].max() / 4
    for axes, (label, values) in zip(panels, shown.items(), strict=True):
        rows = is_eccentric if axes is panels[-1] else t > 0.05 * t[-1]
        axes.plot(t[rows] / math.tau, values[rows], linewidth=0.9)
        axes.axvspan(*(end / math.tau for end in run.result.window), color="0.93", zorder=0)
        axes.set_ylabel(label)
    panels[0].set_title(run.label)
    panels[-1].set(xlabel="orbits", xlim=(0, t[-1] / math.tau))
    figure.align_ylabels()
    return figure
