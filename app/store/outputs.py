"""Frames and snapshots are one file each, named by their time so that listing opens nothing."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from bbh.store.contents import Instant
from bbh.store.files import read_hdf5
from bbh.store.frames import get_frame
from bbh.store.snapshots import read_snapshot

TIME_TOLERANCE = 1e-8
"""Times closer than this are one time. File names resolve a tenth of it."""

LAST_GOOD = "last-good"
"""The label of the snapshot that a failed run leaves."""

NAME = re.compile(r"t(\d+\.\d+)-?([\w-]*)\.h5")


@dataclass(frozen=True)
class StoredFrame:
    path: Path
    time: float

    def read(self) -> Instant:
        return read_hdf5(self.path, get_frame)


@dataclass(frozen=True)
class Snapshot(StoredFrame, os.PathLike[str]):
    """A path that `yt.load` and `h5py.File` take as it is."""

    label: str

    def __fspath__(self) -> str:
        return str(self.path)

    def read(self) -> Instant:
        return read_snapshot(self.path)


def frame_path(folder: Path, time: float) -> Path:
    return folder / "frames" / f"t{time:016.9f}.h5"


def snapshot_path(folder: Path, time: float, label: str) -> Path:
    return folder / "snapshots" / f"t{time:016.9f}-{label}.h5"


def list_frames(folder: Path) -> list[StoredFrame]:
    return [StoredFrame(path, time) for time, _, path in _by_time(folder / "frames")]


def list_snapshots(folder: Path) -> list[Snapshot]:
    return [Snapshot(path, time, label) for time, label, path in _by_time(folder / "snapshots")]


def _by_time(directory: Path) -> list[tuple[float, str, Path]]:
    matches = ((NAME.fullmatch(path.name), path) for path in directory.glob("t*.h5"))
    return sorted((float(match[1]), match[2], path) for match, path in matches if match)
