"""The real window on a virtual screen, driven by keys and mouse and judged by its pixels."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import imageio.v2 as imageio
import numpy as np
import pytest
from known_flows import BLOB_FRAMES, blob_centre, blob_run, brightest, known_moment
from PIL import ImageGrab
from stored import queued_run

from bbh.store.contents import Instant
from bbh.store.frames import write_live
from bbh.survey.child import bbh_command
from bbh.viewer.controls import BAR_HEIGHT
from bbh.viewer.view import OVERLAYS

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)

WIDTH, HEIGHT = 480, 360
"""Of the picture above the bar. At --zoom 2 a unit of length is 90 pixels."""
CENTRE = np.array([WIDTH, HEIGHT]) / 2
PATIENCE = 180


class User:
    def __init__(self, display, window):
        self.display, self.window = display, window

    def do(self, *words):
        command = ["xdotool", *map(str, words)]
        subprocess.run(command, env=os.environ | {"DISPLAY": self.display}, check=True)

    def press(self, *keys):
        self.do("key", *keys)

    def drag(self, start, end):
        self.do("mousemove", *start, "mousedown", 1, "mousemove", *end, "mouseup", 1)

    def wait_for(self, condition):
        """The picture, once `condition` holds for it."""
        deadline = time.monotonic() + PATIENCE
        while True:
            box = (1, 1, WIDTH + 1, HEIGHT + 1)  # inside the window's border
            pixels = np.asarray(ImageGrab.grab(box, xdisplay=self.display))
            if condition(pixels):
                return pixels
            assert self.window.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)

    def sees_peak_at(self, x, y, scale=90):
        expected = CENTRE + scale * np.array([x, -y])
        return self.wait_for(lambda p: np.ptp(p) > 100 and abs(brightest(p) - expected).max() < 3)

    def switches(self, key, low, high):
        """A key changes a share of the pixels within these bounds, and then changes them back."""
        before = self.wait_for(lambda _: True)
        self.press(key)
        self.wait_for(lambda pixels: low < (pixels != before).any(axis=-1).mean() < high)
        self.press(key)
        self.wait_for(lambda pixels: (pixels == before).all())


@contextmanager
def window_on(folder, cwd):
    options = "-displayfd 1 -screen 0 640x480x24 -nolisten tcp -noreset"
    server = ["Xvfb", *options.split()]
    flags = f"--size {WIDTH}x{HEIGHT + BAR_HEIGHT} --zoom 2 --hide {','.join(OVERLAYS)}".split()
    with subprocess.Popen(server, stdout=subprocess.PIPE, text=True) as screen:
        display = f":{screen.stdout.readline().strip()}"
        environment = os.environ | {"DISPLAY": display}
        with subprocess.Popen(
            bbh_command("view", folder, *flags), env=environment, cwd=cwd
        ) as window:
            try:
                user = User(display, window)
                user.wait_for(np.any)
                user.do("mousemove", *(CENTRE.astype(int) + 1))
                yield user
                user.press("q")
                assert window.wait(PATIENCE) == 0
            finally:
                window.kill()
                screen.terminate()


def test_keys_and_mouse(tmp_path):
    run, last = blob_run(tmp_path / "blob"), BLOB_FRAMES - 1
    with window_on(run.path, tmp_path) as user:
        user.sees_peak_at(*blob_centre(3))  # it opens playing
        user.sees_peak_at(*blob_centre(8))
        user.press("Home", "period", "period", "comma")
        user.sees_peak_at(*blob_centre(1))
        user.drag((300, HEIGHT + 15), (352, HEIGHT + 15))
        user.sees_peak_at(*blob_centre(last))

        user.switches("s", 0.02, 0.3)
        user.switches("o", 0, 0.01)
        user.switches("i", 0, 0.01)
        user.switches("l", 0, 0.05)
        user.switches("a", 0, 0.1)
        user.switches("h", 0.3, 1)

        user.press("p", "b")
        angle = run.setup.motion.at(np.array([run.frames[last].time])).angle[0]
        user.sees_peak_at(-np.sin(angle), -np.cos(angle))
        user.press("b", "f")
        user.sees_peak_at(-np.cos(angle) / 2, -1 - np.sin(angle) / 2)
        user.press("f", "f", "plus")
        user.sees_peak_at(0, -1, scale=108)
        user.press("minus", "Right")
        user.sees_peak_at(-60 / 90, -1)
        user.drag((100, 200), (160, 155))
        user.sees_peak_at(0, -0.5)
        user.do("mousemove", int(CENTRE[0]) + 91, int(CENTRE[1]) + 46, "click", 4)
        user.sees_peak_at(-0.2, -0.5)
        user.press("2")
        user.sees_peak_at(0, -1, scale=60)

        user.press("w")
        saved, below_notice = tmp_path / "blob-pressure-1.png", np.s_[BAR_HEIGHT + 1 :]
        user.wait_for(lambda p: saved.exists() and (p == imageio.imread(saved))[below_notice].all())
        user.press("r", "d")
        user.wait_for(lambda p: abs(brightest(p[30:])[0] - CENTRE[0] - 66) < 3)
    recorded = imageio.mimread(tmp_path / "blob-pressure-1.mp4", memtest=False)
    assert brightest(recorded[0]) == pytest.approx(CENTRE + np.array([0, 60]), abs=3)
    assert brightest(recorded[-1]) == pytest.approx(CENTRE + np.array([66, -60]), abs=3)


def test_it_waits_for_a_run_and_then_follows_it(tmp_path):
    run = queued_run(tmp_path / "run")
    with window_on(run.path, tmp_path) as user:
        for now, at in enumerate((-1.0, 1.0)):

            def flow(x, y, at=at):
                return 1 + 9 * np.exp(-((x - at) ** 2 + y**2) / 0.1), 0, 0, 1

            instant = Instant(now, known_moment(run.setup, flow).patches)
            write_live(run.path, instant, np.zeros(0, run.description.row_type), 0, run.provenance)
            user.sees_peak_at(at, 0)


def test_the_key_phase_view_comes_and_goes(tiny_run, tmp_path):
    def gaps(pixels):
        """How many dark lines part the panels from top to bottom."""
        is_gap = (pixels[290:350] == (12, 12, 18)).all(axis=(0, 2))
        return np.count_nonzero(np.diff(is_gap[5:-5].astype(int)) == 1)

    with window_on(tiny_run, tmp_path) as user:
        for columns in (4, 2, 1):
            user.press("k")
            user.wait_for(lambda pixels, columns=columns: gaps(pixels) == columns - 1)
