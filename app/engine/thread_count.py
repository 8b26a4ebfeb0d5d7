"""How many of a run's threads are at work. Results do not depend on it."""

PATIENCE = 4
"""Root steps in a row that may be slower than with half the threads, before those rest."""
FIRST_WAIT, MIN_WAIT, MAX_WAIT = 0.05, 1.0, 16.0
"""Seconds before more threads are tried."""
TRIAL_SHARE, MAX_TRIAL = 0.03, 3.0
"""Failed trials may take this share of the time. One counts for at most so many seconds."""


class ThreadTuner:
    """Threads wait for each other by spinning, which is very slow when they share a core.

    So their number doubles only for as long as the speed rises, and halves when it falls.
    """

    def __init__(self, threads: int) -> None:
        self._counts = sorted({min(2**k, threads) for k in range(threads.bit_length() + 1)})
        self._speeds = [0.0] * len(self._counts)
        self._choice, self._slow_steps = 0, 0
        self._wait, self._next_wait = FIRST_WAIT, MIN_WAIT
        self._is_warm = self._is_on_trial = False

    @property
    def count(self) -> int:
        return self._counts[self._choice]

    def report(self, work: float, seconds: float) -> None:
        if not self._is_warm:
            self._is_warm = True  # the first launch loads the kernel
            return
        speed, usual = work / seconds, self._speeds[self._choice]
        self._speeds[self._choice] = 0.8 * usual + 0.2 * speed if usual else speed
        with_fewer = self._speeds[self._choice - 1] if self._choice else 0.0
        if speed < with_fewer:
            # One very slow step ends a trial. Later it may only mean that the run was suspended.
            penalty = PATIENCE if self._is_on_trial else PATIENCE // 2
            self._slow_steps += penalty if speed < with_fewer / 3 else 1
            if self._slow_steps >= PATIENCE:
                self._move(-1, max(self._next_wait, min(seconds, MAX_TRIAL) / TRIAL_SHARE))
                self._next_wait = min(2 * self._next_wait, MAX_WAIT)
            return
        self._slow_steps, self._wait, self._is_on_trial = 0, self._wait - seconds, False
        if self._wait < -MIN_WAIT:  # all threads have kept up for a while
            self._next_wait = MIN_WAIT
        if self._wait <= 0 and self._choice + 1 < len(self._counts):
            self._move(1, FIRST_WAIT)

    def _move(self, change: int, wait: float) -> None:
        self._choice, self._wait, self._slow_steps = self._choice + change, wait, 0
        self._is_on_trial = change > 0
