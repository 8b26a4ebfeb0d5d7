"""Keys and wheel events as Taichi delivers them on each platform (its cocoa.cpp and win32.cpp)."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from bbh.viewer.controls import HELP

pytestmark = pytest.mark.usefixtures("taichi")

KEYS = (",", ".", "[", "]", "=", "-", "/", "Home", "End")
DELIVERED = {
    "darwin": [f"Vk{code}" for code in (0x2B, 0x2F, 0x21, 0x1E, 0x18, 0x1B, 0x2C, 0x73, 0x77)],
    "win32": [f"Vk{code}" for code in (0xBC, 0xBE, 0xDB, 0xDD, 0xBB, 0xBD, 0xBF)]
    + ["\x24", "\x23"],
}


@pytest.fixture
def send(monkeypatch):
    """Gives what a fresh window does with some events on a platform."""
    import taichi as ti

    from bbh.viewer import window

    names = {name: getattr(ti.GUI, name) for name in ("PRESS", "WHEEL", "LMB", "RMB", "MOVE")}
    monkeypatch.setattr(window, "ti", SimpleNamespace(GUI=Mock(**names)))

    def send(platform, key, deltas=(0,), seconds_apart=0.0):
        screen = Mock(size=(400, 300), player=Mock(index=3, frames=range(9)))
        opened, clock = window.Window(screen, print), 100 + seconds_apart * np.arange(len(deltas))
        with monkeypatch.context() as patch:
            patch.setattr("bbh.viewer.events.sys", SimpleNamespace(platform=platform))
            patch.setattr(window, "time", SimpleNamespace(monotonic=iter(clock).__next__))
            for delta in deltas:
                opened._handle(Mock(key=key, type=ti.GUI.PRESS, pos=(0.5, 0.5), delta=(0, delta)))
        return screen.mock_calls + screen.player.mock_calls, opened._shows_help

    return send


@pytest.mark.parametrize("platform", DELIVERED)
def test_the_nine_unnamed_keys_do_what_they_do_on_linux(send, platform):
    for key, delivered in zip(KEYS, DELIVERED[platform], strict=True):
        assert send(platform, delivered) == send("linux", key) != send("linux", "F9"), key


def test_every_key_that_the_help_lists_does_something(send):
    names = {"Space": " ", "←": "Left", "→": "Right", "↑": "Up", "↓": "Down", "?": "/"}
    listed = {names.get(key, key) for keys in list(HELP)[:-3] for key in keys.split()}
    for key in listed - {"w", "r", "q", "Esc"}:  # these write files or close the window
        assert send("linux", key) != send("linux", "F9"), key


@pytest.mark.parametrize(
    ("platform", "deltas", "seconds_apart", "steps"),
    [
        ("linux", [120] * 3, 0.01, 3),
        ("win32", [-12] * 30, 0.01, -3),
        ("darwin", [2] * 101, 0.008, 5),
        ("darwin", [1] * 3, 0.3, 3),
        ("darwin", [0] * 3, 0.3, 0),
    ],
)
def test_zoom_follows_the_distance_scrolled(send, platform, deltas, seconds_apart, steps):
    calls, _ = send(platform, "Wheel", deltas, seconds_apart)
    assert np.prod([call.args[0] for call in calls]) == pytest.approx(1.2**steps)
