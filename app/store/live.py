"""The live file: the newest frame, and the rows that are not sealed yet."""

import functools
from pathlib import Path

import h5py
import numpy as np

from bbh.store.contents import Instant
from bbh.store.files import DamagedFile, Provenance, new_hdf5, read_hdf5
from bbh.store.frames import put_frame, read_frame
from bbh.store.series import Rows

LIVE_FILE = "live.h5"

# The file is never synced, so a power cut may leave it damaged. It then counts as absent.
UNUSABLE = (FileNotFoundError, DamagedFile)


def write_live(
    folder: Path, instant: Instant, rows: Rows, first_row: int, provenance: Provenance
) -> None:
    with new_hdf5(folder / LIVE_FILE, provenance, durable=False) as file:
        put_frame(file, instant)
        file.attrs["first_row"] = first_row
        file["rows"] = rows


def read_live_frame(folder: Path) -> Instant | None:
    try:
        return read_frame(folder / LIVE_FILE)
    except UNUSABLE:
        return None


def read_live_rows(folder: Path, dtype: np.dtype[np.void]) -> tuple[int, Rows] | None:
    """The number of the first row, and the rows."""

    def get_rows(file: h5py.File) -> tuple[int, Rows]:
        dataset = h5py.h5d.open(file.id, b"rows")
        rows = np.zeros(dataset.shape, dtype)
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, rows, _hdf5_type(dtype))
        return int(file.attrs["first_row"]), rows

    try:
        return read_hdf5(folder / LIVE_FILE, get_rows)
    except UNUSABLE:
        return None


_hdf5_type = functools.cache(h5py.h5t.py_create)
"""h5py would translate the rows' type on every read, which takes longer than the read."""
