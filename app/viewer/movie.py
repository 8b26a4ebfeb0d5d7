"""Movies: of a run's stored frames, or of one snapshot from all sides."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from bbh.analysis.rates import columns_needed, estimators_in, rates
from bbh.analysis.summary import title
from bbh.scenes.errors import InputError
from bbh.scenes.paths import Paths, are_meeting, body_curves, with_passages
from bbh.store.contents import LIVE_COLUMNS, Floats, Instant
from bbh.store.folder import RunFolder
from bbh.store.outputs import StoredFrame
from bbh.viewer import style
from bbh.viewer.encoding import encoder
from bbh.viewer.fields import Limits, fit_limits
from bbh.viewer.moment import SAMPLES, Moment, read_moment, read_paths, sample_moments
from bbh.viewer.painter import FADE_PICTURES, Painter
from bbh.viewer.view import Size, View

HOLD = 0.12
"""The share of a zooming movie that rests on its first view, and again on its last."""

CIRCLE_PICTURES = 180

STRIP_SHARE = 0.24
"""Of the movie's height."""
CURVE_COLOURS = (style.ACCENT, style.LEVELS.on_dark)
POINTS_PER_INCH = 72


class Movie:
    def __init__(
        self,
        run: RunFolder,
        frames: Sequence[StoredFrame],
        view: View,
        size: Size,
        last_view: View | None = None,
        limits: Limits | None = None,
        has_strip: bool = False,
    ) -> None:
        """`last_view` is where a slow zoom ends."""
        self.run, self.frames, self.size, self._views = run, frames, size, (view, last_view)
        self._strip = Strip(run, frames[0].time, frames[-1].time, size) if has_strip else None
        self._flow_size = size[0], size[1] - (self._strip.height if self._strip else 0)
        self._paths = read_paths(run)
        shots = sample_moments(run, frames, self._paths)
        self._shots = [(shot, self.view_at(shot)) for shot in shots]
        self._limits = limits or fit_limits(self._shots, self._flow_size)

    def write(self, path: Path, fps: float) -> Generator[int, None, None]:
        """Yield the number of pictures written so far."""
        return _write(path, fps, self.pictures(), self._samples())

    def pictures(self) -> Iterator[Image.Image]:
        painter = Painter(title(self.run.given_scene), self._flow_size)
        for _ in range(2 * FADE_PICTURES):  # the streamlines fade in before the movie starts
            painter.paint(*self._shots[0], self._limits, smooth=True)
        for frame in self.frames:
            yield self._picture(painter, read_moment(self.run, frame, self._paths), smooth=True)

    def view_at(self, moment: Moment) -> View:
        times = self.frames[0].time, self.frames[-1].time
        return _zooming(*self._views, float(np.interp(moment.time, times, (0, 1))))

    def _picture(self, painter: Painter, moment: Moment, smooth: bool) -> Image.Image:
        picture = Image.new("RGB", self.size)
        picture.paste(painter.paint(moment, self.view_at(moment), self._limits, smooth))
        if self._strip:
            picture.paste(self._strip.at(moment.time), (0, self._flow_size[1]))
        return picture

    def _samples(self) -> Iterator[Image.Image]:
        painter = Painter(title(self.run.given_scene), self._flow_size)
        for moment, _ in self._shots:
            yield self._picture(painter, moment, smooth=False)

    def __len__(self) -> int:
        return len(self.frames)


class CirclingMovie:
    """Once round a snapshot's volume, anticlockwise about the z axis, so that it loops."""

    def __init__(
        self,
        run: RunFolder,
        instant: Instant,
        view: View,
        size: Size,
        last_view: View | None = None,
        limits: Limits | None = None,
        every: int = 1,
    ) -> None:
        self._moment = Moment.of(run.setup, instant, read_paths(run))
        self._painter = Painter(title(run.given_scene), size)
        self._views = [
            replace(_zooming(view, last_view, share), azimuth=view.azimuth + 360 * share)
            for share in np.linspace(0, 1, -(-CIRCLE_PICTURES // every), endpoint=False).tolist()
        ]
        self._sampled = self._views[:: -(-len(self._views) // SAMPLES)]
        self._limits = limits or fit_limits([(self._moment, v) for v in self._sampled], size)

    def write(self, path: Path, fps: float) -> Generator[int, None, None]:
        return _write(path, fps, map(self._picture, self._views), map(self._picture, self._sampled))

    def _picture(self, view: View) -> Image.Image:
        return self._painter.paint(self._moment, view, self._limits, smooth=False)

    def __len__(self) -> int:
        return len(self._views)


def _write(
    path: Path, fps: float, pictures: Iterable[Image.Image], samples: Iterable[Image.Image]
) -> Generator[int, None, None]:
    """A GIF takes its colours from `samples`, which are pictures from all along the movie."""
    swatch = _interlaced(list(samples)) if path.suffix.lower() == ".gif" else None
    with encoder(path, fps, swatch) as append:
        for count, picture in enumerate(pictures, 1):
            append(picture)
            yield count


def _interlaced(pictures: Sequence[Image.Image]) -> Image.Image:
    """Rows of pixels taken from each in turn."""
    rows = np.array(pictures[0])
    for index, picture in enumerate(pictures):
        rows[index :: len(pictures)] = np.asarray(picture)[index :: len(pictures)]
    return Image.fromarray(rows)


def _zooming(first: View, last: View | None, progress: float) -> View:
    """A zoom gathers speed, magnifies at a steady rate and slows, homing in on its target."""
    if last is None:
        return first
    share = float(np.interp(progress, (HOLD, 1 - HOLD), (0, 1)))
    share = share**2 * (3 - 2 * share)
    radius = first.radius * (last.radius / first.radius) ** share
    if first.radius != last.radius:
        share = (radius - first.radius) / (last.radius - first.radius)
    x, y = (1 - share) * np.array(first.pan) + share * np.array(last.pan)
    handed_over = replace(first, leaves=first.follows, follows=last.follows, tracking=share)
    return replace(handed_over, radius=radius, pan=(x, y))


class Strip:
    """Below a movie: two curves such as ṁ and the torque, and a cursor at its time."""

    def __init__(self, run: RunFolder, start: float, stop: float, movie_size: Size) -> None:
        curves = _strip_curves(run, start, stop)
        width, height = movie_size[0], round(STRIP_SHARE * movie_size[1])
        text = 0.75 * style.TEXT_SIZE * style.line_unit(movie_size)
        inches = (np.array([width, height]) + 0.5) / POINTS_PER_INCH
        figure = Figure(tuple(inches), POINTS_PER_INCH, facecolor=_hex(style.BACKGROUND))
        margins = {"left": 6 * text / width, "right": 1 - 1.4 * text / width}
        margins |= {"bottom": 1.7 * text / height, "top": 1 - 0.6 * text / height, "hspace": 0.12}
        panels = figure.subplots(2, sharex=True, gridspec_kw=margins)
        for axes, (symbol, *curve), colour in zip(panels, curves, CURVE_COLOURS, strict=True):
            axes.plot(*curve, color=_hex(colour), linewidth=text / 8)
            label = f"${symbol}$"
            axes.set_ylabel(label, color=_hex(colour), size=1.3 * text, rotation=0, va="center")
            axes.yaxis.set_label_coords(-4.7 * text / (width - 7.4 * text), 0.5)
            axes.set(facecolor=_hex(style.PANEL), xlim=(start, stop + 1e-9), ymargin=0.15)
            axes.spines[:].set_visible(False)
            axes.tick_params(colors=_hex(style.MUTED), labelsize=text, length=0)
            axes.ticklabel_format(useOffset=False)
            axes.locator_params(axis="y", nbins=3)
            axes.locator_params(axis="x", nbins=max(2, int(width / (8 * text))))
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        self._background = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
        self._times = start, stop
        self._columns = width * margins["left"], width * margins["right"] - 1
        self._rows = height * (1 - margins["top"]), height * (1 - margins["bottom"])
        self._cursor_width = max(1, round(text / 8))
        self.height = height

    def at(self, time: float) -> Image.Image:
        image = self._background.copy()
        x = float(np.interp(time, self._times, self._columns))
        cursor = (x, self._rows[0], x, self._rows[1])
        ImageDraw.Draw(image).line(cursor, style.TEXT, self._cursor_width)
        return image


def _strip_curves(run: RunFolder, start: float, stop: float) -> list[tuple[str, Floats, Floats]]:
    """Each with its symbol and times. Two bodies that meet show their orbit in place of rates."""
    problem, (estimator, *_) = run.scene.problem, estimators_in(run.description.columns, run.scene)
    is_meeting = are_meeting(run.scene)
    columns = list(LIVE_COLUMNS) if is_meeting else columns_needed(run.scene, estimator)
    series = run.read_series(columns)
    times = series["t"] - series["dt"] / 2
    rows = (times + series["dt"] >= start) & (times - series["dt"] <= stop)
    if not rows.any():
        raise InputError("The time series does not reach these frames yet. Leave out --strip.")
    shown = {name: column[rows] for name, column in series.items()}
    if is_meeting:
        t, orbit = shown["t"], body_curves(Paths.of(shown).bodies, run.setup.frame)
        passages = shown["passage_time"], shown["passage_distance"]
        distance = with_passages(t, orbit["separation"], *passages)
        return [("r", *distance), (r"E_{\rm J}", t, orbit["jacobi"])]
    curves = rates(shown, run.scene, estimator)
    return [(problem.results[n].tex_label, times[rows], curves[n]) for n in problem.plotted[0]]


def _hex(colour: style.Colour) -> str:
    return f"#{bytes(colour).hex()}"
