"""Density with streamlines, at three zooms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from bbh.analysis.measurement import fixed
from bbh.analysis.summary import PHASE_TITLES
from bbh.analysis.ticks import colour_bar_ticks
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import PAGE, in_units
from bbh.scenes.setup import Body
from bbh.store.contents import Floats
from bbh.store.grids import Grid, patch_grids, sample
from bbh.store.outputs import LAST_GOOD

Extent = tuple[float, float, float, float]

DENSITY_COLOURS = "magma"
MARK_COLOUR = "#56E0FF"
BAR_DIGITS = 26
"""How many digits fit along the shortest colour bar."""
APSIDES = ("pericentre", "apocentre")


def density_figure(run: PlottedRun) -> Figure:
    """At the key phases; a lone body, or a run too short to reach them, at its end."""
    if LAST_GOOD in run.snapshots:
        return _panels(run, {LAST_GOOD: ""})
    phases = {k: f"phase {title}" for k, title in PHASE_TITLES.items() if k in run.snapshots}
    return _panels(run, phases or {run.folder.snapshots[-1].label: ""})


def apsides_figure(run: PlottedRun) -> Figure:
    return _panels(run, {apsis: apsis for apsis in APSIDES if apsis in run.snapshots})


def square(half_width: float) -> Extent:
    return -half_width, half_width, -half_width, half_width


def pixels(extent: Extent, count: int = 400) -> tuple[Floats, Floats]:
    """The centres of a picture's pixels, as a row of x and a column of y."""
    steps = (np.arange(count) + 0.5) / count
    left, right, bottom, top = extent
    return left + (right - left) * steps[None, :], bottom + (top - bottom) * steps[:, None]


def density_scale(pictures: Sequence[Floats]) -> LogNorm:
    """A range that the emptied sinks do not stretch."""
    values = np.concatenate([picture[np.isfinite(picture)] for picture in pictures])
    low, high = np.percentile(values[values > 1e-3 * np.median(values)], [1.5, 99.9])
    return LogNorm(low, max(high, 1.05 * low))


def density_bar(figure: Figure, axes: Sequence[Axes], label: str, **placing: Any) -> None:
    bar = figure.colorbar(image := axes[0].images[0], ax=list(axes), label=label, **placing)
    ticks = colour_bar_ticks(image.get_clim(), BAR_DIGITS)
    bar.set_ticks(list(ticks), labels=list(ticks.values()))
    bar.minorticks_off()


def mark_sinks(axes: Axes, bodies: Sequence[Body], positions: Floats, colour: str) -> None:
    for body, (x, y) in zip(bodies, positions, strict=True):
        axes.add_patch(Circle((x, y), body.sink_radius, fill=False, color=colour, lw=0.7, zorder=4))


def _zooms(run: PlottedRun) -> list[Extent]:
    """The whole box, and the widest and the closest of the views that stand still."""
    setup = run.setup
    (x, y), box = setup.mesh.origin + setup.mesh.size / 2, float(min(setup.mesh.size)) / 2
    fixed = [min(zoom.half_width, box) for zoom in setup.zooms.values() if zoom.follows is None]
    wide = fixed[0] if fixed else box / 2
    close = fixed[-1] if len(fixed) > 1 else wide / 4
    return [(x - box, x + box, y - box, y + box), square(wide), square(close)]


def _panels(run: PlottedRun, titles: Mapping[str, str]) -> Figure:
    """A row for each zoom and a column for each snapshot; a single snapshot lies on its side."""
    zooms, count = _zooms(run), len(titles)
    instants = [run.snapshots[label].read() for label in titles]
    if count == 1:
        figure = Figure(figsize=(PAGE, 3.05))
        axes = figure.subplots(1, 3, squeeze=False).T
        placing = {"location": "bottom", "aspect": 16, "pad": 0.02, "shrink": 0.85}
        figure.suptitle(f"{run.label}, $t$ = {instants[0].time:.4g}")
    else:
        figure = Figure(figsize=(1.2 + (PAGE - 1.2) * count / 4, 5.45))
        axes = figure.subplots(3, count, sharey="row")
        placing = {"aspect": 14, "pad": 0.015, "shrink": 0.95}
        figure.suptitle(run.label)
        for panel, title, instant in zip(axes[0], titles.values(), instants, strict=True):
            panel.set_title(f"{title}, $t$ = {fixed(instant.time, 1)}")

    for row, extent in zip(axes, zooms, strict=True):
        pictures = [sample(patch_grids(now.patches, 0), *pixels(extent)) for now in instants]
        scale = density_scale(pictures)
        for panel, picture, instant in zip(row, pictures, instants, strict=True):
            _flow(panel, picture, scale, patch_grids(instant.patches, slice(1, 3)), extent)
            if extent is zooms[-1]:
                positions = run.setup.motion.at(np.array([instant.time])).position[0]
                mark_sinks(panel, run.setup.bodies, positions, MARK_COLOUR)
            elif hill := run.setup.hill_radius:
                dashed = Circle((0, 0), hill, fill=False, color=MARK_COLOUR, lw=0.8, ls="--")
                panel.add_patch(dashed).set_zorder(4)
            if count == 1 or extent is zooms[-1]:
                panel.set_xlabel(in_units("x", run.setup.units.length))
        if count > 1 or extent is zooms[0]:
            row[0].set_ylabel(in_units("y", run.setup.units.length))
        density_bar(figure, row, r"$\Sigma/\Sigma_\infty$", **placing)
    return figure


def _flow(axes: Axes, density: Floats, scale: Normalize, flow: list[Grid], extent: Extent) -> None:
    axes.imshow(density, extent=extent, norm=scale, cmap=DENSITY_COLOURS)
    x, y = pixels(extent, 160)
    u, v = sample(flow, x, y)
    lines = axes.streamplot(
        x[0], y[:, 0], u, v, density=0.7, color=(1, 1, 1, 0.6), linewidth=0.35, arrowsize=0.4
    )
    lines.lines.set_capstyle("butt")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.tick_params(color="white")
    axes.locator_params(nbins=4)
