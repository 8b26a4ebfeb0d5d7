"""The solver's side of a run folder. Its holder has the lock."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bbh.store.checkpoints import Checkpoint, write_checkpoint
from bbh.store.contents import Instant, Maps
from bbh.store.description import Description, write_description
from bbh.store.files import PARTIAL_SUFFIX, delete, delete_stale, sync_directory
from bbh.store.frames import LIVE_FILE, write_frame, write_live
from bbh.store.layout import STATUS_FILE, SUBFOLDERS
from bbh.store.maps import write_maps
from bbh.store.outputs import (
    LAST_GOOD,
    TIME_TOLERANCE,
    frame_path,
    list_frames,
    list_snapshots,
    snapshot_path,
)
from bbh.store.problem_edits import with_measurements
from bbh.store.series import SeriesWriter
from bbh.store.snapshots import write_snapshot
from bbh.store.status import Status, write_status

LIVE_ROWS = 1024
"""More unsealed rows than this are sealed, so that the live file stays small."""


class RunWriter:
    def __init__(self, folder: Path, description: Description, rows: int) -> None:
        self.folder = folder
        self.description = description
        self._provenance = description.provenance
        self.series = SeriesWriter(folder, description.row_type, self._provenance, rows)

    def roll_back(self, time: float) -> None:
        """Make the folder as it was at the checkpoint of `time`; all that goes is made again."""
        delete(self.folder / LIVE_FILE)
        for name in SUBFOLDERS:
            (self.folder / name).mkdir(exist_ok=True)
        for name in (".", *SUBFOLDERS):
            for path in (self.folder / name).glob(f".*{PARTIAL_SUFFIX}"):
                delete(path)
        self.series.drop_later_rows()
        for output in (*list_frames(self.folder), *list_snapshots(self.folder)):
            if output.time > time + TIME_TOLERANCE or output.path.stem.endswith(LAST_GOOD):
                delete(output.path)
        if (self.description.ended_at or 0) > time:
            self.description = replace(self.description, ended_at=None, ending="")
        settled_at = self.description.settled_at
        self.settle(settled_at if settled_at is not None and settled_at <= time else None)

    def settle(self, time: float | None) -> None:
        self.description = replace(self.description, settled_at=time)
        write_description(self.folder, self.description)

    def end_early(self, time: float, ending: str) -> None:
        self.description = replace(self.description, ended_at=time, ending=ending)
        write_description(self.folder, self.description)

    def add_frame(self, instant: Instant) -> None:
        if not (path := frame_path(self.folder, instant.time)).exists():
            write_frame(path, instant, self._provenance)

    def add_snapshot(self, instant: Instant, label: str) -> None:
        if not (path := snapshot_path(self.folder, instant.time, label)).exists():
            write_snapshot(path, instant, label, self.description.setup, self._provenance)

    def refresh_live(self, instant: Instant) -> None:
        series = self.series
        if len(series.unsealed) > LIVE_ROWS:
            series.seal()
        write_live(self.folder, instant, series.unsealed, series.sealed_rows, self._provenance)

    def commit(self, checkpoint: Checkpoint) -> None:
        """All that the checkpoint counts on reaches the disk before it does."""
        self.series.seal()
        for name in (".", *SUBFOLDERS):
            sync_directory(self.folder / name)
        checkpoint = with_measurements(self.description, checkpoint)
        write_checkpoint(self.folder, checkpoint, self._provenance)

    def finish(self, maps: Maps | None) -> None:
        """Only now that the new last orbits are whole do those of an earlier end give way."""
        if maps:
            write_maps(self.folder, maps, self._provenance)
        snapshots = list_snapshots(self.folder)
        newest = {snapshot.label: snapshot for snapshot in snapshots}
        for snapshot in snapshots:
            if snapshot is not newest[snapshot.label]:
                delete_stale(snapshot.path)
        wanted, extended_at = self.description.timetable.frames, self.description.extended_at
        if wanted and extended_at is not None:
            last_old = min(extended_at + TIME_TOLERANCE, wanted[0] - TIME_TOLERANCE)
            for frame in list_frames(self.folder):
                if frame.time < last_old:
                    delete_stale(frame.path)


def write_last_status(folder: Path, status: Status) -> None:
    """On a full disk, make room from files that can be spared; failing that, leave no status."""
    for spare in (None, LIVE_FILE, STATUS_FILE):
        with suppress(OSError):
            if spare:
                (folder / spare).unlink(missing_ok=True)
            write_status(folder, status)
            return
