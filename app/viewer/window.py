"""The Taichi window: its loop, its mouse and its keys. It only ever reads the run."""

import itertools
import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import taichi as ti
from PIL import Image

from bbh.scenes.errors import RunError
from bbh.store.contents import Floats
from bbh.store.layout import safe_name
from bbh.viewer import controls, style
from bbh.viewer.choices import no_display
from bbh.viewer.encoding import encoder, save_picture
from bbh.viewer.events import key_name, wheel_steps
from bbh.viewer.fields import FIELDS
from bbh.viewer.screen import Screen
from bbh.viewer.view import OVERLAYS

Recording = Generator[None, Image.Image | None, None]

FPS = 30
NOTICE_SECONDS = 4.0
STARTING = "Compiling the renderer…"

ZOOM_STEP = 1.2
PAN_STEP = 60
"""Pixels."""
PANS = {"Left": (1, 0), "Right": (-1, 0), "Up": (0, 1), "Down": (0, -1)}


class Capture:
    """Pictures and recordings in the working folder, under new names. `tell` hears of each."""

    def __init__(self, screen: Screen, tell: Callable[[str], None]) -> None:
        self._screen, self._tell = screen, tell
        self.recording: Recording | None = None

    def save(self) -> None:
        with self._new_file(".png") as path:
            save_picture(self._screen.picture(), path)

    def toggle(self) -> None:
        self.recording = self.recording or self._encode()
        self.record(None)  # which starts a new generator, and ends a running one

    def record(self, picture: Image.Image | None) -> None:
        """Add a picture to the recording, if there is one. None ends it."""
        if self.recording:
            try:
                self.recording.send(picture)
            except StopIteration:
                self.recording = None

    def _encode(self) -> Recording:
        with self._new_file(".mp4") as path, encoder(path, FPS) as append:
            append(self._screen.picture())
            while (picture := (yield)) is not None:
                append(picture)

    @contextmanager
    def _new_file(self, suffix: str) -> Iterator[Path]:
        """A failure to write it leaves the window open."""
        screen = self._screen
        name = safe_name(screen.run.path.resolve().name, gap="_")[:60]
        paths = (Path.cwd() / f"{name}-{screen.view.field}-{n}{suffix}" for n in itertools.count(1))
        path = next(path for path in paths if not path.exists())
        try:
            yield path
            screen.notice = f"Wrote {path}"
        except RunError as error:
            screen.notice = str(error)
        self._tell(screen.notice)


class Window:
    def __init__(self, screen: Screen, tell: Callable[[str], None]) -> None:
        self.screen, self.player, self.capture = screen, screen.player, Capture(screen, tell)
        self._size = (screen.size[0], screen.size[1] + controls.BAR_HEIGHT)
        self._shows_help = False
        self._notice, self._notice_until = "", 0.0
        self._held_at: Floats | None = None
        self._is_scrubbing, self._last_wheel = False, 0.0
        self._presented: tuple[Image.Image | None, object] = (None, None)
        try:
            self._gui = ti.GUI(f"bbh view {screen.run.scene.name}", self._size, fast_gui=True)
        except RuntimeError as error:
            raise no_display("the one that DISPLAY names does not answer") from error
        self._gui.fps_limit = None

    def run(self) -> None:
        """Until the window is closed. A recording is kept however that happens."""
        last = time.monotonic()
        try:
            self._present(Image.new("RGB", self.screen.size, style.BACKGROUND), STARTING)
            while self._gui.running:
                now = time.monotonic()
                for event in self._gui.get_events():
                    self._handle(event)
                # A recording must not skip the frames that a slow machine had no time for.
                self.player.tick(1 / FPS if self.capture.recording else min(now - last, 0.25))
                picture = self.screen.picture(may_draft=not self.capture.recording)
                self.capture.record(picture)
                self._present(picture, self._notice_at(now))
                last = now
                time.sleep(max(0.0, now + 1 / FPS - time.monotonic()))
        finally:
            self.capture.record(None)
            self._gui.close()

    def _key_actions(self) -> dict[str, Callable[[], None]]:
        """Taichi names a key by what it types without Shift. `controls.HELP` describes them."""
        screen, player = self.screen, self.player
        actions: dict[str, Callable[[], None]] = {
            " ": player.toggle,
            ",": lambda: player.pause_at(player.index - 1),
            ".": lambda: player.pause_at(player.index + 1),
            "Home": lambda: player.pause_at(0),
            "End": lambda: player.pause_at(len(player.frames)),
            "[": lambda: player.change_rate(-1),
            "]": lambda: player.change_rate(1),
            "f": screen.follow_next,
            "b": screen.toggle_frame,
            "k": screen.next_layout,
            "y": screen.next_plane,
            "z": screen.toggle_volume,
            "c": screen.refit_colours,
            "w": self.capture.save,
            "r": self.capture.toggle,
            "q": self._close,
            "Escape": self._toggle_help if self._shows_help else self._close,
        }
        actions |= dict.fromkeys(("h", "/", "F1"), self._toggle_help)
        actions |= dict.fromkeys(("=", "+", "KP_Add"), lambda: screen.zoom(ZOOM_STEP))
        actions |= dict.fromkeys(("-", "KP_Subtract"), lambda: screen.zoom(1 / ZOOM_STEP))
        actions |= {str(zoom + 1): partial(screen.go_to_zoom, zoom) for zoom in range(4)}
        actions |= {key: partial(screen.drag, PAN_STEP * np.array(by)) for key, by in PANS.items()}
        actions |= {field[0]: partial(screen.change, field=field) for field in FIELDS}
        for key, overlay in zip("soilaj", OVERLAYS, strict=True):
            actions[key] = partial(screen.toggle_overlay, overlay)
        return actions

    def _toggle_help(self) -> None:
        self._shows_help = not self._shows_help

    def _close(self) -> None:
        self._gui.running = False

    def _handle(self, event: Any) -> None:
        pixel = np.array([event.pos[0], 1 - event.pos[1]]) * self._size
        is_press = event.type == ti.GUI.PRESS
        if event.key == ti.GUI.WHEEL:
            last, self._last_wheel = self._last_wheel, time.monotonic()
            steps = wheel_steps(event.delta[1], self._last_wheel - last)
            self.screen.zoom(ZOOM_STEP**steps, pixel)
        elif event.key == ti.GUI.LMB:
            self._held_at = pixel if is_press else None
            self._is_scrubbing = pixel[1] > self.screen.size[1]
            self._drag(pixel)
        elif event.key == ti.GUI.MOVE:
            self._drag(pixel)
        elif event.key == ti.GUI.RMB and is_press:
            self.screen.follow_nearest(pixel)
        elif is_press and (action := self._key_actions().get(key_name(event.key))):
            action()

    def _drag(self, pixel: Floats) -> None:
        if self._held_at is None:
            return
        if self._is_scrubbing:
            share = np.interp(pixel[0], controls.timeline_ends(self._size[0]), (0, 1))
            self.player.pause_at(round(share * len(self.player.frames)))
        elif (pixel != self._held_at).any():
            self.screen.drag(pixel - self._held_at)
        self._held_at = pixel

    def _notice_at(self, now: float) -> str:
        if self.screen.notice:
            self._notice, self.screen.notice = self.screen.notice, ""
            self._notice_until = now + NOTICE_SECONDS
        return self._notice if now < self._notice_until else ""

    def _present(self, picture: Image.Image, notice: str) -> None:
        is_recording = self.capture.recording is not None
        state = (controls.describe(self.player), notice, self._shows_help, is_recording)
        if picture is not self._presented[0] or state != self._presented[1]:
            self._presented = picture, state
            image = Image.new("RGB", self._size, style.BACKGROUND)
            image.paste(picture)
            controls.draw_bar(image, self.player, is_recording)
            if self._shows_help:
                controls.draw_help(image)
            if notice:
                controls.draw_notice(image, notice)
            order = "RGBX" if sys.platform == "darwin" else "BGRX"  # the display's own
            self._gui.img[:] = np.frombuffer(image.tobytes("raw", order), np.uint32) | 0xFF000000
        self._gui.show()
