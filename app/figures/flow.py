"""Density with streamlines, at three zooms."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from bbh.analysis.grids import Grid, patch_grids, sample
from bbh.figures.plotted_run import PlottedRun
from bbh.figures.style import PAGE, length_label
from bbh.scenes.setup import Body
from bbh.scenes.timetable import KEY_PHASES
from bbh.store.contents import Floats
from bbh.store.outputs import LAST_GOOD

Extent = tuple[float, float, float, float]

DENSITY_COLOURS = "magma"
MARK_COLOUR = "#56E0FF"
PHASE_TITLES = dict(
    zip(KEY_PHASES, ("phase π/4", "phase π/2", "phase 3π/4", "phase π"), strict=True)
)
APSIS_TITLES = {"pericentre": "pericentre", "apocentre": "apocentre"}


def density_figure(run: PlottedRun) -> Figure:
    """At the key phases; a lone body, or a run too short to reach them, at its end."""
    if LAST_GOOD in run.snapshots:
        return _panels(run, {LAST_GOOD: ""})
    phases = {label: title for label, title in PHASE_TITLES.items() if label in run.snapshots}
    return _panels(run, phases or {run.folder.snapshots[-1].label: ""})


def apsides_figure(run: PlottedRun) -> Figure:
    return _panels(run, {k: title for k, title in APSIS_TITLES.items() if k in run.snapshots})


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


def density_bar(figure: Figure, axes: Sequence[Axes], label: str, **placing: object) -> None:
    image = axes[0].images[0]
    bar = figure.colorbar(image, ax=list(axes), label=label, **placing)  # type: ignore[arg-type]
    low, high = image.get_clim()
    steps = (1,) if high > 300 * low else (1, 2, 5)
    bar.locator = LogLocator(subs=steps) if high > 6 * low else MaxNLocator(5, steps=[1, 2, 5])
    bar.formatter = StrMethodFormatter("{x:g}")
    bar.minorformatter = NullFormatter()


def mark_sinks(axes: Axes, bodies: Sequence[Body], positions: Floats, colour: str) -> None:
    for body, (x, y) in zip(bodies, positions, strict=True):
        axes.add_patch(Circle((x, y), body.sink_radius, fill=False, color=colour, lw=0.7, zorder=4))


def _zooms(run: PlottedRun) -> list[Extent]:
    """The whole box, and the widest and the closest of the views that stand still."""
    setup = run.folder.setup
    (x, y), box = setup.mesh.origin + setup.mesh.size / 2, float(min(setup.mesh.size)) / 2
    wide, *_, close = (zoom.half_width for zoom in setup.zooms.values() if zoom.follows is None)
    return [(x - box, x + box, y - box, y + box), square(min(wide, box)), square(min(close, box))]


def _panels(run: PlottedRun, titles: Mapping[str, str]) -> Figure:
    """A row for each zoom and a column for each snapshot; a single snapshot lies on its side."""
    zooms, count = _zooms(run), len(titles)
    instants = [run.snapshots[label].read() for label in titles]
    grids = [patch_grids(instant.patches) for instant in instants]
    if count == 1:
        figure = Figure(figsize=(PAGE, 3.05))
        axes = figure.subplots(1, 3, squeeze=False).T
        placing = {"location": "bottom", "aspect": 18, "pad": 0.02}
        figure.suptitle(f"{run.label}, $t$ = {instants[0].time:.4g}")
    else:
        figure = Figure(figsize=(1.2 + (PAGE - 1.2) * count / 4, 5.45))
        axes = figure.subplots(3, count, sharey="row")
        placing = {"aspect": 14, "pad": 0.015, "shrink": 0.95}
        figure.suptitle(run.label)
        for panel, title, instant in zip(axes[0], titles.values(), instants, strict=True):
            panel.set_title(f"{title}, $t$ = {instant.time:.1f}")

    for row, extent in zip(axes, zooms, strict=True):
        pictures = [sample(_field(nest, 0), *pixels(extent)) for nest in grids]
        scale = density_scale(pictures)
        for panel, picture, nest, instant in zip(row, pictures, grids, instants, strict=True):
            _flow(panel, picture, scale, nest, extent)
            if extent is zooms[-1]:
                setup = run.folder.setup
                positions = setup.motion.at(np.array([instant.time])).position[0]
                mark_sinks(panel, setup.bodies, positions, MARK_COLOUR)
            elif hill := run.folder.setup.hill_radius:
                panel.add_patch(
                    Circle((0, 0), hill, fill=False, color=MARK_COLOUR, lw=0.8, ls="--", zorder=4)
                )
            if count == 1 or extent is zooms[-1]:
                panel.set_xlabel(length_label("x", run.scene))
        if count > 1 or extent is zooms[0]:
            row[0].set_ylabel(length_label("y", run.scene))
        density_bar(figure, row, r"$\Sigma/\Sigma_\infty$", **placing)
    return figure


def _field(grids: Sequence[Grid], which: int | slice) -> list[Grid]:
    return [Grid(grid.origin, grid.spacing, grid.values[which]) for grid in grids]


def _flow(axes: Axes, density: Floats, scale: Normalize, grids: list[Grid], extent: Extent) -> None:
    axes.imshow(density, extent=extent, norm=scale, cmap=DENSITY_COLOURS)
    x, y = pixels(extent, 160)
    u, v = sample(_field(grids, slice(1, 3)), x, y)
    lines = axes.streamplot(
        x[0], y[:, 0], u, v, density=0.7, color=(1, 1, 1, 0.6), linewidth=0.35, arrowsize=0.4
    )
    lines.lines.set_capstyle("butt")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.tick_params(color="white")
    axes.locator_params(nbins=4)
