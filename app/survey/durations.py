"""Wall time as people type and read it, its estimates, and a run's progress in words."""

import heapq
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bbh.analysis.measurement import fixed
from bbh.scenes.errors import InputError

if TYPE_CHECKING:
    from bbh.store.status import Status

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_PART = re.compile(rf"{_NUMBER}(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)")
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")

TYPICAL_SPEED = 15e6
"""Cell-steps a second of one laptop core, until this machine has made a run of its own."""


def parse_duration(text: str, what: str, bare_unit: str = "s") -> float:
    """Seconds from `2h`, `1h30m`, `90 min`, `02:00:00`, `1-12:00:00` or a bare number."""
    typed = "".join(text.lower().split())
    if re.fullmatch(_NUMBER, typed):
        typed += bare_unit
    seconds = 0.0
    if clock := _CLOCK.fullmatch(typed):
        parts = zip(clock.groups("0"), _SECONDS.values(), strict=True)
        seconds = sum(float(count) * unit for count, unit in parts)
    elif not _PART.sub("", typed):
        seconds = sum(float(count) * _SECONDS[unit[0]] for count, unit in _PART.findall(typed))
    if not 0 < seconds < math.inf:
        raise InputError(f"{what} {text!r} is not a length of time. Write 2h, 1h30m or 02:00:00.")
    return seconds


def format_duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def expected_speed(backend: str | None = None, precision: str | None = None) -> float:
    from bbh.store.machine import measured_speed  # or `bbh --help` would wait for it

    backends = ("cuda", "metal", "vulkan", "cpu") if backend in (None, "auto") else (str(backend),)
    speeds = (measured_speed(name, precision or "f32") for name in backends)
    return next(filter(None, speeds), TYPICAL_SPEED)


def makespan(seconds: Sequence[float], jobs: int) -> float:
    """When the last run ends, if each in turn takes the first core to come free."""
    busy_until = [0.0] * min(jobs, len(seconds))
    for length in seconds:
        heapq.heapreplace(busy_until, busy_until[0] + length)
    return max(busy_until, default=0.0)


def time_taken_or_left(status: "Status") -> str:
    if status.state == "running" and status.seconds_left is not None:
        return f"{format_duration(status.seconds_left)} left"
    return f"took {format_duration(status.wall_seconds)}" if status.state == "finished" else ""


def state_of(status: "Status") -> str:
    return "compiling" if status.compiling else status.state


def position(status: "Status") -> str:
    decimals = 1 if status.end >= 20 else 2 - min(math.floor(math.log10(status.end or 1)), 0)
    return f"t = {fixed(status.time, decimals)} of {status.end:g}"


def speed(status: "Status") -> str:
    return f"{fixed(status.speed / 1e6, 1)} M cell-steps/s" if status.speed else ""
