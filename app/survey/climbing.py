"""A survey's ladders, climbed side by side: each has one run at a time with the executor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bbh.analysis.ladder import QUANTITIES, Answer
from bbh.analysis.measurement import Measurement
from bbh.analysis.published import KEY_OF_COLUMN
from bbh.atlas.model import atlas_columns
from bbh.scenes.errors import InputError
from bbh.store.control import locked, writing
from bbh.store.status import Status
from bbh.survey.cases import Case, require_no_run
from bbh.survey.ladder import Ladder
from bbh.survey.queue import Executor, RunOptions, status_of
from bbh.survey.results import RESULTS_FILE, Row, rounded, write_table

LADDER_COLUMNS = ("scene", "ladder", "converged", "tolerance", "state")
_PARTS = ("error", "statistical", "mesh", "box", "order")


@dataclass
class Climb:
    ladder: Ladder
    run: Path | None = None
    """The latest that was handed out."""
    ending: Status | None = None
    """`finished` once no more runs would help, or else what cut it short."""
    record: dict[str, Any] = field(default_factory=lambda: {"converged": False})
    answer: Answer | None = None
    """As of the last step that could read the runs."""

    def step(self, options: RunOptions) -> Path | None:
        """With its run at rest: the next to take to its end, unless the climb ends here."""
        if self.run and (status := status_of(self.run)).state != "finished":
            self.ending = status
            return None
        ladder = self.ladder
        try:
            with writing(ladder.folder):
                ladder.folder.mkdir(exist_ok=True)
            with locked(ladder.folder):
                self.run = ladder.next_run(options.backend or "auto", options.precision or "f32")
                self.record, self.answer = ladder.record(), ladder.answer()
        except InputError as error:
            self.run, self.ending = None, Status("failed", reason=str(error))
        else:
            self.ending = None if self.run else Status("finished")
        return self.run


def plan_climbs(cases: Sequence[Case], out: Path, tolerance: float) -> list[Climb]:
    """Refuses what cannot work, and writes nothing."""
    require_no_run(out)
    climbs = []
    for case in cases:
        try:
            climbs.append(Climb(Ladder(case.scene, out / case.name, tolerance)))
        except InputError as error:
            raise InputError(f"In the case {case.name}: {error}") from None
    return climbs


def advance(climbs: Sequence[Climb], executor: Executor, options: RunOptions) -> list[Climb]:
    """Submit the next run of each ladder that is ready for it; returns those that moved."""
    ready = [climb for climb in climbs if not climb.ending and _is_at_rest(climb.run, executor)]
    runs = filter(None, [climb.step(options) for climb in ready])
    # After a kill, a run may still be going.
    if idle := [run for run in runs if not status_of(run).is_live]:
        executor.submit(idle)
    return ready


def runs_under_way(climbs: Sequence[Climb]) -> list[Path]:
    return [climb.run for climb in climbs if climb.run and not climb.ending]


def _is_at_rest(run: Path | None, executor: Executor) -> bool:
    """A job that is still winding up would take its run's extension for a false start."""
    return run is None or not (executor.holds(run) or status_of(run).is_live)


def write_ladder_results(out: Path, climbs: Sequence[Climb], varied: Sequence[str]) -> None:
    write_table(out / RESULTS_FILE, [_row(climb, varied) for climb in climbs], LADDER_COLUMNS)


def _row(climb: Climb, varied: Sequence[str]) -> Row:
    ladder, record, ending = climb.ladder, climb.record, climb.ending
    keys = ladder.scene.values()
    row: Row = {
        "scene": ladder.scene.name,
        "ladder": ladder.folder.name,
        "converged": record["converged"],
        "tolerance": ladder.tolerance,
        "state": ending.state if ending else "unfinished",
        **{key: keys.get(key) for key in varied},
    }
    for name in QUANTITIES:
        whole = record.get(name, {})
        row[name] = rounded(whole.get("value"), 6)
        row |= {f"{name}_{part}": rounded(whole.get(part), 3) for part in _PARTS}
    notes = [ending.reason if ending else "", *record.get("notes", ())]
    row["notes"] = " ".join(filter(None, notes))
    row |= {column: keys.get(key) for column, key in KEY_OF_COLUMN.items()}
    return row | atlas_columns(ladder.first_scene.values())


def with_whole_error(whole: Mapping[str, float | None]) -> str:
    if (value := whole["value"]) is None:
        return "undefined"
    return f"{value:.3g} ± ?" if whole["error"] is None else str(Measurement(value, whole["error"]))
