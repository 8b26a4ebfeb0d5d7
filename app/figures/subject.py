"""A run as the figures see it: named, and read only once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bbh.analysis.rates import columns_needed
from bbh.analysis.secular import Secular, secular
from bbh.analysis.window import NothingToAverage
from bbh.figures.style import literal
from bbh.scenes.schema import Scene
from bbh.store.folder import RunFolder
from bbh.store.outputs import Snapshot
from bbh.store.records import Maps, Series


@dataclass
class Subject:
    run: RunFolder
    name: str
    start: float | None = None
    stop: float | None = None

    @property
    def label(self) -> str:
        return literal(self.name)

    @cached_property
    def scene(self) -> Scene:
        return self.run.scene

    @cached_property
    def series(self) -> Series:
        return self.run.read_series(columns_needed(self.scene))

    @cached_property
    def result(self) -> Secular:
        return secular(self.series, self.scene, self.run.timetable, self.start, self.stop)

    def why_no_result(self) -> str | None:
        try:
            _ = self.result
        except NothingToAverage as problem:
            return str(problem)
        return None

    @cached_property
    def maps(self) -> Maps | None:
        return self.run.maps()

    @cached_property
    def snapshots(self) -> dict[str, Snapshot]:
        """The newest of each label."""
        return {snapshot.label: snapshot for snapshot in self.run.snapshots}


def open_subjects(
    folders: Sequence[Path], start: float | None = None, stop: float | None = None
) -> list[Subject]:
    """Named after their scenes, or after their folders if that is what tells them apart."""
    runs = [RunFolder(path) for path in dict.fromkeys(folder.resolve() for folder in folders)]
    namings = (
        [run.scene.name for run in runs],
        [run.path.name for run in runs],
        [f"{run.path.parent.name}/{run.path.name}" for run in runs],
        [f"{number}: {run.path.name}" for number, run in enumerate(runs, 1)],
    )
    names = next(names for names in namings if len(set(names)) == len(runs))
    return [Subject(run, name, start, stop) for run, name in zip(runs, names, strict=True)]
