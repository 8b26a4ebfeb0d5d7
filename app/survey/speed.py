"""Estimates of wall time."""

import heapq
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bbh.store.machine import measured_speed
from bbh.survey.durations import format_duration

if TYPE_CHECKING:
    from bbh.store.status import Status

TYPICAL_SPEED = 15e6
"""Cell-steps a second of one laptop core, until this machine has made a run of its own."""


def expected_speed(backend: str | None = None, precision: str | None = None) -> float:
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
