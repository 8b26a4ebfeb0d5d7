"""The runs under a folder, with their states and results. Meant for a worker thread."""

from dataclasses import dataclass
from pathlib import Path
from time import monotonic, thread_time
from typing import NamedTuple

from bbh.analysis.encounter import Outcome, is_encounter, outcome_of
from bbh.analysis.health import Health
from bbh.analysis.published import published_rows
from bbh.analysis.secular import Secular, secular_of
from bbh.scenes.errors import InputError
from bbh.scenes.schema import Scene
from bbh.store.files import DamagedFile, signature
from bbh.store.folder import RunFolder
from bbh.store.layout import STATUS_FILE, find_runs
from bbh.store.status import Status, read_status

FRESH_SECONDS = 5.0
ANALYSIS_SHARE = 0.02
"""The largest share of a core that keeping one live run's results fresh may take."""


@dataclass(eq=False)
class Summary:
    time: float
    """How far the run had come."""
    stale_at: float = 0.0
    scene: Scene | None = None
    result: Secular | None = None
    outcome: Outcome | None = None
    """An encounter's, which has no `result`."""
    published: float | None = None
    """The paper's ȧ/a."""
    problem: str = ""
    is_damaged: bool = False
    """Its files cannot be read, whatever its status says."""


UNREAD = Summary(-1.0)


class Entry(NamedTuple):
    folder: Path
    name: str
    status: Status
    summary: Summary = UNREAD

    def matches(self, words: list[str]) -> bool:
        text = f"{self.name} {self.status.scene} {self.status.state}".casefold()
        return all(word in text for word in words)


class Catalogue:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._statuses: dict[Path, tuple[object, Status]] = {}
        self._summaries: dict[Path, Summary] = {}

    def scan(self) -> list[Entry]:
        """In order of name. An idle run costs no more than a look at one file's date."""
        self._statuses = {folder: self._status(folder) for folder in find_runs(self.root)}
        return [Entry(run, self._name(run), status) for run, (_, status) in self._statuses.items()]

    def with_summaries(self, entries: list[Entry]) -> list[Entry]:
        return [e._replace(summary=self._summaries.get(e.folder, UNREAD)) for e in entries]

    def is_due(self, entry: Entry) -> bool:
        """Whether the run's results are missing or out of date."""
        summary = self._summaries.get(entry.folder, UNREAD)
        may_wait = entry.status.is_live and monotonic() < summary.stale_at
        is_marked = not summary.result or summary.result.health.mark == Health(entry.status).mark
        is_outdated = summary.outcome and summary.outcome.health.status.state != entry.status.state
        return (
            bool(summary.time != entry.status.time or not is_marked or is_outdated) and not may_wait
        )

    def _name(self, folder: Path) -> str:
        return "/".join(folder.parts[len(self.root.parts) :]) or folder.name

    def _status(self, folder: Path) -> tuple[object, Status]:
        known = self._statuses.get(folder)
        if known is None:  # the name may have been another run's before
            self._summaries.pop(folder, None)
        stamp = None
        try:
            stamp = signature(folder / STATUS_FILE)
            if known and known[0] == stamp and not known[1].is_live:
                return known
            return stamp, read_status(folder)
        except (InputError, OSError) as error:
            return stamp, Status("failed", reason=str(error))

    def summarise(self, entry: Entry) -> None:
        began, found = thread_time(), Summary(entry.status.time)
        try:
            run = RunFolder(entry.folder)
            found.scene = run.scene
            found.published = next((row.values["adot"] for row in published_rows(run.scene)), None)
            if is_encounter(run.scene):
                found.outcome = outcome_of(run)
            else:
                found.result = secular_of(run)
        except (InputError, OSError) as error:
            found.problem, found.is_damaged = str(error), isinstance(error, DamagedFile)
        found.stale_at = monotonic() + max(FRESH_SECONDS, (thread_time() - began) / ANALYSIS_SHARE)
        self._summaries[entry.folder] = found
