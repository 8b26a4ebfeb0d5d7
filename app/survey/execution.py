"""Takes a survey to its end: one run for each case, or a convergence series for each.

Both kinds check their folder when they are made, which writes nothing.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bbh.analysis.convergence import QUANTITIES, Answer
from bbh.analysis.published import KEY_OF_COLUMN
from bbh.atlas.model import atlas_columns
from bbh.scenes.errors import InputError
from bbh.scenes.notes import scene_warnings
from bbh.store.control import locked, writing
from bbh.store.layout import is_run
from bbh.store.status import Status
from bbh.survey.cases import kept_settings, prepare, work_left
from bbh.survey.convergence import ConvergenceSeries
from bbh.survey.durations import expected_speed, format_duration, makespan
from bbh.survey.queue import Executor, RunOptions, status_of
from bbh.survey.results import RESULTS_FILE, ResultsTable, Row, rounded, write_table
from bbh.survey.spec import Survey

_PARTS = ("error", "statistical", "mesh", "box", "order")


def _require_own_folder(out: Path, columns: Sequence[str]) -> None:
    """A survey rewrites its table, so it must not take someone else's for its own."""
    if is_run(out):
        raise InputError(f"{out} is a run's folder. Give the survey a folder of its own.")
    path = out / RESULTS_FILE
    try:
        with path.open("rb") as file:
            header = file.readline(1000)
    except OSError:
        return
    if not all(column.encode() in header for column in columns):
        raise InputError(
            f"{path} was not written by a survey of this kind. Move it, or choose another --out."
        )


def lock_folder(folder: Path) -> AbstractContextManager[None]:
    """Make the folder, and be its only writer."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return locked(folder)


class PlainSurvey:
    def __init__(self, survey: Survey, out: Path, options: RunOptions) -> None:
        _require_own_folder(out, ("eval_radius", "quality"))
        self.survey, self.out, self.options = survey, out, options
        self.left = work_left(survey.cases, out)
        self.runs = [out / case.name for case in survey.cases]
        self.table = ResultsTable(out, self.runs, survey.varied)

    def plan(self, jobs: int) -> list[str]:
        """A line for each case that is still to do, and then the total."""
        speed = expected_speed(self.options.backend, self.options.precision)
        seconds = {case.name: steps / speed for case, steps in self.left.items()}
        total = f"Runs to do: {len(seconds)} of {len(self.runs)}."
        if lengths := list(seconds.values()):
            total += (
                f" Estimate: {sum(self.left.values()):.2g} cell-steps, "
                f"{format_duration(sum(lengths))} one by one, "
                f"{format_duration(makespan(lengths, jobs))} with {jobs} at once."
            )
        return [*(f"{format_duration(cost):>12}  {name}" for name, cost in seconds.items()), total]

    def warnings(self) -> Iterator[tuple[str, str]]:
        """Each with its case's name. The runs' own warnings reach no terminal."""
        for case in self.survey.cases:
            found = scene_warnings(case.scene) if case in self.left else []
            if is_run(folder := self.out / case.name):
                found += kept_settings(folder, case.scene, self.options)
            yield from ((case.name, text) for text in found)

    def start(self, executor: Executor) -> int:
        """Returns how many runs the executor holds back."""
        return executor.submit(prepare(self.left, self.out, self.options))

    def poll(self, executor: Executor) -> bool:
        """Whether any run is still under way."""
        under_way = executor.supervise({run: status_of(run) for run in self.runs})
        self.table.update({run: status_of(run) for run in self.runs})
        return under_way


@dataclass
class SeriesCase:
    series: ConvergenceSeries
    run: Path | None = None
    """The latest that was handed out."""
    ending: Status | None = None
    """`finished` once no more runs would help, or else what cut it short."""
    record: dict[str, Any] = field(default_factory=lambda: {"converged": False})
    answer: Answer | None = None
    """As of the last step that could read the runs."""
    figure: Path | None = None

    def step(self, options: RunOptions) -> Path | None:
        """With its run at rest: the next to take to its end, unless the series ends here."""
        if self.run and (status := status_of(self.run)).state != "finished":
            self.ending = status
            return None
        try:
            with lock_folder(self.series.folder):
                self.run = self.series.next_run(options)
                self.record, self.answer = self.series.record(), self.series.answer()
        except InputError as error:
            self.run, self.ending = None, Status("failed", reason=str(error))
        else:
            self.ending = None if self.run else Status("finished")
        return self.run

    def row(self, varied: tuple[str, ...] = ()) -> Row:
        series, record, ending = self.series, self.record, self.ending
        keys = series.scene.values()
        row: Row = {
            "scene": series.scene.name,
            "ladder": series.folder.name,
            "converged": record["converged"],
            "tolerance": series.tolerance,
            "state": ending.state if ending else "unfinished",
        }
        row |= {key: keys.get(key) for key in varied}
        for name in QUANTITIES:
            estimate = record.get(name, {})
            row[name] = rounded(estimate.get("value"), 6)
            row |= {f"{name}_{part}": rounded(estimate.get(part), 3) for part in _PARTS}
        row["notes"] = " ".join([ending.reason if ending else "", *record.get("notes", ())]).strip()
        row |= {column: keys.get(key) for column, key in KEY_OF_COLUMN.items()}
        return row | atlas_columns(series.first_scene.values())


class ConvergenceSurvey:
    """Its series advance side by side, each with one run at a time in the executor."""

    def __init__(self, survey: Survey, out: Path, options: RunOptions) -> None:
        _require_own_folder(out, ("scene", "ladder", "converged", "tolerance", "state"))
        assert survey.tolerance
        self.survey, self.out, self.options = survey, out, options
        self.cases: list[SeriesCase] = []
        for case in survey.cases:
            try:
                series = ConvergenceSeries(case.scene, out / case.name, survey.tolerance)
            except InputError as error:
                raise InputError(f"In the case {case.name}: {error}") from None
            self.cases.append(SeriesCase(series))

    @property
    def runs(self) -> list[Path]:
        return [case.run for case in self.cases if case.run and not case.ending]

    def plan(self, jobs: int) -> list[str]:
        lines, count = [], len(self.cases)
        for series in (case.series for case in self.cases):
            begun = f"runs so far: {len(series.runs())}" if series.runs() else "not begun"
            lines.append(f"{begun:>15}  {series.folder.name}")
        total = (
            f"Convergence series: {count}, each to ±{self.survey.tolerance:g} in ℓ0, "
            f"{min(jobs, count)} at once. Their results decide which runs they need, so "
            "there is no estimate of the cost."
        )
        return [*lines, total]

    def warnings(self) -> Iterator[tuple[str, str]]:
        for series in (case.series for case in self.cases):
            found = [*series.warnings(self.options), *scene_warnings(series.first_scene)]
            yield from ((series.folder.name, text) for text in found)

    def poll(self, executor: Executor) -> bool:
        """Submit the next run of each series that is ready for it."""

        def is_busy(run: Path | None) -> bool:
            """A job that has not exited yet would take its run's extension for a failed launch."""
            return run is not None and (executor.holds(run) or status_of(run).is_live)

        if ready := [case for case in self.cases if not case.ending and not is_busy(case.run)]:
            runs = filter(None, [case.step(self.options) for case in ready])
            # After a kill, a run may still be going.
            if idle := [run for run in runs if not status_of(run).is_live]:
                executor.submit(idle)
            rows = [case.row(self.survey.varied) for case in self.cases]
            write_table(self.out / RESULTS_FILE, rows)
        if self.runs:
            executor.supervise({run: status_of(run) for run in self.runs})
        return bool(self.runs)


def open_survey(survey: Survey, out: Path, options: RunOptions) -> PlainSurvey | ConvergenceSurvey:
    return (ConvergenceSurvey if survey.tolerance else PlainSurvey)(survey, out, options)
