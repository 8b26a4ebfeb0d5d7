"""Frames: the flow in 8 bytes a cell, as 16-bit steps across each patch's own range.

The live file is the newest frame, with the rows of the series that are not sealed yet.
"""

import functools
from pathlib import Path

import h5py
import numpy as np

from bbh.scenes.setup import BodyStates
from bbh.store.contents import Instant, PatchData, Rows
from bbh.store.files import DamagedFile, Provenance, new_hdf5, read_hdf5

STEPS = 65535
LOGARITHMIC = slice(0, 4, 3)
"""Density and pressure are kept as natural logarithms."""

PATCH_TABLE = np.dtype(
    [
        ("level", "<i4"),
        ("parent", "<i4"),
        ("corner", "<i8", 2),
        ("shape", "<i8", 2),
        ("origin", "<f8", 2),
        ("spacing", "<f8"),
        ("low", "<f4", 4),
        ("step", "<f4", 4),
    ]
)

LIVE_FILE = "live.h5"

# The live file is never synced, so a power cut may leave it damaged. It then counts as absent.
UNUSABLE = (FileNotFoundError, DamagedFile)


def put_bodies(group: h5py.Group, bodies: BodyStates | None) -> None:
    if bodies:
        group["bodies"] = np.column_stack(bodies)


def get_bodies(group: h5py.Group) -> BodyStates | None:
    if "bodies" not in group:
        return None
    table = group["bodies"][()]
    return BodyStates(table[:, 0], table[:, 1:3], table[:, 3:])


def put_frame(group: h5py.Group, instant: Instant) -> None:
    group.attrs["time"] = instant.time
    _put_patches(group, instant.patches)
    put_bodies(group, instant.bodies)
    for name, patches in instant.planes.items():
        _put_patches(group.create_group(f"planes/{name}"), patches)


def get_frame(group: h5py.Group) -> Instant:
    planes = {name: _get_patches(plane) for name, plane in group.get("planes", {}).items()}
    return Instant(float(group.attrs["time"]), _get_patches(group), get_bodies(group), planes)


def _put_patches(group: h5py.Group, patches: list[PatchData]) -> None:
    table, packed = [], []
    for patch in patches:
        values = np.array(patch.fields, np.float32).reshape(4, -1)
        values[LOGARITHMIC] = np.log(np.maximum(values[LOGARITHMIC], np.finfo(np.float32).tiny))
        low = values.min(axis=1)
        step = (values.max(axis=1) - low) / STEPS
        values -= low[:, None]
        values /= np.where(step > 0, step, 1)[:, None]
        packed.append(np.minimum(np.rint(values), STEPS).astype("<u2"))
        parent = -1 if patch.parent is None else patch.parent
        shape = patch.fields.shape[:0:-1]
        place = (patch.level, parent, patch.corner, shape, patch.origin, patch.spacing)
        table.append((*place, low, step))
    group["patches"] = np.array(table, PATCH_TABLE)
    group["fields"] = np.concatenate(packed, axis=1)


def _get_patches(group: h5py.Group) -> list[PatchData]:
    table = group["patches"][()]
    blocks = np.split(group["fields"][()], np.cumsum(table["shape"].prod(axis=1))[:-1], axis=1)
    patches = []
    for entry, block in zip(table, blocks, strict=True):
        values = entry["low"][:, None] + entry["step"][:, None] * block
        values[LOGARITHMIC] = np.exp(values[LOGARITHMIC])
        patch = PatchData(
            level=int(entry["level"]),
            parent=None if entry["parent"] < 0 else int(entry["parent"]),
            corner=tuple(entry["corner"].tolist()),
            origin=tuple(entry["origin"].tolist()),
            spacing=float(entry["spacing"]),
            fields=values.reshape(4, *entry["shape"][::-1]),
        )
        patches.append(patch)
    return patches


def write_frame(path: Path, instant: Instant, provenance: Provenance) -> None:
    with new_hdf5(path, provenance) as file:
        put_frame(file, instant)


def write_live(
    folder: Path, instant: Instant, rows: Rows, first_row: int, provenance: Provenance
) -> None:
    with new_hdf5(folder / LIVE_FILE, provenance, durable=False) as file:
        put_frame(file, instant)
        file.attrs["first_row"] = first_row
        file["rows"] = rows


def read_live_frame(folder: Path) -> Instant | None:
    try:
        return read_hdf5(folder / LIVE_FILE, get_frame)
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
