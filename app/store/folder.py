"""A run as its readers see it, whether it has finished or is going on."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup
from bbh.scenes.timetable import Timetable
from bbh.store.checkpoints import newest_checkpoint
from bbh.store.contents import Instant, Maps, Series
from bbh.store.control import watch
from bbh.store.description import Description, read_description
from bbh.store.files import Provenance, read_hdf5, signature
from bbh.store.frames import LIVE_FILE, read_live_frame
from bbh.store.layout import RUN_FILE
from bbh.store.maps import MAPS_FILE, get_maps, mean_of
from bbh.store.outputs import Snapshot, StoredFrame, list_frames, list_snapshots
from bbh.store.series import SeriesFollower, read_series
from bbh.store.status import Status, read_status


class RunFolder:
    """Everything is read when asked for, so one object serves for the whole life of a run."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._description = signature(self.path / RUN_FILE), read_description(self.path)
        self._live: tuple[object, Instant | None] = None, None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        """A copy reads the folder afresh, and so needs none of the user's code."""
        return type(self), (self.path.absolute(),)

    @property
    def description(self) -> Description:
        if (current := signature(self.path / RUN_FILE)) != self._description[0]:
            self._description = current, read_description(self.path)
        return self._description[1]

    @property
    def scene(self) -> Scene:
        """With the values that were used in place of "auto"."""
        return self.description.scene

    @property
    def given_scene(self) -> Scene:
        return self.description.given_scene

    @property
    def setup(self) -> Setup:
        return self.description.setup

    @property
    def timetable(self) -> Timetable:
        return self.description.timetable

    @property
    def provenance(self) -> Provenance:
        return self.description.provenance

    def status(self) -> Status:
        return read_status(self.path)

    @property
    def series(self) -> Series:
        """All columns by name. A row is the mean over the interval `dt` that ends at `t`."""
        return self.read_series()

    def read_series(self, columns: Sequence[str] | None = None, first_row: int = 0) -> Series:
        return read_series(self.path, self.description.row_type, columns, first_row)

    def follow(self, columns: Sequence[str] | None = None) -> SeriesFollower:
        return SeriesFollower(self.path, self.description.row_type, columns)

    @property
    def snapshots(self) -> list[Snapshot]:
        """In order of time. While a run is being extended, a label may occur twice."""
        return list_snapshots(self.path)

    @property
    def frames(self) -> list[StoredFrame]:
        return list_frames(self.path)

    def maps(self) -> Maps | None:
        """The time-averaged maps; before a run first finishes, those of its last checkpoint."""
        with suppress(FileNotFoundError):
            return read_hdf5(self.path / MAPS_FILE, get_maps)
        checkpoint, _ = newest_checkpoint(self.path)
        integrals = checkpoint.map_integrals if checkpoint else None
        return mean_of(integrals) if integrals else None

    def live_frame(self) -> Instant | None:
        """The newest flow, as the same object until there is a newer one."""
        watch(self.path)
        if (current := signature(self.path / LIVE_FILE)) != self._live[0]:
            self._live = current, read_live_frame(self.path)
        return self._live[1]
