"""The lone accretor against radius, and against the wind's Mach number."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bbh.analysis.balances import wind_profile
from bbh.analysis.rates import ESTIMATOR_LABELS, THEORY_LABELS
from bbh.analysis.secular import shown_for
from bbh.figures.plotted_run import PlottedRun, circle_flagged_runs
from bbh.figures.style import COLUMN, GUIDE, in_units
from bbh.scenes.problems.wind import analytic_rates

_THEORY_LINES = {"bondi": "C2:", "hoyle_lyttleton": "C4--", "bhl": "C1-."}
_SPECIFIC_RATE = r"$\dot m/m$ $[G\Sigma_\infty/c_{\rm s}]$"


def profile_figure(run: PlottedRun) -> Figure:
    body = run.setup.bodies[0]
    profile = wind_profile(run.folder, (1, 50))
    figure = Figure(figsize=(COLUMN, 4.9))
    rate, force = figure.subplots(2, sharex=True, height_ratios=[2, 3])

    rate.plot(profile.radii, profile.mdot / body.mass, label="on rings", linewidth=1.4)
    for name, value in run.scene.problem.analytic_mdot().items():
        level = np.full_like(profile.radii, value / body.mass)
        rate.plot(profile.radii, level, _THEORY_LINES[name], label=THEORY_LABELS[name])
    rate.set(ylabel=_SPECIFIC_RATE, title=f"{run.label}\nMach {run.scene.wind.mach:g}")

    for values, label, colour, dashes in (
        (profile.force, "total", "C0", "-"),
        (profile.force_acc, "accretion", "C1", "--"),
        (profile.force_pres, "pressure", "C2", "-."),
        (profile.force_grav, "gravity ($>r$)", "C3", (0, (5, 1, 1, 1, 1, 1))),
    ):
        force.plot(profile.radii, values / body.mass, label=label, color=colour, linestyle=dashes)
    outer = -profile.force_out / body.mass
    force.axhline(outer, color="black", linestyle=":", label=r"$-f_{{\rm out},x}$")
    if not run.why_no_result() and (conserved := run.result.conserved):
        for axes, name in ((rate, "mdot"), (force, "force")):
            mean = conserved[name].value / body.mass
            axes.plot(body.sink_radius, mean, "o", color="black", label="conserved", zorder=4)
    force.set(xscale="log", xlabel=in_units("r", run.setup.units.length))
    force.set_ylabel(r"$f_x$ $[G\Sigma_\infty]$")
    force.xaxis.set_major_formatter("{x:g}")
    for axes in (rate, force):
        axes.axvline(body.sink_radius, linestyle="--", **GUIDE)
        low, high = axes.get_ylim()
        axes.set_ylim(low - 0.05 * (high - low), high + 0.45 * (high - low))
        axes.legend(loc="upper right", ncols=2)
    rate.annotate(r" $r_{\rm s}$", (body.sink_radius, 0.87), xycoords=("data", "axes fraction"))
    figure.align_ylabels()
    return figure


def mach_figure(runs: Sequence[PlottedRun]) -> Figure:
    """Runs that differ in their Mach number alone."""
    figure = Figure(figsize=(COLUMN, 2.9))
    axes = figure.subplots()
    machs = np.array([run.scene.wind.mach for run in runs])
    masses = np.array([run.setup.bodies[0].mass for run in runs])
    estimator = shown_for(run.result for run in runs)[0]
    values, errors = np.array([run.result.at(estimator)["mdot"] for run in runs]).T / masses
    axes.errorbar(machs, values, errors, fmt="o", label=ESTIMATOR_LABELS[estimator], zorder=3)
    circle_flagged_runs(axes, runs, machs, values)

    smooth = np.geomspace(machs.min() / 1.2, machs.max() * 1.2, 100)
    gamma = runs[0].setup.gas.adiabatic_index
    for name, line in _THEORY_LINES.items():
        rates = [analytic_rates(1, mach, gamma)[name] for mach in smooth]
        axes.plot(smooth, rates, line, label=THEORY_LABELS[name])
    axes.set(xscale="log", yscale="log", xlabel="Mach number", ylabel=_SPECIFIC_RATE, xmargin=0)
    axes.set_xticks(machs, [f"{mach:g}" for mach in machs])
    axes.xaxis.minorticks_off()
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "235" else "")
    axes.legend(loc="lower left")
    return figure
