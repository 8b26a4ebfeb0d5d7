"""Tells the outside how a run is doing: its status, its speed and its live file."""

from collections import deque
from dataclasses import replace
from time import monotonic, thread_time
from typing import NamedTuple

from bbh.engine.recorder import Recorder
from bbh.store.status import State, Status, write_status

WATCH_SECONDS = 3.0
"""How long a reader's request for fast refreshes lasts."""
STATUS_SECONDS = 1.0
UNWATCHED_SECONDS = 5.0
LIVE_SHARE, LIVE_WALL_SHARE = 0.08, 0.3
"""The most that a watched run gives to its live file: of its CPU time, and on a slow disk."""
SPEED_SAMPLES = 80


class Sample(NamedTuple):
    wall_seconds: float
    time: float
    cell_steps: int


class StatusUpdates:
    def __init__(self, recorder: Recorder, status: Status) -> None:
        self._recorder = recorder
        self.status = status
        self._origin = monotonic() - status.wall_seconds
        self._first = self._sample()
        self._recent = deque([self._first], SPEED_SAMPLES)
        self._watched_until = self._status_due = self._live_due = self._live_allowed = 0.0

    @property
    def wall_seconds(self) -> float:
        return monotonic() - self._origin

    @property
    def seconds_worked(self) -> float:
        """Since this process took the run up."""
        return self._recent[-1].wall_seconds - self._first.wall_seconds

    def notice_watcher(self) -> None:
        self._watched_until = monotonic() + WATCH_SECONDS

    def report_running(self) -> Status:
        now, was_paused = monotonic(), self.status.state == "paused"
        if was_paused:
            self._origin = now - self.status.wall_seconds
        self.status = self._measure("running", since=self._recent[0])
        is_watched = now < self._watched_until
        if now >= (self._live_allowed if is_watched else self._live_due):
            self._refresh_live()
        self._write_status(at_once=is_watched or was_paused)
        return self.status

    def report_paused(self) -> Status:
        is_new = self.status.state != "paused"
        if is_new:
            self.status = self._measure("paused", since=self._recent[0])
            self._refresh_live()
        self._write_status(at_once=is_new)
        return self.status

    def report_end(self, state: State, reason: str) -> Status:
        self._refresh_live()
        self.status = self.final_status(state, reason)
        self._write_status(at_once=True)
        return self.status

    def final_status(self, state: State, reason: str) -> Status:
        is_paused = self.status.state == "paused"
        status = self.status if is_paused else self._measure(state, since=self._first)
        return replace(status, state=state, reason=reason, seconds_left=None)

    def _sample(self) -> Sample:
        cell_steps = int(self._recorder.loop.solver.counts["cell_steps"])
        return Sample(self.wall_seconds, self._recorder.time, cell_steps)

    def _measure(self, state: State, since: Sample) -> Status:
        self._recent.append(now := self._sample())
        end, seconds = self._recorder.times.end, now.wall_seconds - since.wall_seconds
        has_moved = now.time > since.time and seconds > 0
        return replace(
            self.status,
            state=state,
            time=now.time,
            end=end,
            checkpoint_time=self._recorder.checkpoint_time,
            speed=(now.cell_steps - since.cell_steps) / seconds if has_moved else 0.0,
            seconds_left=(end - now.time) * seconds / (now.time - since.time)
            if has_moved
            else None,
            wall_seconds=now.wall_seconds,
            counts={name: int(n) for name, n in self._recorder.loop.solver.counts.items()},
            compiling=False,
        )

    def _refresh_live(self) -> None:
        began, cpu_before = monotonic(), thread_time()
        self._recorder.writer.refresh_live(self._recorder.instant())
        cpu, wall = thread_time() - cpu_before, monotonic() - began
        rest = max(cpu / LIVE_SHARE, wall / LIVE_WALL_SHARE)
        self._live_allowed = began + min(rest, UNWATCHED_SECONDS)
        self._live_due = began + UNWATCHED_SECONDS

    def _write_status(self, at_once: bool) -> None:
        if at_once or monotonic() >= self._status_due:
            write_status(self._recorder.writer.folder, self.status)
            self._status_due = monotonic() + STATUS_SECONDS
