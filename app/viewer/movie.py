"""A run's stored frames as a movie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from bbh.store.folder import RunFolder
from bbh.store.outputs import StoredFrame
from bbh.viewer import style
from bbh.viewer.camera import Size
from bbh.viewer.encoding import encoder
from bbh.viewer.fields import FIELDS, Limits
from bbh.viewer.moment import Moment, read_moment, sample_moments
from bbh.viewer.painter import FADE_PICTURES, Painter
from bbh.viewer.renderer import fit_limits, palette
from bbh.viewer.strip import Strip
from bbh.viewer.view import View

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

    def write(self, path: Path, fps: float) -> Iterator[int]:
        """Yield the number of pictures written so far."""
        with encoder(path, fps, self._swatch()) as append:
            for count, picture in enumerate(self.pictures(), 1):
                append(picture)
                yield count

    def pictures(self) -> Iterator[Image.Image]:
        start, stop = self.frames[0].time, self.frames[-1].time
        strip = Strip(self.run, start, stop, self.size) if self.has_strip else None
        size = (self.size[0], self.size[1] - (strip.height if strip else 0))
        shots = [(shot, self.view_at(shot)) for shot in sample_moments(self.run, self.frames)]
        limits = self.limits or fit_limits(shots, size)
        painter = Painter(self.run.scene.name, size)
        for _ in range(2 * FADE_PICTURES):  # the streamlines fade in before the movie starts
            painter.paint(*shots[0], limits, smooth=True)
        for frame in self.frames:
            moment = read_moment(self.run, frame)
            picture = Image.new("RGB", self.size)
            picture.paste(painter.paint(moment, self.view_at(moment), limits, smooth=True))
            if strip:
                picture.paste(strip.at(frame.time), (0, size[1]))
            yield picture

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
        # Velocities stay relative to the body that the closer view follows.
        view = replace(first, radius=radius, pan=(0.0, 0.0))
        view = replace(view, follows=(last if last.radius <= first.radius else first).follows)
        middle = np.divide(self.size, 2)
        ends = [end.camera(moment, self.size).to_box(middle) for end in (first, last)]
        camera = view.camera(moment, self.size)
        x, y = (camera.to_pixels((1 - share) * ends[0] + share * ends[1]) - middle) / camera.scale
        return replace(view, pan=(x, -y))

    def _swatch(self) -> Image.Image:
        """The colour map, mostly plain, but also under each ink that is drawn over it."""
        shades = palette(FIELDS[self.view.field].colour_map)[:, :3].astype(float)
        rows = [shades] * 60
        if "streamlines" in self.view.overlays:
            opacities = np.linspace(0, style.STREAMLINES.opacity, 13)
            rows += [shades + a * (style.STREAMLINES.colour - shades) for a in opacities]
        inks = (style.TEXT, style.HILL.colour, style.LEVELS.colour, style.ACCENT, style.PANEL)
        rows += [np.linspace(style.BACKGROUND, ink, len(shades)) for ink in inks]
        rows += [(shades + style.TEXT) / 2, shades / 2]
        return Image.fromarray(np.uint8(rows)).resize(self.size, Image.Resampling.NEAREST)
