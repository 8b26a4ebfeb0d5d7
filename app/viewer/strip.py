"""The strip below a movie: two curves such as ṁ and the torque, and a cursor at its time."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from bbh.analysis.rates import columns_needed, estimators_in, rates
from bbh.scenes.errors import InputError
from bbh.store.folder import RunFolder
from bbh.viewer import style
from bbh.viewer.view import Size

SHARE = 0.24
"""Of the movie's height."""
CURVE_COLOURS = (style.ACCENT, style.LEVELS.on_dark)
POINTS_PER_INCH = 72


class Strip:
    def __init__(self, run: RunFolder, start: float, stop: float, movie_size: Size) -> None:
        estimator = estimators_in(run.description.columns)[0]
        series = run.read_series(columns_needed(run.scene, estimator))
        times = series["t"] - series["dt"] / 2
        rows = (times + series["dt"] >= start) & (times - series["dt"] <= stop)
        if not rows.any():
            raise InputError("The time series does not reach these frames yet. Leave out --strip.")
        curves = rates(
            {name: column[rows] for name, column in series.items()}, run.scene, estimator
        )

        width, height = movie_size[0], round(SHARE * movie_size[1])
        text = 0.75 * style.TEXT_SIZE * style.line_unit(movie_size)
        inches = (np.array([width, height]) + 0.5) / POINTS_PER_INCH
        figure = Figure(tuple(inches), POINTS_PER_INCH, facecolor=_hex(style.BACKGROUND))
        margins = {"left": 6 * text / width, "right": 1 - 1.4 * text / width}
        margins |= {"bottom": 1.7 * text / height, "top": 1 - 0.6 * text / height, "hspace": 0.12}
        panels = figure.subplots(2, sharex=True, gridspec_kw=margins)
        names = run.scene.problem.plotted[0]
        for axes, name, colour in zip(panels, names, CURVE_COLOURS, strict=True):
            axes.plot(times[rows], curves[name], color=_hex(colour), linewidth=text / 8)
            label = f"${run.scene.problem.results[name].tex_label}$"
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


def _hex(colour: style.Colour) -> str:
    return f"#{bytes(colour).hex()}"
