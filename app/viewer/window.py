"""The Taichi window: its loop and its mouse. It only ever reads the run."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import taichi as ti
from PIL import Image

from bbh.store.records import Floats
from bbh.viewer import chrome, controls, style
from bbh.viewer.capture import Capture
from bbh.viewer.display import no_display
from bbh.viewer.player import Player
from bbh.viewer.screen import Screen

FPS = 30
NOTICE_SECONDS = 4.0
STARTING = "Compiling the renderer…"


class Window:
    def __init__(self, screen: Screen, tell: Callable[[str], None]) -> None:
        """Pictures and recordings go in the working folder, and `tell` hears of each."""
        self.screen: Screen = screen
        self.player: Player = screen.player
        self.capture: Capture = Capture(FPS, self._report)
        self._size = (screen.size[0], screen.size[1] + chrome.BAR_HEIGHT)
        self._tell = tell
        self._shows_help = False
        self._notice, self._notice_until = "", 0.0
        self._held_at: Floats | None = None
        self._is_scrubbing = False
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
                self.player.tick(1 / FPS if self.capture.is_recording else min(now - last, 0.25))
                picture = self.screen.picture()
                self.capture.record(picture)
                self._present(picture, self._notice_at(now))
                last = now
                time.sleep(max(0.0, now + 1 / FPS - time.monotonic()))
        finally:
            self.capture.record(None)
            self._gui.close()

    def toggle_help(self) -> None:
        self._shows_help = not self._shows_help

    def close(self, help_first: bool) -> None:
        if help_first and self._shows_help:
            self._shows_help = False
        else:
            self._gui.running = False

    def _report(self, text: str) -> None:
        self.screen.notice = text
        self._tell(text)

    def _handle(self, event: Any) -> None:
        pixel = np.array([event.pos[0], 1 - event.pos[1]]) * self._size
        is_press = event.type == ti.GUI.PRESS
        if event.key == ti.GUI.WHEEL:
            self.screen.zoom(controls.ZOOM_STEP ** np.sign(event.delta[1]), pixel)
        elif event.key == ti.GUI.LMB:
            self._held_at = pixel if is_press else None
            self._is_scrubbing = pixel[1] > self.screen.size[1]
            self._drag(pixel)
        elif event.key == ti.GUI.MOVE:
            self._drag(pixel)
        elif event.key == ti.GUI.RMB and is_press:
            self.screen.follow_nearest(pixel)
        elif is_press:
            controls.press(self, event.key)

    def _drag(self, pixel: Floats) -> None:
        if self._held_at is None:
            return
        if self._is_scrubbing:
            share = chrome.timeline_share(pixel[0], self._size[0])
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
        is_recording = self.capture.is_recording
        furniture = (chrome.describe(self.player), notice, self._shows_help, is_recording)
        if picture is not self._presented[0] or furniture != self._presented[1]:
            self._presented = picture, furniture
            image = Image.new("RGB", self._size, style.BACKGROUND)
            image.paste(picture)
            chrome.draw_bar(image, self.player, is_recording)
            if self._shows_help:
                chrome.draw_help(image, controls.HELP)
            if notice:
                chrome.draw_notice(image, notice)
            self._gui.img[:] = _native_pixels(image)
        self._gui.show()


def _native_pixels(image: Image.Image) -> Any:
    """The layout of a fast GUI's buffer, which goes to the display as it is."""
    order = "RGBX" if sys.platform == "darwin" else "BGRX"
    return np.frombuffer(image.tobytes("raw", order), np.uint32) | 0xFF000000
