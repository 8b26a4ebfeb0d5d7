"""Reading the series of a run that may be going on: all of it, or only what is new."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bbh.store.contents import Series
from bbh.store.control import watch
from bbh.store.live import read_live_rows
from bbh.store.series import PIECE_ROWS, choose_columns, missing_piece, read_sealed
from bbh.store.status import read_status


def read_series(
    folder: Path, dtype: np.dtype[np.void], columns: Sequence[str] | None, first_row: int
) -> Series:
    names = choose_columns(dtype, columns)
    # The live file comes first: whatever leaves it meanwhile is in the pieces by then.
    live = read_live_rows(folder, dtype)
    parts = read_sealed(folder, names, first_row)
    if live:
        sealed = first_row + sum(len(part["t"]) for part in parts)
        if (skip := sealed - live[0]) >= 0:
            parts.append({name: live[1][name][skip:] for name in names})
        elif read_status(folder).state in ("finished", "stopped"):  # as after half a copy
            raise missing_piece(folder, sealed // PIECE_ROWS)
    nothing = np.zeros(0, dtype)
    return {name: np.concatenate([nothing[name], *(p[name] for p in parts)]) for name in names}


class GrowingSeries:
    """Columns that grow at their ends without being copied each time."""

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


class SeriesFollower:
    """Keeps up with a series. A poll costs the same however long the series is."""

    def __init__(self, folder: Path, dtype: np.dtype[np.void], columns: Sequence[str] | None):
        self._folder = folder
        self._dtype = dtype
        self._names = choose_columns(dtype, columns)
        self._start_afresh()
        self.rewinds = 0
        """How often rows were taken back, as a resume after a kill does. It then starts afresh."""

    @property
    def rows(self) -> int:
        return self._held.rows

    @property
    def series(self) -> Series:
        return self._held.series

    def poll(self) -> bool:
        """Read what is new, and say whether anything changed."""
        watch(self._folder)
        before, overlap = self.rows, min(self.rows, 1)
        fresh = read_series(self._folder, self._dtype, self._names, before - overlap)
        if overlap and not self._ends_with_first_row_of(fresh):
            self._start_afresh()
            self.rewinds += 1
            self.poll()
            return True
        self._held.append({name: column[overlap:] for name, column in fresh.items()})
        return self.rows > before

    def _start_afresh(self) -> None:
        self._held = GrowingSeries()
        self._held.append({name: np.zeros(0, self._dtype)[name] for name in self._names})

    def _ends_with_first_row_of(self, fresh: Series) -> bool:
        return all(np.array_equal(held[-1:], fresh[name][:1]) for name, held in self.series.items())
