"""What the window shows, and the changes that its keys and mouse can make."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from PIL import Image

from bbh.analysis.summary import title
from bbh.scenes.setup import Followed
from bbh.store.contents import Floats
from bbh.store.folder import RunFolder
from bbh.viewer import style
from bbh.viewer.fields import Limits, fit_limits
from bbh.viewer.moment import Moment, sample_moments
from bbh.viewer.painter import FADE_PICTURES, Painter, key_moments, key_phase_picture
from bbh.viewer.player import Player
from bbh.viewer.style import write
from bbh.viewer.view import Camera, Size, View, radius_range, why_unavailable, zooms

Layout = Literal["flow", "phases at three zooms", "phases at this zoom"]

JUMP = 0.05
"""Streamlines start afresh after a leap in time of more than this share of an orbit."""


class Screen:
    def __init__(self, run: RunFolder, view: View, size: Size, limits: Limits | None) -> None:
        self.run, self.view, self.size = run, view, size
        self.player = Player(run)
        self.layout: Layout = "flow"
        self.notice = ""
        """For the window to show, and clear."""
        self._given_limits = {view.field: limits} if limits else {}
        self._fitted_limits: dict[str, Limits] = {}
        self._painter = Painter(title(run.given_scene), size)
        self._key_moments: dict[str, Moment] = {}
        self._shown: tuple[Moment | None, View, Layout] | None = None
        self._settling = 0
        self._picture = Image.new("RGB", size, style.BACKGROUND)

    def picture(self) -> Image.Image:
        """The same object for as long as nothing changes."""
        moment = self.player.moment if self.layout == "flow" else None
        wanted = (moment, self.view, self.layout)
        if wanted != self._shown:
            self._settling = 3 * FADE_PICTURES if moment and self._follows_on(moment) else 0
            self._picture = self._paint(moment, smooth=self._settling > 0)
        elif self._settling:
            self._settling -= 1
            self._picture = self._paint(moment, smooth=True)
        self._shown = wanted
        return self._picture

    def change(self, **choices: Any) -> None:
        view = replace(self.view, **choices)
        if reason := why_unavailable(self.run.setup, view):
            self.notice = reason
        else:
            self.view = view

    def toggle_frame(self) -> None:
        self.change(frame="box" if self.view.frame == "binary" else "binary")

    def toggle_overlay(self, name: str) -> None:
        self.change(overlays=self.view.overlays ^ {name})

    def follow_next(self) -> None:
        setup = self.run.setup
        turns: list[Followed] = [*range(len(setup.bodies)), None]
        if len(setup.bodies) == 2 and (setup.live or self.view.follows == "pair"):
            turns.insert(2, "pair")  # a prescribed pair's centre is the origin
        following = turns[(turns.index(self.view.follows) + 1) % len(turns)]
        self.change(follows=following, pan=(0.0, 0.0))

    def follow_nearest(self, pixel: Floats) -> None:
        if self.player.moment and self.layout == "flow" and self.run.setup.bodies:
            camera = self.view.camera(self.player.moment, self.size)
            offsets = camera.to_pixels(self.player.moment.positions) - pixel
            self.change(follows=int(np.argmin(np.linalg.norm(offsets, axis=1))), pan=(0.0, 0.0))

    def go_to_zoom(self, number: int) -> None:
        self._leave_fixed_zooms()
        *_, zoom = list(zooms(self.run.setup).values())[: number + 1]
        self.view = self.view.zoomed_to(zoom)
        self._fitted_limits.clear()
        self._shown = None

    def zoom(self, factor: float, pixel: Floats | None = None) -> None:
        """Magnify about the centre, or so that the point under a pixel stays there."""
        self._leave_fixed_zooms()
        radius = float(np.clip(self.view.radius / factor, *radius_range(self.run.setup)))
        if pixel is not None and self.layout == "flow" and self.view.follows is None:
            self.drag((np.divide(self.size, 2) - pixel) * (1 - radius / self.view.radius))
        self.change(radius=radius)

    def drag(self, pixels: Floats) -> None:
        self._leave_fixed_zooms()
        x, y = self.view.pan + pixels * (-1, 1) / Camera(self.size, self.view.radius).scale
        self.change(pan=(float(x), float(y)))

    def refit_colours(self) -> None:
        self._given_limits.pop(self.view.field, None)
        self._fitted_limits.pop(self.view.field, None)
        self._shown = None

    def show_key_phases(self, at_this_zoom: bool) -> None:
        self._key_moments = key_moments(self.run)
        if self._key_moments:
            self.layout = "phases at this zoom" if at_this_zoom else "phases at three zooms"
        elif self.run.setup.live:
            self.notice = "There are no key phases: only a prescribed orbit has them."
        else:
            self.notice = "There are no key phases: a binary's run stores them in its last orbit."

    def next_layout(self) -> None:
        if self.layout == "phases at this zoom":
            self.layout = "flow"
        else:
            self.show_key_phases(at_this_zoom=self.layout != "flow")

    def _leave_fixed_zooms(self) -> None:
        if self.layout == "phases at three zooms":
            self.layout = "phases at this zoom"

    def _follows_on(self, moment: Moment) -> bool:
        last, view, _ = self._shown or (None, self.view, self.layout)
        if last is None:
            return False
        is_soon = abs(moment.time - last.time) < JUMP * (self.run.timetable.period or 1.0)
        had_lines = "streamlines" in view.overlays
        same_frame = (view.frame, view.follows) == (self.view.frame, self.view.follows)
        return (is_soon or self.player.is_at_newest) and had_lines and same_frame

    def _paint(self, moment: Moment | None, smooth: bool) -> Image.Image:
        given = self._given_limits.get(self.view.field)
        if moment:
            return self._painter.paint(moment, self.view, given or self._fit(moment), smooth)
        if self.layout != "flow":
            views = [self.view]
            if self.layout == "phases at three zooms":
                views = [self.view.zoomed_to(zoom) for zoom in zooms(self.run.setup).values()][:3]
            return key_phase_picture(self._painter.name, self._key_moments, views, self.size, given)
        image = Image.new("RGB", self.size, style.BACKGROUND)
        centre = (image.width / 2, image.height / 2)
        write(image, centre, "Waiting for the run's first frame…", style.TEXT_SIZE, align=0.5)
        return image

    def _fit(self, moment: Moment) -> Limits:
        """Limits are fitted once. They only widen, and only while a live run outgrows them."""
        field, fitted, player = self.view.field, self._fitted_limits, self.player
        is_new = self._shown is None or self._shown[0] is not moment
        if field not in fitted:
            samples = (moment, *sample_moments(self.run, player.frames))
            fitted[field] = fit_limits([(sample, self.view) for sample in samples], self.size)
        elif is_new and player.is_at_newest and player.is_unfinished:
            ends = (*fitted[field], *fit_limits([(moment, self.view)], self.size))
            fitted[field] = min(ends), max(ends)
        return fitted[field]
