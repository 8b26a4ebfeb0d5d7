"""The window's keys: what each does, and its line in the help."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from bbh.viewer.window import Window

ZOOM_STEP = 1.2
PAN_STEP = 60
"""Pixels."""


class Binding(NamedTuple):
    """Keys that share a line of help. `act` gets the index of the one that was pressed.

    Taichi names a key by what it types without Shift.
    """

    keys: tuple[str, ...]
    shown: str
    help: str
    act: Callable[["Window", int], None]


def _pan(window: "Window", key: int) -> None:
    window.screen.drag(PAN_STEP * np.array([(1.0, 0.0), (-1, 0), (0, 1), (0, -1)])[key])


def _choose_field(window: "Window", key: int) -> None:
    window.screen.change(field=("density", "pressure", "mach", "vorticity", "torque")[key])


def _step(window: "Window", key: int) -> None:
    window.player.pause_at(window.player.index + (-1, 1)[key])


def _go_to_end(window: "Window", key: int) -> None:
    window.player.pause_at(key * len(window.player.frames))


def _zoom(window: "Window", key: int) -> None:
    window.screen.zoom(1 / ZOOM_STEP if key % 2 else ZOOM_STEP)


def _overlay(key: str, name: str, help: str) -> Binding:
    return Binding((key,), key, help, lambda window, _: window.screen.toggle_overlay(name))


BINDINGS = (
    Binding((" ",), "Space", "play or pause", lambda w, _: w.player.toggle()),
    Binding((",", "."), ", .", "step back, forward", _step),
    Binding(("Home", "End"), "Home End", "first frame; newest flow, live", _go_to_end),
    Binding(("[", "]"), "[ ]", "slower, faster", lambda w, k: w.player.change_rate(2 * k - 1)),
    Binding(tuple("123"), "1 2 3", "the paper's zooms", lambda w, k: w.screen.go_to_zoom(k)),
    Binding(("4",), "4", "one body's disc", lambda w, _: w.screen.go_to_zoom(3)),
    Binding(("=", "-", "+", "KP_Subtract", "KP_Add"), "+ -", "zoom in, out", _zoom),
    Binding(("Left", "Right", "Up", "Down"), "← → ↑ ↓", "pan", _pan),
    Binding(("f",), "f", "follow a body, the other, none", lambda w, _: w.screen.follow_next()),
    Binding(("b",), "b", "the binary's frame or the box's", lambda w, _: w.screen.toggle_frame()),
    Binding(("k",), "k", "key phases: three zooms, this zoom", lambda w, _: w.screen.next_layout()),
    Binding(
        tuple("dpmvt"), "d p m v t", "density, pressure, Mach, vorticity, torque", _choose_field
    ),
    Binding(("c",), "c", "fit the colours to the view", lambda w, _: w.screen.refit_colours()),
    _overlay("s", "streamlines", "streamlines"),
    _overlay("o", "sinks", "sinks"),
    _overlay("i", "hill", "Hill radius"),
    _overlay("l", "levels", "levels of the mesh"),
    _overlay("a", "labels", "labels"),
    Binding(("w",), "w", "write a picture", lambda w, _: w.capture.save(w.screen)),
    Binding(("r",), "r", "start or stop a recording", lambda w, _: w.capture.toggle(w.screen)),
    Binding(("h", "/", "F1"), "h ?", "these keys", lambda w, _: w.toggle_help()),
    Binding(("q", "Escape"), "q Esc", "close; the run goes on", lambda w, k: w.close(k == 1)),
)

MOUSE_HELP = (
    ("Wheel", "zoom at the pointer"),
    ("Drag", "pan; on the bar below, scrub"),
    ("Right click", "follow the nearest body"),
)

HELP = (*((binding.shown, binding.help) for binding in BINDINGS), *MOUSE_HELP)


def press(window: "Window", key: str) -> None:
    for binding in BINDINGS:
        if key in binding.keys:
            binding.act(window, binding.keys.index(key))
