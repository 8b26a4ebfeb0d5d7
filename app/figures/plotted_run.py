"""A run as the figures see it: named, and read only once."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from bbh.analysis.averages import NothingToAverage
from bbh.analysis.health import Health
from bbh.analysis.secular import Secular, columns_to_read, secular
from bbh.analysis.summary import title
from bbh.figures.style import literal
from bbh.scenes.paths import Paths
from bbh.store.contents import LIVE_COLUMNS, Floats, Maps, Series
from bbh.store.folder import RunFolder


class PlottedRun:
    def __init__(
        self, folder: RunFolder, name: str, start: float | None, stop: float | None
    ) -> None:
        self.folder, self.name, self._window = folder, name, (start, stop)
        self.scene, self.setup, self.health = folder.scene, folder.setup, Health(folder.status())
        self.snapshots = {snapshot.label: snapshot for snapshot in folder.snapshots}
        """The newest of each label."""
        self.title = title(folder.given_scene) if name == self.scene.name else name
        mark = self.health.mark.replace("failed", "FAILED")
        self.label = literal(self.title) + f" ({mark})" * bool(mark)
        """Every figure names its runs by this, and so marks the failed and patched ones."""

    @cached_property
    def series(self) -> Series:
        live = LIVE_COLUMNS if self.setup.live else ()
        return self.folder.read_series(list({*columns_to_read(self.folder), *live}))

    @property
    def paths(self) -> Paths:
        """Of live bodies."""
        return Paths.of(self.series)

    @cached_property
    def result(self) -> Secular:
        times, status = self.folder.timetable, self.health.status
        return secular(self.series, self.scene, times, *self._window, status)

    def why_no_result(self) -> str | None:
        try:
            _ = self.result
        except NothingToAverage as problem:
            return str(problem)
        return None

    @cached_property
    def maps(self) -> Maps | None:
        return self.folder.maps()


def circle_flagged_runs(axes: Axes, runs: Sequence[PlottedRun], x: Floats, y: Floats) -> None:
    """Where runs are points with no names, the failed and patched ones are circled."""
    marks = np.array([run.health.mark.partition(" at ")[0] for run in runs])
    for mark in sorted(set(marks) - {""}):
        axes.plot(x[marks == mark], y[marks == mark], "o", ms=9, mfc="none", mec="k", label=mark)


def open_runs(
    folders: Sequence[Path], start: float | None = None, stop: float | None = None
) -> list[PlottedRun]:
    """Named after their scenes, or after their folders if that is what tells them apart."""
    runs = [RunFolder(path) for path in dict.fromkeys(folder.resolve() for folder in folders)]
    namings = (
        [run.scene.name for run in runs],
        [run.path.name for run in runs],
        [f"{run.path.parent.name}/{run.path.name}" for run in runs],
        [f"{number}: {run.path.name}" for number, run in enumerate(runs, 1)],
    )
    names = next(names for names in namings if len(set(names)) == len(runs))
    return [PlottedRun(run, name, start, stop) for run, name in zip(runs, names, strict=True)]
