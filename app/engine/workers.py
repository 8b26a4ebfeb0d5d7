"""How many threads to launch. Results do not depend on it, so it may follow the machine's load."""

PATIENCE = 4
"""Strides in a row that may be slower than one thread's before the others are rested."""
SHORTEST_REST, LONGEST_REST = 1.0, 16.0
"""Seconds."""


class Workers:
    """Threads wait for each other by spinning, which is ruinous when they share a core.

    So one thread's pace is measured, and the others rest whenever they fail to beat it.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._alone = 0.0
        self._rest, self._next_rest = 0.05, SHORTEST_REST
        self._setbacks = 0
        self._warmed_up = False

    @property
    def count(self) -> int:
        return 1 if self._rest > 0 else self.threads

    def report(self, work: float, seconds: float) -> None:
        pace = work / seconds
        if not self._warmed_up:
            self._warmed_up = True  # the first launch loads the kernel
        elif self._rest > 0:
            self._alone = 0.8 * self._alone + 0.2 * pace if self._alone else pace
            self._rest -= seconds
        elif pace >= self._alone:
            self._setbacks, self._next_rest = 0, SHORTEST_REST
        else:
            self._setbacks += PATIENCE if pace < self._alone / 3 else 1
            if self._setbacks >= PATIENCE:
                self._setbacks, self._rest = 0, self._next_rest
                self._next_rest = min(2 * self._next_rest, LONGEST_REST)
