"""Where a survey's runs go. This machine's queue is here; Slurm is in `slurm.py`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bbh.store.status import Status
from bbh.survey.queue import RunOptions, enqueue, ensure_runner, stop_runs, ticket_path


class Executor(Protocol):
    def submit(self, folders: Sequence[Path]) -> int:
        """Have these idle runs carried to their ends, in this order. Counts those held back."""

    def tend(self, statuses: Mapping[Path, Status]) -> bool:
        """Keep things going, and say whether any work is still under way."""

    def holds(self, folder: Path) -> bool:
        """Whether the run waits here or its job lives, as far as `tend` has seen."""

    def interrupt(self, folders: Sequence[Path]) -> str:
        """Answer Ctrl-C, and say what became of the runs."""


@dataclass(frozen=True)
class LocalExecutor:
    out: Path
    options: RunOptions
    jobs: int

    def submit(self, folders: Sequence[Path]) -> int:
        enqueue(folders, self.options, str(self.out.resolve()), self.jobs)
        return 0

    def tend(self, statuses: Mapping[Path, Status]) -> bool:
        waiting = [folder for folder, status in statuses.items() if status.state == "queued"]
        ensure_runner()
        return any(map(self.holds, waiting)) or any(status.is_live for status in statuses.values())

    def holds(self, folder: Path) -> bool:
        return ticket_path(folder).exists()

    def interrupt(self, folders: Sequence[Path]) -> str:
        stop_runs(folders)
        return "The runs have stopped, with checkpoints."
