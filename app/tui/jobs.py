"""Other `bbh` commands, run as detached children: movies, figures, surveys, the window."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bbh.store.files import delete_stale
from bbh.survey.child import start_detached

_TAIL_BYTES = 4096


class Job:
    """`result` is the path that it writes, if it writes one."""

    def __init__(self, title: str, arguments: Sequence[str | Path], result: Path | None) -> None:
        self.title, self.result = title, result
        with tempfile.NamedTemporaryFile(prefix="bbh-", suffix=".log", delete=False) as log:
            self._process = start_detached(arguments, Path(log.name))
        # Both ends hold the log open, so it needs no name and cannot be left behind.
        self._log = Path(log.name).open("rb")  # noqa: SIM115
        delete_stale(Path(log.name))
        self._output = ""
        self.polls = 0

    @property
    def is_running(self) -> bool:
        return self._process.returncode is None

    @property
    def has_failed(self) -> bool:
        return bool(self._process.returncode)

    @property
    def share(self) -> float | None:
        counts = re.findall(r"^frame (\d+)/([1-9]\d*)$", self._output, re.MULTILINE)
        return int(counts[-1][0]) / int(counts[-1][1]) if counts else None

    @property
    def activity(self) -> str:
        """A command that fills a folder names each file as it is written."""
        files = sum(line.startswith(f"{self.result}/") for line in self._output.splitlines())
        return f"Writing {self.result}" + f", {files} done" * bool(files)

    @property
    def outcome(self) -> str:
        if not self.has_failed:
            return f"Wrote {self.result}" if self.result else "Closed"
        _, marker, message = self._output.rpartition("Error: ")
        last = message.strip() if marker else "\n".join(message.strip().splitlines()[-3:])
        return last or f"It ended with status {self._process.returncode}."

    def poll(self) -> None:
        self._process.poll()
        self.polls += 1
        self._output = (self._output + self._log.read().decode(errors="replace"))[-_TAIL_BYTES:]
        if not self.is_running:
            self._log.close()
            delete_stale(Path(self._log.name))  # Windows has kept it until now
