"""Which of a run's moments is on show: a stored frame, or the newest flow of a live run."""

from bbh.scenes.paths import Paths
from bbh.store.contents import BODY_COLUMNS, Instant
from bbh.store.folder import RunFolder
from bbh.viewer.moment import Moment

RATES = (2, 4, 8, 15, 30, 60, 120)
"""Stored frames a second."""
LIVE_INTERVAL, LISTING_INTERVAL = 0.1, 2.0
"""Seconds between looks at the live file, and at the run's state and list of frames."""


class Player:
    """`index` counts the stored frames; one past the last is the newest flow."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        self.rate = 30
        self._list()
        self.is_playing = bool(self.frames) and not self.is_unfinished
        self.index = 0 if self.is_playing else len(self.frames)
        self.moment: Moment | None = None
        self._follower = run.follow(list(BODY_COLUMNS)) if run.setup.live else None
        self._instant: Instant | None = None
        self._frames_due = self._since_live = 0.0
        self.seek(self.index)

    @property
    def is_at_newest(self) -> bool:
        return self.index == len(self.frames)

    def tick(self, seconds: float) -> None:
        """Let that much wall time pass."""
        self._since_listing += seconds
        self._since_live += seconds
        if self._since_listing > LISTING_INTERVAL:
            was_at_newest = self.is_at_newest
            self._list()
            self.index = len(self.frames) if was_at_newest else min(self.index, len(self.frames))
        if self.is_playing and self.frames:
            due, self._frames_due = divmod(self._frames_due + self.rate * seconds, 1)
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

    def pause_at(self, index: int) -> None:
        self.is_playing = False
        self.seek(index)

    def toggle(self) -> None:
        self.is_playing = not self.is_playing and bool(self.frames)

    def change_rate(self, steps: int) -> None:
        self.rate = RATES[min(max(RATES.index(self.rate) + steps, 0), len(RATES) - 1)]

    def _list(self) -> None:
        self.state, self.frames = self.run.status().state, self.run.frames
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
        instant = self.run.live_frame()
        if instant is None and self.moment is None:
            stored = self.frames or self.run.snapshots
            return stored[-1].read() if stored else None
        return instant
