"""The Taichi window: its loop, its mouse and its keys. It only ever reads the run."""

import itertools
import sys
import time
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import taichi as ti
from PIL import Image

from bbh.scenes.errors import RunError
from bbh.store.contents import Floats
from bbh.store.layout import safe_name
from bbh.viewer import chrome, style
from bbh.viewer.choices import no_display
from bbh.viewer.encoding import encoder, save_picture
from bbh.viewer.events import key_name, wheel_steps
from bbh.viewer.fields import FIELDS
from bbh.viewer.player import Player
from bbh.viewer.screen import Screen
from bbh.viewer.view import OVERLAYS

Recording = Generator[None, Image.Image | None, None]

FPS = 30
NOTICE_SECONDS = 4.0
STARTING = "Compiling the renderer…"

ZOOM_STEP = 1.2
PAN_STEP = 60
"""Pixels."""


class Capture:
    """Pictures and recordings, under fresh names. A failure to write leaves the window open."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self.recording: Recording | None = None

    def save(self, screen: Screen) -> None:
        path = self._fresh_path(screen, ".png")
        try:
            save_picture(screen.picture(), path)
            self._report(f"Wrote {path}")
        except RunError as error:
            self._report(str(error))

    def toggle(self, screen: Screen) -> None:
        if not self.recording:
            self.recording = self._encode(self._fresh_path(screen, ".mp4"), screen.picture())
        self.record(None)  # which starts a new generator, and ends a running one

    def record(self, picture: Image.Image | None) -> None:
        """Add a picture to the recording, if there is one. None ends it."""
        if self.recording:
            try:
                self.recording.send(picture)
            except StopIteration:
                self.recording = None

    def _encode(self, path: Path, first: Image.Image) -> Recording:
        try:
            with encoder(path, FPS) as append:
                append(first)
                while (picture := (yield)) is not None:
                    append(picture)
            self._report(f"Wrote {path}")
        except RunError as error:
            self._report(str(error))

    def _fresh_path(self, screen: Screen, suffix: str) -> Path:
        name = safe_name(screen.run.path.resolve().name, gap="_")[:60]
        paths = (Path.cwd() / f"{name}-{screen.view.field}-{n}{suffix}" for n in itertools.count(1))
        return next(path for path in paths if not path.exists())


class Window:
    def __init__(self, screen: Screen, tell: Callable[[str], None]) -> None:
        """Pictures and recordings go in the working folder, and `tell` hears of each."""
        self.screen: Screen = screen
        self.player: Player = screen.player
        self.capture: Capture = Capture(self._report)
        self._size = (screen.size[0], screen.size[1] + chrome.BAR_HEIGHT)
        self._tell = tell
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
        elif is_press:
            for binding in BINDINGS:
                if (key := key_name(event.key)) in binding.keys:
                    binding.act(self, binding.keys.index(key))

    def _drag(self, pixel: Floats) -> None:
        if self._held_at is None:
            return
        if self._is_scrubbing:
            share = np.interp(pixel[0], chrome.timeline_ends(self._size[0]), (0, 1))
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
        controls = (chrome.describe(self.player), notice, self._shows_help, is_recording)
        if picture is not self._presented[0] or controls != self._presented[1]:
            self._presented = picture, controls
            image = Image.new("RGB", self._size, style.BACKGROUND)
            image.paste(picture)
            chrome.draw_bar(image, self.player, is_recording)
            if self._shows_help:
                chrome.draw_help(image, HELP)
            if notice:
                chrome.draw_notice(image, notice)
            order = "RGBX" if sys.platform == "darwin" else "BGRX"  # the display's own
            self._gui.img[:] = np.frombuffer(image.tobytes("raw", order), np.uint32) | 0xFF000000
        self._gui.show()


class Binding(NamedTuple):
    """Keys that share a line of help. `act` gets the index of the one that was pressed.

    Taichi names a key by what it types without Shift.
    """

    keys: tuple[str, ...]
    shown: str
    help: str
    act: Callable[[Window, int], None]


def _pan(window: Window, key: int) -> None:
    window.screen.drag(PAN_STEP * np.array([(1.0, 0.0), (-1, 0), (0, 1), (0, -1)])[key])


def _field(window: Window, key: int) -> None:
    window.screen.change(field=list(FIELDS)[key])


def _step(window: Window, key: int) -> None:
    window.player.pause_at(window.player.index + (-1, 1)[key])


def _go_to_end(window: Window, key: int) -> None:
    window.player.pause_at(key * len(window.player.frames))


def _zoom(window: Window, key: int) -> None:
    window.screen.zoom(1 / ZOOM_STEP if key % 2 else ZOOM_STEP)


def _overlay(window: Window, key: int) -> None:
    window.screen.change(overlays=window.screen.view.overlays ^ {OVERLAYS[key]})


BINDINGS = (
    Binding((" ",), "Space", "play or pause", lambda w, _: w.player.toggle()),
    Binding((",", "."), ", .", "step back, forward", _step),
    Binding(("Home", "End"), "Home End", "first frame; newest flow, live", _go_to_end),
    Binding(("[", "]"), "[ ]", "slower, faster", lambda w, k: w.player.change_rate(2 * k - 1)),
    Binding(tuple("1234"), "1 2 3 4", "the named zooms", lambda w, k: w.screen.go_to_zoom(k)),
    Binding(("=", "-", "+", "KP_Subtract", "KP_Add"), "+ -", "zoom in, out", _zoom),
    Binding(("Left", "Right", "Up", "Down"), "← → ↑ ↓", "pan", _pan),
    Binding(("f",), "f", "follow a body, the other, none", lambda w, _: w.screen.follow_next()),
    Binding(("b",), "b", "the binary's frame or the box's", lambda w, _: w.screen.toggle_frame()),
    Binding(("k",), "k", "key phases: three zooms, this zoom", lambda w, _: w.screen.next_layout()),
    Binding(tuple("dpmvt"), "d p m v t", "density, pressure, Mach, vorticity, torque", _field),
    Binding(("c",), "c", "fit the colours to the view", lambda w, _: w.screen.refit_colours()),
    Binding(tuple("soila"), "s o i l a", "streamlines, sinks, Hill, levels, labels", _overlay),
    Binding(("w",), "w", "write a picture", lambda w, _: w.capture.save(w.screen)),
    Binding(("r",), "r", "start or stop a recording", lambda w, _: w.capture.toggle(w.screen)),
    Binding(("h", "/", "F1"), "h ?", "these keys", lambda w, _: w.toggle_help()),
    Binding(("q", "Escape"), "q Esc", "close; the run goes on", lambda w, k: w.close(k == 1)),
)

HELP = (
    *((binding.shown, binding.help) for binding in BINDINGS),
    ("Wheel", "zoom at the pointer"),
    ("Drag", "pan; on the bar below, scrub"),
    ("Right click", "follow the nearest body"),
)
