"""The time series: numbered pieces of a fixed number of rows, of which only the last changes."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from bbh.scenes.errors import InputError
from bbh.scenes.problem import Problem
from bbh.scenes.setup import Body
from bbh.store.contents import (
    BUDGET_TERMS,
    COLUMN_AXES,
    ESTIMATORS,
    LIVE_COLUMNS,
    Rows,
    Series,
    axes_of,
)
from bbh.store.control import watch
from bbh.store.files import DamagedFile, Provenance, delete, new_hdf5, read_hdf5
from bbh.store.frames import read_live_rows
from bbh.store.status import read_status

PIECE_ROWS = 16384
"""Part of the format: row n is in piece n // PIECE_ROWS."""


def columns_of(problem: Problem) -> tuple[str, ...]:
    """What a new run records."""
    summed = COLUMN_AXES if problem.bodies else ("mass_budget", "momentum_budget")
    return (*summed, *(LIVE_COLUMNS if problem.live_bodies() else ()), *problem.measured)


def row_type(bodies: Sequence[Body], columns: Collection[str] = COLUMN_AXES) -> np.dtype[np.void]:
    sizes = {"estimator": len(ESTIMATORS), "body": len(bodies), "xy": 2, "term": len(BUDGET_TERMS)}
    sizes["radius"] = len(bodies[0].eval_radii) if bodies else 0
    shapes = {name: tuple(map(sizes.get, axes)) for name, axes in axes_of(columns).items()}
    return np.dtype([(name, "<f8", shape) for name, shape in {"t": (), "dt": (), **shapes}.items()])


def choose_columns(dtype: np.dtype[np.void], columns: Sequence[str] | None) -> list[str]:
    """The wanted columns, always with `t` and `dt`."""
    known = dtype.names or ()
    for name in columns or ():
        if name not in known:
            raise InputError(f"The series has no column {name!r}. It has {', '.join(known)}.")
    return list(dict.fromkeys(["t", "dt", *(known if columns is None else columns)]))


def piece_path(folder: Path, index: int) -> Path:
    return folder / "series" / f"{index:05d}.h5"


def read_sealed(folder: Path, names: Sequence[str], first_row: int) -> list[Series]:
    """The sealed rows from `first_row` on, a part for each piece."""
    index, skip = divmod(first_row, PIECE_ROWS)
    parts = []
    for number in range(index, count_pieces(folder)):
        read = partial(_read_piece, names=names, skip=skip)
        try:
            part = read_hdf5(piece_path(folder, number), read)
        except FileNotFoundError:
            if count_pieces(folder) > number:
                raise missing_piece(folder, number) from None
            break  # a resume has just taken it back
        if part:
            parts.append(part)
        if not part or skip + len(part["t"]) < PIECE_ROWS:
            break
        skip = 0
    return parts


def pieces_for(rows: int) -> int:
    return -(-rows // PIECE_ROWS)


def count_pieces(folder: Path) -> int:
    stems = (path.stem for path in (folder / "series").glob("*.h5"))
    return max((int(stem) + 1 for stem in stems if re.fullmatch(r"[0-9]{5}", stem)), default=0)


def missing_piece(folder: Path, index: int) -> DamagedFile:
    return DamagedFile(
        f"{piece_path(folder, index)} is missing or lacks rows; restore it from a copy."
    )


def _read_piece(file: h5py.File, names: Sequence[str], skip: int) -> Series:
    # Most of a follower's polls find nothing new here, and opening a dataset is slow.
    return {name: file[name][skip:] for name in names} if len(file["t"]) > skip else {}


class SeriesWriter:
    """Appends after the first `rows` rows on disk, and holds only the last piece in memory."""

    def __init__(self, folder: Path, dtype: np.dtype[np.void], provenance: Provenance, rows: int):
        self._folder = folder
        self._provenance = provenance
        self._piece: Rows = np.zeros(PIECE_ROWS, dtype)
        self.rows = self.sealed_rows = rows
        index, kept = divmod(rows, PIECE_ROWS)
        for earlier in range(index):
            if not piece_path(folder, earlier).exists():
                raise missing_piece(folder, earlier)
        if kept:
            parts = read_sealed(folder, dtype.names or (), rows - kept)
            if not parts or len(parts[0]["t"]) < kept:
                raise missing_piece(folder, index)
            for name, column in parts[0].items():
                self._piece[name][:kept] = column[:kept]

    @property
    def unsealed(self) -> Rows:
        first = self.sealed_rows % PIECE_ROWS
        return self._piece[first : first + self.rows - self.sealed_rows]

    def append(self, row: Rows) -> None:
        self._piece[self.rows % PIECE_ROWS] = row
        self.rows += 1
        if self.rows % PIECE_ROWS == 0:
            self.seal()

    def seal(self) -> None:
        if self.rows > self.sealed_rows:
            self._write_last_piece()
            self.sealed_rows = self.rows

    def drop_later_rows(self) -> None:
        """Remove what an interrupted run wrote past this writer's rows."""
        for unused in reversed(range(pieces_for(self.rows), count_pieces(self._folder))):
            delete(piece_path(self._folder, unused))
        index, kept = divmod(self.rows, PIECE_ROWS)
        if kept and read_hdf5(piece_path(self._folder, index), lambda f: len(f["t"])) > kept:
            self._write_last_piece()

    def _write_last_piece(self) -> None:
        index, last = divmod(self.rows - 1, PIECE_ROWS)
        with new_hdf5(piece_path(self._folder, index), self._provenance) as file:
            file.attrs["first_row"] = index * PIECE_ROWS
            for name, axes in axes_of(self._piece.dtype.names or ()).items():
                column = self._piece[name][: last + 1]
                chunks = (min(len(column), 2048), *column.shape[1:])
                dataset = file.create_dataset(name, data=column, chunks=chunks, fletcher32=True)
                dataset.attrs["axes"] = " ".join(("row", *axes))


def flatten(series: Series) -> Series:
    """One-dimensional columns, `t` first, named like `force_acc_paper_r0_body1_x`."""
    labels = {
        "estimator": lambda index: ESTIMATORS[index],
        "radius": lambda index: f"r{index}",
        "body": lambda index: f"body{index + 1}",
        "term": lambda index: BUDGET_TERMS[index],
        "xy": lambda index: "xy"[index],
    }
    flat = {}
    for name, column in series.items():
        for indices in np.ndindex(column.shape[1:]):
            axes = zip((COLUMN_AXES | LIVE_COLUMNS).get(name, ()), indices, strict=False)
            flat["_".join([name, *(labels[axis](i) for axis, i in axes)])] = column[:, *indices]
    return flat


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


class SeriesFollower(GrowingSeries):
    """Keeps up with a series. A poll costs the same however long the series is."""

    def __init__(self, folder: Path, dtype: np.dtype[np.void], columns: Sequence[str] | None):
        self._folder, self._dtype, self._names = folder, dtype, choose_columns(dtype, columns)
        self._start_afresh()
        self.rewinds = 0
        """How often rows were taken back, as a resume after a kill does. It then starts afresh."""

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
        self.append({name: column[overlap:] for name, column in fresh.items()})
        return self.rows > before

    def _start_afresh(self) -> None:
        super().__init__()
        self.append({name: np.zeros(0, self._dtype)[name] for name in self._names})

    def _ends_with_first_row_of(self, fresh: Series) -> bool:
        return all(np.array_equal(held[-1:], fresh[name][:1]) for name, held in self.series.items())
