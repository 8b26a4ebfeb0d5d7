"""A run's stored frames as a movie."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from bbh.store.folder import RunFolder
from bbh.store.outputs import StoredFrame
from bbh.viewer.encoding import encoder, is_gif
from bbh.viewer.fields import Limits
from bbh.viewer.moment import Moment, read_moment, sample_moments
from bbh.viewer.painter import FADE_PICTURES, Painter
from bbh.viewer.renderer import fit_limits
from bbh.viewer.strip import Strip
from bbh.viewer.view import Size, View

HOLD = 0.12
"""The share of a zooming movie that rests on its first view, and again on its last."""


@dataclass(frozen=True)
class Movie:
    run: RunFolder
    frames: Sequence[StoredFrame]
    view: View
    size: Size
    last_view: View | None = None
    """Where a slow zoom ends."""
    limits: Limits | None = None
    has_strip: bool = False

    def write(self, path: Path, fps: float) -> Generator[int, None, None]:
        """Yield the number of pictures written so far."""
        pictures = self.pictures()
        first = next(pictures)  # whatever is refused, is refused before a file is made
        with encoder(path, self.size, fps, self._swatch() if is_gif(path) else None) as append:
            for count, picture in enumerate(chain([first], pictures), 1):
                append(picture)
                yield count

    def pictures(self) -> Iterator[Image.Image]:
        painter = Painter(self.run.scene.name, self._flow_size)
        for _ in range(2 * FADE_PICTURES):  # the streamlines fade in before the movie starts
            painter.paint(*self._shots[0], self._limits, smooth=True)
        for frame in self.frames:
            yield self._picture(painter, read_moment(self.run, frame), smooth=True)

    def view_at(self, moment: Moment) -> View:
        """A zoom gathers speed, magnifies at a steady rate and slows, homing in on its target."""
        first, last = self.view, self.last_view
        if last is None:
            return first
        start, stop = self.frames[0].time, self.frames[-1].time
        rest = HOLD * (stop - start)
        share = float(np.interp(moment.time, (start + rest, stop - rest), (0, 1)))
        share = share**2 * (3 - 2 * share)
        radius = first.radius * (last.radius / first.radius) ** share
        if first.radius != last.radius:
            share = (radius - first.radius) / (last.radius - first.radius)
        x, y = (1 - share) * np.array(first.pan) + share * np.array(last.pan)
        grip = (1 - share) * (first.follows is not None) + share * (last.follows is not None)
        follows = last.follows if first.follows is None else first.follows
        return replace(first, radius=radius, pan=(x, y), follows=follows, grip=grip)

    @cached_property
    def _strip(self) -> Strip | None:
        start, stop = self.frames[0].time, self.frames[-1].time
        return Strip(self.run, start, stop, self.size) if self.has_strip else None

    @property
    def _flow_size(self) -> Size:
        return self.size[0], self.size[1] - (self._strip.height if self._strip else 0)

    @cached_property
    def _shots(self) -> list[tuple[Moment, View]]:
        return [(shot, self.view_at(shot)) for shot in sample_moments(self.run, self.frames)]

    @cached_property
    def _limits(self) -> Limits:
        return self.limits or fit_limits(self._shots, self._flow_size)

    def _picture(self, painter: Painter, moment: Moment, smooth: bool) -> Image.Image:
        picture = Image.new("RGB", self.size)
        picture.paste(painter.paint(moment, self.view_at(moment), self._limits, smooth))
        if self._strip:
            picture.paste(self._strip.at(moment.time), (0, self._flow_size[1]))
        return picture

    def _swatch(self) -> Image.Image:
        """Rows of pixels taken in turn from pictures all along the movie."""
        painter = Painter(self.run.scene.name, self._flow_size)
        rows = np.empty((*self.size[::-1], 3), np.uint8)
        for index, (moment, _) in enumerate(self._shots):
            turns = slice(index, None, len(self._shots))
            rows[turns] = np.asarray(self._picture(painter, moment, smooth=False))[turns]
        return Image.fromarray(rows)
