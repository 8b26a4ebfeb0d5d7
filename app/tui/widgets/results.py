"""A run's results by two estimators beside the published ones, and the answer of its series."""

import asyncio
import json
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from textual.content import Content
from textual.widgets import Static

from bbh.analysis.encounter import ENDINGS, Outcome
from bbh.analysis.measurement import Measurement
from bbh.analysis.published import compare
from bbh.analysis.secular import Secular
from bbh.scenes.problems.binary import QUANTITIES
from bbh.scenes.schema import Scene
from bbh.tui.theme import Ink
from bbh.tui.widgets.picture import Line, Picture, plain

Row = Sequence[str]

_SHORT_LABELS = {"e2dot": "de²/dt", "mdot_removed": "ṁ sinks"} | {
    f"{kind}_{part}": f"  {part}"
    for kind in ("torque", "force")
    for part in ("acc", "pres", "grav", "visc")
}
_INKS: tuple[Ink, ...] = ("foreground", "primary", "secondary", "foreground", "muted")

POLL_SECONDS = 1.0
SHOWN = ("l0", "mdot", "adot")
CONVERGED = "✓ converged"


class ResultsPanel(Picture):
    """Shows the most important rows that it has room for."""

    def __init__(self, hint: str = "") -> None:
        super().__init__()
        self._hint = f"{hint} · " if hint else ""
        self.result: Secular | None = None
        self._rows: list[Row] = []
        self._problem = ""
        self._outcome: Outcome | None = None
        self.caption("Results")

    def show_outcome(self, outcome: Outcome) -> None:
        """An encounter's, in place of means."""
        self.result, self._outcome = None, outcome
        mark = outcome.health.mark
        subtitle = Content.styled(f"! {mark}", "bold $error") if mark else verdict_of(outcome)
        self.caption(f"Outcome at t = {outcome.time:.4g}", subtitle)
        self.set_class(outcome.verdict == "captured" and not mark, "settled")
        self.redraw()

    def show(self, result: Secular | None, scene: Scene | None, problem: str = "") -> None:
        self.result, self._problem, self._outcome = result, problem, None
        if result and scene:
            self._rows = _rows(result, scene)
            start, stop = result.window
            verdict = "✓ settled" if result.settled else "not settled"
            if mark := result.health.mark:
                subtitle = Content.styled(f"! {mark}", "bold $error")
            else:
                subtitle = Content.assemble((self._hint, "$foreground-muted"), verdict)
            self.caption(f"Results, t = {start:.4g} to {stop:.4g}", subtitle)
        else:
            self.caption("Results")
        self.set_class(bool(result and result.settled and not result.health.mark), "settled")
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        if self._outcome:
            return self._outcome_lines(self._outcome, width, height)
        if self.result is None:
            return self._paragraph(self._problem, width)
        notes: list[Line] = []
        for note in reversed(_notes(self.result)):
            if height - len(more := self._paragraph(note, width) + notes) >= 6:
                notes = more
        rows = _fitted(self._rows[: height - len(notes)] or self._rows[:1], width)
        widths = _widths(rows)
        gap = " " * min(max((width - sum(widths)) // (len(widths) - 1), 1), 3)
        lines: list[Line] = []
        for row in rows:
            cells = [
                f"{gap * bool(index)}{cell:{'<' if index in (0, 4) else '>'}{size}}"
                for index, (cell, size) in enumerate(zip(row, widths, strict=True))
            ]
            inks = zip(cells, _INKS, strict=False)
            lines.append([self.write(cell, ink if lines else "muted") for cell, ink in inks])
        return lines + [[] for _ in range(height - len(lines) - len(notes))] + notes

    def _outcome_lines(self, outcome: Outcome, width: int, height: int) -> list[Line]:
        """The answer and why the run ended, then the numbers and the notes that have room."""
        is_explained = outcome.health.status.reason  # above the page, by `Explanation`
        ending = f"Ended: {ENDINGS[outcome.ending]}." if outcome.ending and not is_explained else ""
        lines = self._paragraph(outcome.sentence, width, "foreground")
        lines += self._paragraph(ending, width)
        notes: list[Line] = []
        for note in reversed(outcome.notes):
            if height - len(lines) - len(more := self._paragraph(note, width) + notes) >= 3:
                notes = more
        for label, value in list(outcome_cells(outcome).items())[
            : max(height - len(lines + notes), 0)
        ]:
            lines.append([self.write(f"{label:<15}", "muted"), self.write(value, "primary")])
        return lines + notes

    def _paragraph(self, text: str, width: int, ink: Ink = "muted") -> list[Line]:
        return [[self.write(line, ink)] for line in textwrap.wrap(text, width)]


def verdict_of(outcome: Outcome) -> str:
    return outcome.verdict + " so far" * (outcome.ending is None)


def outcome_cells(outcome: Outcome) -> dict[str, str]:
    """An encounter's numbers by their labels, the most telling first."""
    first, (start, end) = outcome.first_passage, outcome.jacobi_energy
    return {
        "first passage": f"{first.distance:.3g} R_H, t = {first.time:.3g}" if first else "none",
        "energy lost": f"{first.energy_lost:z.3g}{' so far' * (not first.complete)}"
        if first
        else "",
        "Jacobi energy": f"{start:.3g} → {end:.3g}",
        "saddle energy": f"{outcome.saddle_energy:.3g}",
        "passages": str(len(outcome.passages)),
        "mass": f"{outcome.mass:.4g} m_b",
    }


def _notes(result: Secular) -> Sequence[str]:
    """The most serious is last. How a live orbit changed outranks doubts about the window."""
    if not result.live_orbit:
        return result.notes
    warnings, (caution, *others) = result.health.warnings, result.notes
    lesser = (note for note in others if note not in warnings)
    return [*lesser, caution, result.live_orbit.sentence, *warnings]


def _rows(result: Secular, scene: Scene) -> list[Row]:
    """The headings, then two estimators of the same run, the paper's table and the units."""
    verdict, headline = compare(result, scene), scene.problem.headline
    count = 1 if scene.dimensions == 3 else 2  # with no rings, the second repeats the first
    headings = [heading.split()[0] for heading in result.headings[:count]]
    rows: list[Row] = [("", *[*headings, ""][:2], "published" * (count == 2), "")]
    for name, quantity, ours in sorted(result.rows(), key=lambda row: row[0] not in headline):
        label = _SHORT_LABELS.get(name, quantity.label)
        cells = [*ours[:count], ""][:2]
        rows.append((label, *cells, verdict.cell(name) if verdict else "", quantity.unit))
    return rows


def _terse(cell: str) -> str:
    """0.1905±0.0003 as 0.1905(3), if the two have the same decimals."""
    found = re.fullmatch(r"(.*\.(\d+))±0\.(\d+)", cell)
    return f"{found[1]}({int(found[3])})" if found and len(found[2]) == len(found[3]) else cell


def _widths(rows: Sequence[Row]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _fitted(rows: Sequence[Row], width: int) -> Sequence[Row]:
    """The table in its most generous form that fits. Values and errors are never dropped."""
    columns = 4 if any(row[3] for row in rows[1:]) else 3
    bare = [row[:columns] for row in rows]
    tight = [
        [cell.replace(" ± ", "±").replace("published", "publ.") for cell in row] for row in bare
    ]
    terse = [list(map(_terse, row)) for row in tight]
    for form, gap in ((rows, 2), (bare, 2), (tight, 1), (terse, 1)):
        if sum(_widths(form)) + gap * (len(form[0]) - 1) <= width:
            return form
    return [row[:3] for row in terse]


class ConvergencePanel(Static):
    """The answer of `bbh converge` so far. Hidden unless its run is part of one."""

    def __init__(self, run: Path | None = None) -> None:
        super().__init__()
        self.border_title = "Converging, with the total error"
        self._run, self._report = run, ("", "")

    def on_mount(self) -> None:
        self.set_interval(POLL_SECONDS, self._poll)
        self.follow(self._run)

    def follow(self, run: Path | None) -> None:
        self._run = run
        self.call_later(self._poll)

    async def _poll(self) -> None:
        if not (self.is_attached and self.screen.is_current):
            return
        report = await asyncio.to_thread(_report_beside, self._run) if self._run else ("", "")
        if report != self._report:
            text, verdict = self._report = report
            self.update_classes({"known": bool(text), "converged": verdict.endswith(CONVERGED)})
            self.border_subtitle = verdict
            self.update(plain(text))


def _report_beside(run: Path) -> tuple[str, str]:
    """The results and the verdict."""
    from bbh.survey.convergence import ANSWER_FILE  # this would delay the first screen

    try:
        record = json.loads((run.resolve().parent / ANSWER_FILE).read_bytes())
        verdict = CONVERGED if record["converged"] else "not converged"
        if "energy_lost" in record:
            found = {n: Measurement.from_json(record[n]) for n in ("energy_lost", "distance")}
            return "\n".join(f"{n.replace('_', ' '):<12} {x}" for n, x in found.items()), verdict
        if record.get("meshes") and "captured" in record:
            return "A run ended before its first passage was over.", verdict
        if "l0" not in record:
            return "No run has finished yet.", ""
        lines = [f"{QUANTITIES[n].label:<5} {Measurement.from_json(record[n])}" for n in SHOWN]
        return "\n".join(lines), f"ℓ0 to ±{record['tolerance']:g} · {verdict}"
    except FileNotFoundError:
        return "", ""
    except (OSError, ValueError, KeyError, TypeError):
        return f"Cannot read {ANSWER_FILE}.", ""
