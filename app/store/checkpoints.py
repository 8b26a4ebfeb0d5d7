"""Checkpoints. The newest intact one says how much of a folder counts; the rest is redone."""

import hashlib
import io
import re
from dataclasses import asdict, dataclass
from pathlib import Path

import h5py
import numpy as np

from bbh.scenes.mesh import MeshPlan
from bbh.store.contents import Gains, LiveState, Maps, Rows, SolverState
from bbh.store.files import (
    DamagedFile,
    Provenance,
    delete_stale,
    get_json,
    hdf5_in_memory,
    put_json,
    read_hdf5,
    write_whole,
)
from bbh.store.frames import get_bodies, put_bodies
from bbh.store.layout import SCENE_FILE
from bbh.store.maps import get_maps, put_maps
from bbh.store.series import count_pieces
from bbh.store.status import read_status

KEPT = 2
NAME = re.compile(r"(\d+)-([0-9a-f]{16})\.h5")
"""A serial number and the start of the file's SHA-256, which is checked before it is parsed."""


@dataclass(frozen=True)
class Checkpoint:
    state: SolverState
    rows: int
    """How many rows of the series are closed."""
    open_row: Rows
    """The integrals since the last row closed, and in `t` the time at which it did."""
    map_integrals: Maps | None
    wall_seconds: float
    measured: dict[str, float] | None = None
    """What a user's `measure` gave for this state, so that a resume can tell if it was edited."""


def list_checkpoints(folder: Path) -> list[Path]:
    """The newest first."""
    paths = [path for path in (folder / "checkpoints").glob("*.h5") if NAME.fullmatch(path.name)]
    return sorted(paths, key=_serial, reverse=True)


def write_checkpoint(folder: Path, checkpoint: Checkpoint, provenance: Provenance) -> None:
    buffer = io.BytesIO()
    with hdf5_in_memory(buffer, provenance) as file:
        _put_checkpoint(file, checkpoint)
    content = buffer.getvalue()
    older = list_checkpoints(folder)
    serial = _serial(older[0]) + 1 if older else 1
    write_whole(folder / "checkpoints" / f"{serial:06d}-{_checksum(content)}.h5", content)
    for path in older[KEPT - 1 :]:
        delete_stale(path)


def newest_checkpoint(folder: Path) -> tuple[Checkpoint | None, list[Path]]:
    """The newest intact checkpoint if there are any, and the damaged ones that are newer."""
    damaged: list[Path] = []
    for path in list_checkpoints(folder):
        try:
            if path.stem.endswith(_checksum(path.read_bytes())):
                return read_hdf5(path, _get_checkpoint), damaged
        except DamagedFile:
            pass
        except FileNotFoundError:  # a live run has moved on
            if not path.is_symlink():
                return newest_checkpoint(folder)
        damaged.append(path)
    if len(damaged) >= KEPT or (damaged and _serial(damaged[0]) > 1):
        raise DamagedFile(
            f"Every checkpoint in {folder / 'checkpoints'} is damaged. {_advice(folder)}"
        )
    return None, damaged


def checkpoint_to_resume(folder: Path) -> tuple[Checkpoint | None, list[Path]]:
    """As `newest_checkpoint`, but a run whose checkpoints were deleted is not begun again."""
    checkpoint, damaged = newest_checkpoint(folder)
    status = read_status(folder)
    had_one = status.checkpoint_time > 0 if status.updated else count_pieces(folder) > 0
    if had_one and not (checkpoint or damaged):
        raise DamagedFile(
            f"{folder} has lost its checkpoints, so it cannot go on. {_advice(folder)}"
        )
    return checkpoint, damaged


def _advice(folder: Path) -> str:
    return f"Restore one from a copy, or repeat the run with `bbh run {folder / SCENE_FILE}`."


def _serial(path: Path) -> int:
    return int(path.name.partition("-")[0])


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _put_checkpoint(file: h5py.File, checkpoint: Checkpoint) -> None:
    state = checkpoint.state
    file.attrs.update(time=state.time, rows=checkpoint.rows, wall_seconds=checkpoint.wall_seconds)
    file["corners"] = state.corners
    file["signal_speeds"] = state.signal_speeds
    put_json(file, "counts", {name: int(count) for name, count in state.counts.items()})
    for index, conserved in enumerate(state.conserved):
        file[f"conserved/{index}"] = conserved
    file["open_row"] = checkpoint.open_row
    if state.mesh:
        put_json(file, "mesh", asdict(state.mesh))
    if live := state.live:
        put_bodies(file, live.bodies)
        file["gains"] = np.column_stack(live.gains)
        file.attrs.update(max_step=live.max_step, closest=live.closest)
    if checkpoint.measured:
        put_json(file, "measured", checkpoint.measured)
    if checkpoint.map_integrals:
        put_maps(file.create_group("map_integrals"), checkpoint.map_integrals)


def _get_live(file: h5py.File) -> LiveState | None:
    if (bodies := get_bodies(file)) is None:
        return None
    gains = Gains(file["gains"][:, 0], file["gains"][:, 1:])
    return LiveState(bodies, gains, float(file.attrs["max_step"]), float(file.attrs["closest"]))


def _get_checkpoint(file: h5py.File) -> Checkpoint:
    corners = file["corners"][()]
    state = SolverState(
        time=float(file.attrs["time"]),
        corners=corners,
        conserved=tuple(file[f"conserved/{index}"][()] for index in range(len(corners))),
        signal_speeds=file["signal_speeds"][()],
        counts=get_json(file, "counts"),
        mesh=MeshPlan.from_dict(get_json(file, "mesh")) if "mesh" in file else None,
        live=_get_live(file),
    )
    return Checkpoint(
        state=state,
        rows=int(file.attrs["rows"]),
        open_row=np.array(file["open_row"]),
        map_integrals=get_maps(file["map_integrals"]) if "map_integrals" in file else None,
        wall_seconds=float(file.attrs["wall_seconds"]),
        measured=get_json(file, "measured") if "measured" in file else None,
    )
