"""Under the results of a ladder's run: the answer of `bbh converge` so far."""

import asyncio
import json
from pathlib import Path
from typing import NamedTuple

from textual.widgets import Static

from bbh.tui.dialogs import plain

POLL_SECONDS = 1.0
SHOWN = ("l0", "mdot", "adot")


class Report(NamedTuple):
    text: str
    verdict: str = ""
    converged: bool = False


class LadderPanel(Static):
    """Hidden unless its run belongs to a ladder."""

    SCOPED_CSS = False
    DEFAULT_CSS = """
    LadderPanel {
        display: none;
        padding: 0 1;
        border: round $border-blurred;
        border-title-color: $foreground;
        border-title-style: bold;
        border-subtitle-color: $warning;
    }
    LadderPanel.known { display: block; }
    LadderPanel.converged { border-subtitle-color: $success; }
    .big-map LadderPanel.known { display: none; }
    """

    def __init__(self, run: Path | None = None) -> None:
        super().__init__()
        self.border_title = "Ladder, with the whole error"
        self._run = run
        self._report: Report | None = None

    def on_mount(self) -> None:
        self.set_interval(POLL_SECONDS, self._poll)
        self._poll()

    def follow(self, run: Path | None) -> None:
        if run != self._run:
            self._run = run
            self._poll()

    def _poll(self) -> None:
        if self.is_attached and self.screen.is_current:
            self.run_worker(self._load, exclusive=True)  # type: ignore[arg-type]

    async def _load(self) -> None:
        report = await asyncio.to_thread(_report_beside, self._run) if self._run else None
        if report != self._report:
            self._report = report
            self.set_class(report is not None, "known")
            if report:
                self.set_class(report.converged, "converged")
                self.border_subtitle = report.verdict
                self.update(plain(report.text))


def _report_beside(run: Path) -> Report | None:
    # Imported here, as they would delay the first screen.
    from bbh.analysis.quantities import BINARY
    from bbh.survey.answers import with_whole_error
    from bbh.survey.ladder import ANSWER_FILE

    try:
        record = json.loads((run.resolve().parent / ANSWER_FILE).read_bytes())
        if "l0" not in record:
            return Report("No run has finished yet.")
        lines = [f"{BINARY[name].label:<5} {with_whole_error(record[name])}" for name in SHOWN]
        verdict = "✓ converged" if record["converged"] else "not converged"
        wanted = f"ℓ0 to ±{record['tolerance']:g}"
        return Report("\n".join(lines), f"{wanted} · {verdict}", bool(record["converged"]))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        return Report(f"Cannot read {ANSWER_FILE}.")
