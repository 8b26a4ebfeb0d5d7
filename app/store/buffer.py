"""Columns that grow at their ends without being copied each time."""

import numpy as np

from bbh.store.records import Series


class GrowingSeries:
    def __init__(self) -> None:
        self._buffers: Series = {}
        self.rows = 0

    @property
    def series(self) -> Series:
        """Views of all rows so far, which later appends leave as they are."""
        return {name: buffer[: self.rows] for name, buffer in self._buffers.items()}

    def append(self, fresh: Series) -> None:
        """Every call brings the same columns."""
        total = self.rows + len(next(iter(fresh.values())))
        for name, column in fresh.items():
            buffer = self._buffers.setdefault(name, column[:0])
            if total > len(buffer):
                self._buffers[name] = np.empty((total + total // 2, *column.shape[1:]))
                self._buffers[name][: self.rows] = buffer[: self.rows]
            self._buffers[name][self.rows : total] = column
        self.rows = total
