"""What `bbh survey` does and shows: the plan, the progress and the tables at the end.

It is apart from the command's flags, so that `bbh --help` need not import all this.
"""

import signal
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import typer

from bbh.analysis.ladder import Answer
from bbh.api import require_solver
from bbh.cli.progress import Display, describe, status_table, tally
from bbh.cli.result_tables import convergence_table, ladders_table, results_table
from bbh.cli.terminal import FAILED, STOPPED, console, note, say
from bbh.engine.runtime import choose_runtime
from bbh.store.control import locked, writing
from bbh.store.machine import cores
from bbh.store.status import Status
from bbh.survey.cases import Case, prepare, work_left
from bbh.survey.climbing import (
    LADDER_COLUMNS,
    Climb,
    advance,
    plan_climbs,
    runs_under_way,
    write_ladder_results,
)
from bbh.survey.durations import expected_speed, format_duration, makespan
from bbh.survey.ladder import Ladder
from bbh.survey.queue import (
    BATCH,
    Executor,
    LocalExecutor,
    RunOptions,
    require_queue,
    status_of,
)
from bbh.survey.results import RESULTS_FILE, ResultsTable, require_own_results
from bbh.survey.spec import Survey

POLL_SECONDS = 1.0

Statuses = Mapping[Path, Status]


@dataclass(frozen=True)
class Order:
    """What the command line asks for."""

    survey: Survey
    out: Path
    how: RunOptions
    executor: str
    jobs: int | None
    dry_run: bool
    quiet: bool

    @property
    def shares_gpu(self) -> bool:
        backend, precision = self.how.backend or "auto", self.how.precision or "f32"
        return self.executor == "local" and choose_runtime(backend, precision).backend != "cpu"

    @property
    def at_once(self) -> int:
        if self.jobs or self.executor == "slurm":
            return self.jobs or len(self.survey.cases)
        return BATCH if self.shares_gpu else cores()


def choose_executor(order: Order) -> Executor:
    if order.executor == "slurm":
        from bbh.survey.slurm import SlurmExecutor

        return SlurmExecutor(order.out, order.how, order.at_once, order.survey.cluster)
    require_solver(order.how.backend or "auto", order.how.precision or "f32")
    require_queue()
    return LocalExecutor(order.out, order.how, order.jobs)


def run_cases(order: Order) -> None:
    out, cases = order.out, order.survey.cases
    left = work_left(cases, out)
    require_own_results(out)
    executor = choose_executor(order)
    if order.dry_run or not order.quiet:
        _print_plan(order, left)
    if order.dry_run:
        return
    folders = [out / case.name for case in cases]
    table = ResultsTable(out, folders, order.survey.varied)
    with _in_charge_of(out):
        try:
            if (backlog := executor.submit(prepare(left, out, order.how))) and not order.quiet:
                note(
                    f"Runs that wait for room in Slurm: {backlog}. They are submitted as jobs end, "
                    "while this command goes on."
                )
            statuses = _watch(_polls_of_cases(table, executor), order)
        except KeyboardInterrupt:
            _interrupt(executor, folders)
            table.update(_statuses(folders))
            raise typer.Exit(STOPPED) from None
        _conclude_cases(table, statuses, order)


def _print_plan(order: Order, left: Mapping[Case, float]) -> None:
    speed, jobs = expected_speed(order.how.backend, order.how.precision), order.at_once
    seconds = [steps / speed for steps in left.values()]
    if order.dry_run:
        for case, cost in zip(left, seconds, strict=True):
            say(f"{format_duration(cost):>12}  {case.name}")
    plan = f"Runs to do: {len(left)} of {len(order.survey.cases)}."
    if left:
        plan += (
            f" Estimate: {sum(left.values()):.2g} cell-steps, {format_duration(sum(seconds))} "
            f"{'one by one' if order.shares_gpu else 'on one core'}, "
            f"{format_duration(makespan(seconds, jobs))} with {jobs} at once."
        )
    say(plan)


def _polls_of_cases(table: ResultsTable, executor: Executor) -> Iterator[Statuses]:
    while True:
        under_way = executor.tend(_statuses(table.folders))
        table.update(statuses := _statuses(table.folders))
        yield statuses
        if not under_way:
            return
        time.sleep(POLL_SECONDS)


def _conclude_cases(table: ResultsTable, statuses: Statuses, order: Order) -> None:
    from bbh.figures.trends import write_trends

    steps = table.write_convergence()
    figures = write_trends(list(table.rows), table.out / "figures") if table.rows else []
    if table.rows and not order.quiet:
        problems = [case.scene.problem for case in order.survey.cases]
        labels = {name: each.results[name].label for each in problems for name in each.headline}
        console().print(results_table([rows[0] for rows in table.rows.values()], labels))
        if steps:
            console().print(convergence_table(steps, labels))
        say("\n".join(map(str, [table.out / RESULTS_FILE, *figures])))
    for folder, problem in table.problems.items():
        note(f"{folder} has no row: {problem}")
    unfinished = {
        folder: status for folder, status in statuses.items() if status.state != "finished"
    }
    for folder, status in unfinished.items():
        note(f"{folder}: {describe(status)}")
    if unfinished:
        note("The same command takes these up again, from their checkpoints.")
    if table.problems or any(status.state == "failed" for status in unfinished.values()):
        raise typer.Exit(FAILED)
    if unfinished:
        raise typer.Exit(STOPPED)


def climb_ladders(order: Order) -> None:
    out, tolerance = order.out, order.survey.tolerance
    assert tolerance
    climbs = plan_climbs(order.survey.cases, out, tolerance)
    require_own_results(out, LADDER_COLUMNS)
    executor = choose_executor(order)
    for climb in climbs if order.dry_run else ():
        runs = len(climb.ladder.runs())
        say(f"{f'runs so far: {runs}' if runs else 'not begun':>15}  {climb.ladder.folder.name}")
    if order.dry_run or not order.quiet:
        say(
            f"Ladders: {len(climbs)}, each to ±{tolerance:g} in ℓ0, "
            f"{min(order.at_once, len(climbs))} at once. Their results decide which runs they "
            "need, so there is no estimate of the cost."
        )
    if order.dry_run:
        return
    with _in_charge_of(out):
        try:
            _watch(_polls_of_ladders(climbs, executor, order), order)
        except KeyboardInterrupt:
            _interrupt(executor, runs_under_way(climbs))
            raise typer.Exit(STOPPED) from None
    if not order.quiet:
        console().print(ladders_table(climbs))
        figures = (path for climb in climbs for path in climb.ladder.folder.glob("ladder.png"))
        say("\n".join(map(str, [out / RESULTS_FILE, *sorted(figures)])))
    _conclude_ladders(climbs)


def _polls_of_ladders(
    climbs: Sequence[Climb], executor: Executor, order: Order
) -> Iterator[Statuses]:
    while True:
        if moved := advance(climbs, executor, order.how):
            write_ladder_results(order.out, climbs, order.survey.varied)
        for climb in moved:
            if climb.ending and (answer := climb.answer):
                draw_ladder(answer, climb.ladder)
        if not (statuses := _statuses(runs_under_way(climbs))):
            return
        executor.tend(statuses)
        yield statuses
        time.sleep(POLL_SECONDS)


def _conclude_ladders(climbs: Sequence[Climb]) -> None:
    states = set()
    for climb in climbs:
        ladder, ending = climb.ladder, climb.ending
        if ending and ending.state != "finished":
            note(
                f"{climb.run or ladder.folder}: {describe(ending) if climb.run else ending.reason}"
            )
            states.add(ending.state)
        elif not climb.record["converged"]:
            note(f"{ladder.folder}: no more runs would bring ℓ0 to ±{ladder.tolerance:g}.")
    if states:
        note("The same command takes the unfinished ladders up again.")
    if "failed" in states:
        raise typer.Exit(FAILED)
    if states or not all(climb.record["converged"] for climb in climbs):
        raise typer.Exit(STOPPED)


def _statuses(folders: Sequence[Path]) -> Statuses:
    return {folder: status_of(folder) for folder in folders}


@contextmanager
def _in_charge_of(out: Path) -> Iterator[None]:
    """Be the folder's only survey, and take SIGTERM for Ctrl-C."""
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, previous)


def _interrupt(executor: Executor, folders: Sequence[Path]) -> None:
    note(executor.interrupt([f for f in folders if status_of(f).state != "failed"]))
    note("The same command goes on from here.")


def _watch(polls: Iterator[Statuses], order: Order) -> Statuses:
    """Shows each poll, and returns the last."""
    statuses: Statuses = {}
    told: dict[str, str] = {}
    with Display(order.quiet) as display:
        for statuses in polls:
            named = {run.relative_to(order.out).as_posix(): now for run, now in statuses.items()}
            if display.animated:
                display.draw(status_table(named, most=max(display.console.height - 4, 1)))
                continue
            due = display.line_is_due()
            for name, status in named.items():
                if told.get(name, status.state) != status.state or (due and status.is_live):
                    display.tell(f"{name}: {describe(status)}")
                told[name] = status.state
            if due:
                display.tell(tally(named))
    return statuses


def draw_ladder(answer: Answer, ladder: Ladder) -> Path:
    from bbh.figures.ladder import ladder_figure
    from bbh.figures.style import save

    save(lambda: ladder_figure(answer, ladder.scene.name), path := ladder.folder / "ladder.png")
    return path
