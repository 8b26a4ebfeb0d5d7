"""Taichi's key and wheel events, made the same on every platform."""

import sys

# Taichi has no names for these keys there, and passes on the system's virtual key codes.
_MACOS = {43: ",", 47: ".", 33: "[", 30: "]", 24: "=", 27: "-", 44: "/", 115: "Home", 119: "End"}
_WINDOWS = {188: ",", 190: ".", 219: "[", 221: "]", 187: "=", 189: "-", 191: "/"}
KEY_NAMES = {
    "darwin": {f"Vk{code}": key for code, key in (_MACOS | {69: "+", 78: "-"}).items()},
    # On Windows it reads a code under 128 as ASCII, and counts the function keys from 0.
    "win32": {f"Vk{code}": key for code, key in _WINDOWS.items()}
    | {"$": "Home", "#": "End", "F0": "F1"},
}

NOTCH, MACOS_NOTCH = 120, 50
"""The wheel's delta for one step of zoom. A Mac's trackpad counts points, in many small events."""
NOTCH_SECONDS = 0.15
"""A Mac's mouse counts lines instead, and is known by a pause of this long before an event."""


def key_name(key: str) -> str:
    return KEY_NAMES.get(sys.platform, {}).get(key, key)


def wheel_steps(delta: float, seconds_since_last: float) -> float:
    """The steps of zoom for one wheel event, from −1 to 1."""
    if sys.platform != "darwin":
        delta /= NOTCH
    elif seconds_since_last < NOTCH_SECONDS:
        delta /= MACOS_NOTCH
    return min(max(delta, -1), 1)
