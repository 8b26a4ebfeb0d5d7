"""Density with streamlines, at three zooms: face on, or for a 3D run also edge on."""

from collections.abc import Callable, Mapping, Sequence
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
from bbh.scenes.pair import centre_of_mass, relative
from bbh.scenes.paths import Paths, are_meeting, hill_circles
from bbh.scenes.setup import Body, BodyStates, Setup, Zoom
from bbh.store.conserved import sample_volume
from bbh.store.contents import Floats, Instant
from bbh.store.grids import patch_grids, sample
from bbh.store.outputs import LAST_GOOD, StoredFrame
from bbh.store.planes import normalised

Extent = tuple[float, float, float, float]
Sampler = Callable[[Floats, Floats], Floats]
"""The density and the velocity to the right and up, at places in a panel."""

VERTICAL = "vertical"
"""The plane that holds the z axis's direction and the bodies."""
DENSITY_COLOURS = "magma"
MARK_COLOUR = "#56E0FF"
BAR_DIGITS = 26
"""How many digits fit along the shortest colour bar."""
PATH_COLOURS = ("#56E0FF", "#8CFF8C")
APPROACH = 0.8
"""As a share of the time to the first passage."""
PLANE_TITLES = {"xy": "midplane", "column": "column", VERTICAL: "edge on"}
APSIDES = ("pericentre", "apocentre")


def density_figure(run: PlottedRun, plane: str = "xy") -> Figure:
    """At the key phases; a run that has none at its end, and an encounter at its passage too."""
    if LAST_GOOD in run.snapshots:
        return _panels(run, {"": run.snapshots[LAST_GOOD]}, plane)
    phases = {f"phase {t}": run.snapshots[k] for k, t in PHASE_TITLES.items() if k in run.snapshots}
    passage = {} if plane == VERTICAL else _first_passage(run)  # frames hold no volume
    return _panels(run, phases or passage | {"end": run.folder.snapshots[-1]}, plane)


def _first_passage(run: PlottedRun) -> dict[str, StoredFrame]:
    """Of two bodies that meet: the frames nearest to it and to the approach, if there are any."""
    if not are_meeting(run.scene) or not (frames := run.folder.frames):
        return {}
    times, passages = np.array([frame.time for frame in frames]), run.series["passage_time"]
    if not passages.any() or not times[0] < (first := passages[passages > 0][0]) < times[-1]:
        return {}
    wanted = {"approach": APPROACH * first, "first passage": first}
    return {title: frames[abs(times - time).argmin()] for title, time in wanted.items()}


def apsides_figure(run: PlottedRun) -> Figure:
    return _panels(
        run, {apsis: run.snapshots[apsis] for apsis in APSIDES if apsis in run.snapshots}
    )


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


def _zooms(run: PlottedRun, plane: str) -> list[tuple[Extent, bool]]:
    """The box, and the widest and closest views of all bodies, each with whether it moves."""
    setup = run.setup
    (x, y), box = setup.mesh.origin + setup.mesh.size / 2, float(min(setup.mesh.size)) / 2
    views = [zoom for zoom in setup.zooms.values() if not isinstance(zoom.follows, int)]
    wide = views[0] if views else Zoom(box / 2)
    close = views[-1] if len(views) > 1 else Zoom(min(wide.half_width, box) / 4, wide.follows)
    if setup.live:  # they may have left the origin
        close = close._replace(follows="pair")
    closer = [(square(min(half, box)), follows == "pair") for half, follows in (wide, close)]
    if plane == VERTICAL:
        return [((x - box, x + box, -box, box), bool(setup.live)), *closer]
    return [((x - box, x + box, y - box, y + box), False), *closer]


def _panels(run: PlottedRun, titles: Mapping[str, StoredFrame], plane: str = "xy") -> Figure:
    """A row for each zoom and a column for each snapshot; a single snapshot lies on its side."""
    zooms, count = _zooms(run, plane), len(titles)
    setup, is_3d = run.setup, run.setup.mesh.dimensions == 3
    label = run.label + f", {PLANE_TITLES[plane]}" * is_3d
    instants = [stored.read() for stored in titles.values()]
    if count == 1:
        figure = Figure(figsize=(PAGE, 3.05))
        axes = figure.subplots(1, 3, squeeze=False).T
        placing = {"location": "bottom", "aspect": 16, "pad": 0.02, "shrink": 0.85}
        figure.suptitle(f"{label}, $t$ = {instants[0].time:.4g}")
    else:
        figure = Figure(figsize=(1.2 + (PAGE - 1.2) * count / 4, 5.45))
        axes = figure.subplots(3, count, sharey="row")
        placing = {"aspect": 14, "pad": 0.015, "shrink": 0.95}
        figure.suptitle(label)
        for panel, title, instant in zip(axes[0], titles, instants, strict=True):
            panel.set_title(f"{title}, $t$ = {fixed(instant.time, 2 if run.setup.live else 1)}")

    states = [now.bodies or setup.bodies_at(now.time) for now in instants]
    for number, (row, (extent, is_centred)) in enumerate(zip(axes, zooms, strict=True)):
        centres = [_centre(bodies, is_centred) for bodies in states]
        cuts = [
            _vertical(setup, *at) if plane == VERTICAL else _face_on(setup, plane, *at)
            for at in zip(instants, states, centres, strict=True)
        ]
        pictures = [gas(*pixels(extent))[0] for gas, _ in cuts]
        scale = density_scale(pictures)
        x, y = (s + rf" - {s}_{{\rm cm}}" * is_centred for s in "xy")
        if plane == VERTICAL:
            x, y = r"x^{\prime}" if len(setup.bodies) == 2 else x, "z"
        x, y = (in_units(symbol, setup.units.length) for symbol in (x, y))
        for column, (panel, (gas, bodies)) in enumerate(zip(row, cuts, strict=True)):
            _flow(panel, pictures[column], scale, gas, extent)
            if number == 2:
                mark_sinks(panel, setup.bodies, bodies.position, MARK_COLOUR)
            for (across, up), hill in hill_circles(setup, bodies) if number < 2 else ():
                dashed = Circle((across, up), hill, fill=False, color=MARK_COLOUR, lw=0.8, ls="--")
                panel.add_patch(dashed).set_zorder(4)
            # A binary's paths would hide the gas.
            if setup.live and not run.scene.problem.orbit and plane != VERTICAL:
                _paths(panel, run.paths, instants[column].time, is_centred)
            if count == 1 or number == 2:
                panel.set_xlabel(x)
        if count > 1 or number == 0 or is_centred != zooms[number - 1][1]:
            row[0].set_ylabel(y)
        symbol = r"$\rho/\rho_0$" if is_3d and plane != "column" else r"$\Sigma/\Sigma_\infty$"
        density_bar(figure, row, symbol, **placing)
    return figure


def _centre(bodies: BodyStates, is_centred: bool) -> Floats:
    if is_centred and bodies.mass.size:
        return centre_of_mass(bodies.mass, bodies.position)
    return np.zeros(2)


def _face_on(
    setup: Setup, plane: str, instant: Instant, bodies: BodyStates, centre: Floats
) -> tuple[Sampler, BodyStates]:
    """The gas and the bodies, with the origin at `centre`."""
    patches = normalised(setup, instant.planes.get(plane, instant.patches), plane)
    grids, moved = patch_grids(patches, slice(3)), bodies.position - centre
    return lambda x, y: sample(grids, x + centre[0], y + centre[1]), bodies._replace(position=moved)


def _vertical(
    setup: Setup, instant: Instant, bodies: BodyStates, centre: Floats
) -> tuple[Sampler, BodyStates]:
    """The same along a pair's axis, with the first body on the right; otherwise along x."""
    angle = np.angle(relative(bodies.position)) if len(setup.bodies) == 2 else 0.0
    right = np.array([np.cos(angle), np.sin(angle)])
    through = bodies.position[0] if setup.bodies else setup.mesh.origin + setup.mesh.size / 2
    origin = through + (centre - through) @ right * right

    def gas(along: Floats, z: Floats) -> Floats:
        x, y = origin[0] + along * right[0], origin[1] + along * right[1]
        density, u, v, w, _ = sample_volume(instant.volume or (), setup.atmosphere, x, y, z)
        midplane = setup.atmosphere.density(np.zeros(1))
        return np.array([density / midplane, u * right[0] + v * right[1], w])

    places = np.outer((bodies.position - origin) @ right, (1, 0))
    return gas, bodies._replace(position=places)


def _paths(axes: Axes, paths: Paths, time: float, is_centred: bool) -> None:
    """Up to that time."""
    bodies = paths.rows(slice(np.searchsorted(paths.t, time, "right"))).smoothed(5000).bodies
    places = bodies.position.swapaxes(0, 1) - _centre(bodies, is_centred)
    for points, colour in zip(places, PATH_COLOURS, strict=False):
        axes.plot(*points.T, color=colour, linewidth=0.6, zorder=3, scalex=False, scaley=False)


def _flow(axes: Axes, density: Floats, scale: Normalize, gas: Sampler, extent: Extent) -> None:
    axes.imshow(density, extent=extent, norm=scale, cmap=DENSITY_COLOURS)
    x, y = pixels(extent, 160)
    _, u, v = gas(x, y)
    lines = axes.streamplot(
        x[0], y[:, 0], u, v, density=0.7, color=(1, 1, 1, 0.6), linewidth=0.35, arrowsize=0.4
    )
    lines.lines.set_capstyle("butt")
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.tick_params(color="white")
    axes.locator_params(nbins=4)
