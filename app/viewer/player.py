"""Which of a run's moments is on show: a stored frame, or the newest flow of a live run."""

from collections.abc import Sequence

from bbh.scenes.paths import Paths
from bbh.store.contents import BODY_COLUMNS, Instant
from bbh.store.folder import RunFolder
from bbh.store.outputs import StoredFrame
from bbh.viewer.moment import Moment, newest_volume

RATES = (2, 4, 8, 15, 30, 60, 120)
"""Stored frames a second."""
SNAPSHOT_SLOWING = 30
LIVE_INTERVAL, LISTING_INTERVAL = 0.1, 2.0
"""Seconds between looks at the live file, and at the run's state and list of frames."""


class Player:
    """`index` counts the stored frames; one past the last is the newest flow.

    While it `has_volume`, the frames are the snapshots, and the newest flow may be a checkpoint.
    """

    def __init__(self, run: RunFolder, has_volume: bool = False) -> None:
        self.run, self.has_volume = run, has_volume
        self.rate = 30
        self._list()
        self.is_playing = bool(self.frames) and not (self.is_unfinished or has_volume)
        self.index = 0 if self.is_playing else len(self.frames)
        self.moment: Moment | None = None
        self._follower = run.follow(list(BODY_COLUMNS)) if run.setup.live else None
        self._instant: Instant | None = None
        self._newest: tuple[object, Instant | None] = None, None
        self._frames_due = self._since_live = 0.0
        self.seek(self.index)

    @property
    def is_at_newest(self) -> bool:
        return self.index == len(self.frames)

    @property
    def pace(self) -> float:
        """Frames a second. Snapshots are few and far apart."""
        return self.rate / SNAPSHOT_SLOWING if self.has_volume else self.rate

    def tick(self, seconds: float) -> None:
        """Let that much wall time pass."""
        self._since_listing += seconds
        self._since_live += seconds
        if self._since_listing > LISTING_INTERVAL:
            was_at_newest = self.is_at_newest
            self._list()
            self.index = len(self.frames) if was_at_newest else min(self.index, len(self.frames))
        if self.is_playing and self.frames:
            due, self._frames_due = divmod(self._frames_due + self.pace * seconds, 1)
            if due:
                self.seek((self.index + int(due)) % len(self.frames))
        elif self.is_at_newest and self._since_live > LIVE_INTERVAL:
            self.seek(self.index)

    def seek(self, index: int) -> None:
        self.index = min(max(index, 0), len(self.frames))
        self._since_live = 0.0
        try:
            instant = self._read()
        except FileNotFoundError:  # a resumed run drops the frames past its checkpoint
            return
        if instant is not None and instant is not self._instant:
            self._instant = instant
            self.moment = Moment.of(self.run.setup, instant, self._paths_to(instant.time))

    def use_volume(self, has_volume: bool) -> None:
        """Go over to the snapshot or the frame that is nearest in time."""
        if has_volume == self.has_volume:
            return
        shown, was_at_newest = self.moment, self.is_at_newest
        self.has_volume, self.moment, self._instant = has_volume, None, None
        self._list()
        gaps = [abs(frame.time - shown.time) for frame in self.frames] if shown else []
        self.pause_at(gaps.index(min(gaps)) if gaps and not was_at_newest else len(self.frames))

    def pause_at(self, index: int) -> None:
        self.is_playing = False
        self.seek(index)

    def toggle(self) -> None:
        self.is_playing = not self.is_playing and bool(self.frames)

    def change_rate(self, steps: int) -> None:
        self.rate = RATES[min(max(RATES.index(self.rate) + steps, 0), len(RATES) - 1)]

    def _list(self) -> None:
        status = self.run.status()
        self.state, self._checkpoint_time = status.state, status.checkpoint_time
        self.frames: Sequence[StoredFrame] = (
            self.run.snapshots if self.has_volume else self.run.frames
        )
        self.is_unfinished = self.state in ("queued", "running", "paused")
        self._since_listing = 0.0

    def _paths_to(self, time: float) -> Paths | None:
        if (follower := self._follower) is None:
            return None
        if not follower.rows or follower.series["t"][-1] < time:
            follower.poll()
        return Paths.of(follower.series)

    def _read(self) -> Instant | None:
        if not self.is_at_newest:
            return self.frames[self.index].read()
        if self.has_volume:
            stored = self._checkpoint_time, len(self.frames)
            if self._newest[0] != stored:
                self._newest = stored, newest_volume(self.run)
            return self._newest[1]
        instant = self.run.live_frame()
        if instant is None and self.moment is None:
            kept = self.frames or self.run.snapshots
            return kept[-1].read() if kept else None
        return instant
