"""What the user asked to see, checked: a view, a size, a colour range, frames and a display."""

import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from bbh.scenes.errors import InputError
from bbh.scenes.setup import Followed, Setup
from bbh.store.contents import Instant
from bbh.store.folder import RunFolder
from bbh.store.outputs import TIME_TOLERANCE, StoredFrame
from bbh.viewer.fields import FIELDS, Limits
from bbh.viewer.moment import newest_volume
from bbh.viewer.view import (
    AZIMUTH,
    ELEVATION,
    OVERLAYS,
    VOLUME,
    Size,
    View,
    radius_range,
    why_unavailable,
    why_undrawn,
    zooms,
)

MIN_SIDE, MAX_SIDE = 120, 4096
TYPED = 5e-4
"""How far a snapshot's time may be from the rounded one that a message gives."""


class Aspect(NamedTuple):
    """A plane, or the volume and the side from which it is seen."""

    plane: str = "xy"
    azimuth: float = AZIMUTH
    elevation: float = ELEVATION


MIDPLANE = Aspect()


def choose_aspect(
    plane: str | None, is_volume: bool, azimuth: float | None, elevation: float | None
) -> Aspect:
    if not is_volume:
        if (azimuth, elevation) != (None, None):
            raise InputError("--azimuth and --elevation turn the volume. Add --volume.")
        return Aspect(plane or "xy")
    if plane:
        raise InputError("--volume shows all of the gas, and --plane one plane. Give one of them.")
    azimuth = AZIMUTH if azimuth is None else azimuth
    elevation = ELEVATION if elevation is None else elevation
    if not (abs(azimuth) <= 360 and abs(elevation) <= 90):
        raise InputError("Give --azimuth from -360 to 360 degrees, and --elevation from -90 to 90.")
    return Aspect(VOLUME, azimuth, elevation)


def choose_view(
    setup: Setup,
    zoom: str | None = None,
    field: str = "density",
    frame: str = "box",
    follow: int | str | None = None,
    show: Sequence[str] = (),
    hide: Sequence[str] = (),
    aspect: Aspect = MIDPLANE,
) -> View:
    """`zoom` is a name, by default the second, or the distance to the picture's nearer edges."""
    named = zooms(setup)
    view = named.get(list(named)[1] if zoom is None else zoom.lower()) or _zoom_to(setup, str(zoom))
    if follow is not None:
        followed: Followed = "pair" if follow == "pair" else int(follow) - 1
        view = replace(view, follows=followed, pan=(0.0, 0.0))
    usual = view.overlays | {"paths"} if setup.live else view.overlays
    overlays = (usual | _overlays(show)) - _overlays(hide)
    view = replace(view, field=field, frame=frame, overlays=overlays, **aspect._asdict())
    if reason := why_unavailable(setup, view) or why_undrawn(view, _overlays(show)):
        raise InputError(reason)
    return view


def _zoom_to(setup: Setup, radius: str) -> View:
    low, high = radius_range(setup)
    with suppress(ValueError):
        if low <= float(radius) <= high:
            return View(float(radius))
    raise InputError(
        f"There is no zoom {radius!r}. Give {', '.join(zooms(setup))}, or the picture's "
        f"half-height as a number from {low:.2g} to {high:.3g}."
    )


def choose_size(text: str) -> Size:
    match = re.fullmatch(r"\s*(\d{1,6})\s*[xX×]\s*(\d{1,6})\s*", text)
    width, height = map(int, match.groups()) if match else (0, 0)
    if not all(MIN_SIDE <= side <= MAX_SIDE for side in (width, height)):
        raise InputError(
            f"The size {text!r} is not WIDTHxHEIGHT, such as 960x720, with each from "
            f"{MIN_SIDE} to {MAX_SIDE} pixels."
        )
    return width, height


def check_limits(limits: Limits | None, field: str) -> None:
    if limits is None:
        return
    if FIELDS[field].linear_below is None and min(limits) <= 0:
        raise InputError(
            f"The {field} scale is logarithmic: give --range the values themselves, both above 0."
        )
    low, high = FIELDS[field].to_scale(limits)
    if not (high - low > 1e-4 and all(abs(end) < 1e30 for end in limits)):
        raise InputError("--range takes two finite values, the lower first, such as 0.5 100.")


def choose_frames(
    run: RunFolder, start: float | None, stop: float | None, every: int
) -> list[StoredFrame]:
    frames = run.frames
    if not frames:
        planned = run.timetable.frames
        cause = f"it stores them from t = {planned[0]:.4g}" if planned else "they are switched off"
        raise InputError(
            f"{run.path} has no frames: {cause}. Add --orbits 2 to record some from its last "
            "checkpoint."
        )
    start, stop = -math.inf if start is None else start, math.inf if stop is None else stop
    chosen = [f for f in frames if start - TIME_TOLERANCE <= f.time <= stop + TIME_TOLERANCE]
    if not chosen:
        raise InputError(
            f"No frame lies between --from and --to. The frames run from t = {frames[0].time:.6g} "
            f"to {frames[-1].time:.6g}."
        )
    return chosen[::every]


def check_film(setup: Setup, views: Sequence[View], has_strip: bool, orbits: float | None) -> None:
    if views[0].plane == VOLUME:
        if has_strip or orbits is not None:
            flag = "--strip" if has_strip else "--orbits"
            raise InputError(f"With --volume the movie circles one snapshot. Leave out {flag}.")
    elif any(view.needs_volume(setup) for view in views):
        raise InputError(
            "Frames hold the edge-on slices through the centre only, so a movie of them cannot "
            "follow a body. Give a wider --zoom and no --follow, or use --volume."
        )


def choose_snapshot(run: RunFolder, start: float | None, stop: float | None) -> Instant:
    """The last one between those times; with neither, the newest volume that the run has."""
    if (start, stop) == (None, None):
        if instant := newest_volume(run):
            return instant
        raise InputError(f"{run.path} has no snapshot or checkpoint yet. Let it run first.")
    start, stop = -math.inf if start is None else start, math.inf if stop is None else stop
    if chosen := [s for s in run.snapshots if start - TYPED <= s.time <= stop + TYPED]:
        return chosen[-1].read()
    times = ", ".join(f"{snapshot.time:.3f}" for snapshot in run.snapshots)
    kept = f"They are at t = {times}" if times else "Leave both out to circle the checkpoint"
    raise InputError(f"No snapshot lies between --from and --to. {kept}.")


def _overlays(lists: Iterable[str]) -> set[str]:
    names = {name.strip().lower() for typed in lists for name in typed.split(",")}
    if unknown := sorted(names - set(OVERLAYS)):
        raise InputError(f"There is no overlay {unknown[0]!r}. Give {', '.join(OVERLAYS)}.")
    return names


def no_display(cause: str) -> InputError:
    return InputError(
        f"There is no display for the window: {cause}. Log in with `ssh -X`, or make a movie "
        "with `bbh movie DIR --out FILE.mp4`, which needs none."
    )


def require_display() -> None:
    if sys.platform not in ("darwin", "win32") and not os.environ.get("DISPLAY"):
        raise no_display("DISPLAY is not set")
