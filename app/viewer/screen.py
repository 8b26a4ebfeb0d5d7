"""What the window shows, and the changes that its keys and mouse can make."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from PIL import Image

from bbh.analysis.summary import title
from bbh.scenes.setup import Followed
from bbh.store.contents import Floats
from bbh.store.folder import RunFolder
from bbh.store.planes import PLANES
from bbh.viewer import style
from bbh.viewer.fields import Limits, fit_limits
from bbh.viewer.moment import Moment, sample_moments
from bbh.viewer.painter import FADE_PICTURES, Painter, key_moments, key_phase_picture
from bbh.viewer.player import Player
from bbh.viewer.style import write
from bbh.viewer.view import (
    VOLUME,
    Camera,
    Size,
    View,
    radius_range,
    why_unavailable,
    why_undrawn,
    zooms,
)

Layout = Literal["flow", "phases at three zooms", "phases at this zoom"]

JUMP = 0.05
"""Streamlines start afresh after a leap in time of more than this share of an orbit."""
DRAFT_PICTURES = 8
"""The volume is drawn in full once it has been left alone for this many pictures."""
TURN = 0.25
"""Degrees for each pixel that the volume is dragged."""


class Screen:
    def __init__(self, run: RunFolder, view: View, size: Size, limits: Limits | None) -> None:
        self.run, self.view, self.size = run, view, size
        self.player = Player(run, view.needs_volume(run.setup))
        self.layout: Layout = "flow"
        self.notice = ""
        """For the window to show, and clear."""
        self._given_limits = {self._quantity: limits} if limits else {}
        self._fitted_limits: dict[tuple[str, str], Limits] = {}
        self._last_plane = "xy"
        self._painter = Painter(title(run.given_scene), size)
        self._key_moments: dict[str, Moment] = {}
        self._shown: tuple[Moment | None, View, Layout] | None = None
        self._settling = self._drafting = 0
        self._picture = Image.new("RGB", size, style.BACKGROUND)

    def picture(self, may_draft: bool = False) -> Image.Image:
        """The same object for as long as nothing changes."""
        moment = self.player.moment if self.layout == "flow" else None
        wanted = (moment, self.view, self.layout)
        if wanted != self._shown:
            self._settling = 3 * FADE_PICTURES if moment and self._follows_on(moment) else 0
            self._drafting = DRAFT_PICTURES * (may_draft and self.view.plane == VOLUME)
            self._picture = self._paint(moment, smooth=self._settling > 0)
        elif self._drafting:
            self._drafting = self._drafting - 1 if may_draft else 0
            if moment and not self._drafting:
                self._picture = self._paint(moment, smooth=False)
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
            self._show(view)

    def next_plane(self) -> None:
        plane = self.view.plane
        turn = PLANES.index(self._last_plane) if plane == VOLUME else PLANES.index(plane) + 1
        self._go_to_plane(PLANES[turn % len(PLANES)])

    def toggle_volume(self) -> None:
        self._go_to_plane(self._last_plane if self.view.plane == VOLUME else VOLUME)

    def toggle_frame(self) -> None:
        self.change(frame="box" if self.view.frame == "binary" else "binary")

    def toggle_overlay(self, name: str) -> None:
        if reason := why_undrawn(self.view, {name}):
            self.notice = reason
        else:
            self.change(overlays=self.view.overlays ^ {name})

    def follow_next(self) -> None:
        setup = self.run.setup
        turns: list[Followed] = [*range(len(setup.bodies)), None]
        if len(setup.bodies) == 2 and (setup.live or self.view.follows == "pair"):
            turns.insert(2, "pair")  # a prescribed pair's centre is the origin
        following = turns[(turns.index(self.view.follows) + 1) % len(turns)]
        self.change(follows=following, pan=(0.0, 0.0), height=0.0)

    def follow_nearest(self, pixel: Floats) -> None:
        if self.player.moment and self.layout == "flow" and self.run.setup.bodies:
            camera = self.view.camera(self.player.moment, self.size)
            offsets = camera.to_pixels(self.player.moment.positions) - pixel
            nearest = int(np.argmin(np.linalg.norm(offsets, axis=1)))
            self.change(follows=nearest, pan=(0.0, 0.0), height=0.0)

    def go_to_zoom(self, number: int) -> None:
        self._leave_fixed_zooms()
        *_, zoom = list(zooms(self.run.setup).values())[: number + 1]
        self._show(self.view.zoomed_to(zoom))
        self._fitted_limits.clear()
        self._shown = None

    def zoom(self, factor: float, pixel: Floats | None = None) -> None:
        """Magnify about the centre, or so that the point under a pixel stays there."""
        self._leave_fixed_zooms()
        radius = float(np.clip(self.view.radius / factor, *radius_range(self.run.setup)))
        is_free = self.view.follows is None and self.view.plane != VOLUME
        if pixel is not None and self.layout == "flow" and is_free:
            self.drag((np.divide(self.size, 2) - pixel) * (1 - radius / self.view.radius))
        self.change(radius=radius)

    def drag(self, pixels: Floats) -> None:
        """Pan a plane, or turn the volume."""
        if (view := self.view).plane == VOLUME:
            left, up = (TURN * pixels).tolist()
            self.change(
                azimuth=view.azimuth - left, elevation=min(max(view.elevation + up, -90), 90)
            )
        else:
            self._leave_fixed_zooms()
            right, up = (pixels * (-1, 1) / Camera(self.size, view.radius).scale).tolist()
            self.view = view.panned(right, up)

    def refit_colours(self) -> None:
        self._given_limits.pop(self._quantity, None)
        self._fitted_limits.pop(self._quantity, None)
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

    @property
    def _quantity(self) -> tuple[str, str]:
        """Each has colour limits of its own."""
        return self.view.field, self.view.plane

    def _show(self, view: View) -> None:
        self.view = view
        self.player.use_volume(view.needs_volume(self.run.setup))

    def _go_to_plane(self, plane: str) -> None:
        """A frame or a field that it lacks gives way to the usual one, and a notice says why."""
        setup, view = self.run.setup, replace(self.view, plane=plane)
        self.notice = why_unavailable(setup, view) or ""
        usual_field = replace(view, field="density")
        choices = view, replace(view, frame="box"), usual_field, replace(usual_field, frame="box")
        if possible := [choice for choice in choices if not why_unavailable(setup, choice)]:
            self._last_plane = self.view.plane if plane == VOLUME else plane
            self._show(possible[0])

    def _leave_fixed_zooms(self) -> None:
        if self.layout == "phases at three zooms":
            self.layout = "phases at this zoom"

    def _follows_on(self, moment: Moment) -> bool:
        last, view, _ = self._shown or (None, self.view, self.layout)
        if last is None or view.plane != self.view.plane or view.plane == VOLUME:
            return False
        is_soon = abs(moment.time - last.time) < JUMP * (self.run.timetable.period or 1.0)
        had_lines = "streamlines" in view.overlays
        same_frame = (view.frame, view.follows) == (self.view.frame, self.view.follows)
        return (is_soon or self.player.is_at_newest) and had_lines and same_frame

    def _paint(self, moment: Moment | None, smooth: bool) -> Image.Image:
        given = self._given_limits.get(self._quantity)
        if moment:
            limits = given or self._fit(moment)
            return self._painter.paint(moment, self.view, limits, smooth, self._drafting > 0)
        if self.layout != "flow":
            views = [self.view]
            if self.layout == "phases at three zooms":
                views = [self.view.zoomed_to(zoom) for zoom in zooms(self.run.setup).values()][:3]
            return key_phase_picture(self._painter.name, self._key_moments, views, self.size, given)
        image = Image.new("RGB", self.size, style.BACKGROUND)
        centre = (image.width / 2, image.height / 2)
        awaited = "checkpoint" if self.player.has_volume else "frame"
        write(image, centre, f"Waiting for the run's first {awaited}…", style.TEXT_SIZE, align=0.5)
        return image

    def _fit(self, moment: Moment) -> Limits:
        """Limits are fitted once. They only widen, and only while a live run outgrows them."""
        field, fitted, player = self._quantity, self._fitted_limits, self.player
        is_new = self._shown is None or self._shown[0] is not moment
        if field not in fitted:
            # Snapshots are large, and the last orbit's differ little.
            samples = (
                moment,
                *sample_moments(self.run, () if player.has_volume else player.frames),
            )
            fitted[field] = fit_limits([(sample, self.view) for sample in samples], self.size)
        elif is_new and player.is_at_newest and player.is_unfinished:
            ends = (*fitted[field], *fit_limits([(moment, self.view)], self.size))
            fitted[field] = min(ends), max(ends)
        return fitted[field]
