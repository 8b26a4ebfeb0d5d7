"""How many of a run's threads are at work. Results do not depend on it."""

PATIENCE = 4
"""Strides in a row that may be slower than with half the threads, before those rest."""
FIRST_LOOK, SHORTEST_REST, LONGEST_REST = 0.05, 1.0, 16.0
"""Seconds before more threads are tried."""
TRIAL_SHARE, LONGEST_TRIAL = 0.03, 3.0
"""Failed trials may take this share of the time. One counts for at most so many seconds."""


class Workers:
    """Threads wait for each other by spinning, which is ruinous when they share a core.

    So their number doubles only for as long as the pace rises, and halves when it falls.
    """

    def __init__(self, threads: int) -> None:
        self._counts = sorted({min(2**k, threads) for k in range(threads.bit_length() + 1)})
        self._paces = [0.0] * len(self._counts)
        self._rung, self._setbacks = 0, 0
        self._rest, self._next_rest = FIRST_LOOK, SHORTEST_REST
        self._is_warm = self._is_on_trial = False

    @property
    def count(self) -> int:
        return self._counts[self._rung]

    def report(self, work: float, seconds: float) -> None:
        if not self._is_warm:
            self._is_warm = True  # the first launch loads the kernel
            return
        pace, usual = work / seconds, self._paces[self._rung]
        self._paces[self._rung] = 0.8 * usual + 0.2 * pace if usual else pace
        with_fewer = self._paces[self._rung - 1] if self._rung else 0.0
        if pace < with_fewer:
            # One ruinous stride ends a trial. Later it may only mean that the run was suspended.
            ruin = PATIENCE if self._is_on_trial else PATIENCE // 2
            self._setbacks += ruin if pace < with_fewer / 3 else 1
            if self._setbacks >= PATIENCE:
                self._move(-1, max(self._next_rest, min(seconds, LONGEST_TRIAL) / TRIAL_SHARE))
                self._next_rest = min(2 * self._next_rest, LONGEST_REST)
            return
        self._setbacks, self._rest, self._is_on_trial = 0, self._rest - seconds, False
        if self._rest < -SHORTEST_REST:  # all threads have kept up for a while
            self._next_rest = SHORTEST_REST
        if self._rest <= 0 and self._rung + 1 < len(self._counts):
            self._move(1, FIRST_LOOK)

    def _move(self, rungs: int, rest: float) -> None:
        self._rung, self._rest, self._setbacks = self._rung + rungs, rest, 0
        self._is_on_trial = rungs > 0
