"""What the terminal shows of a survey: the plan, the progress and the outcome."""

import signal
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

from bbh.api import require_solver
from bbh.cli.progress import Display, describe, status_table, tally
from bbh.cli.survey_tables import convergence_table, results_table
from bbh.cli.terminal import FAILED, STOPPED, console, note, say
from bbh.store.control import locked, writing
from bbh.store.status import Status
from bbh.survey.cases import Case, prepare, status_of
from bbh.survey.durations import expected_speed, format_duration, makespan
from bbh.survey.executors import Executor, LocalExecutor
from bbh.survey.queue import RunOptions, require_queue
from bbh.survey.results import RESULTS_FILE, ResultsTable
from bbh.survey.spec import Survey

POLL_SECONDS = 1.0


def choose_executor(name: str, survey: Survey, out: Path, how: RunOptions, jobs: int) -> Executor:
    if name == "slurm":
        from bbh.survey.slurm import SlurmExecutor

        return SlurmExecutor(out, how, jobs, survey.cluster)
    require_solver(how.backend or "cpu", how.precision or "f32")
    require_queue()
    return LocalExecutor(out, how, jobs)


def print_plan(
    survey: Survey, left: Mapping[Case, float], how: RunOptions, jobs: int, each: bool
) -> None:
    speed = expected_speed(how.backend, how.precision)
    seconds = [steps / speed for steps in left.values()]
    if each:
        for case, cost in zip(left, seconds, strict=True):
            say(f"{format_duration(cost):>12}  {case.name}")
    plan = f"Runs to do: {len(left)} of {len(survey.cases)}."
    if left:
        plan += (
            f" Estimate: {sum(left.values()):.2g} cell-steps, {format_duration(sum(seconds))} "
            f"on one core, {format_duration(makespan(seconds, jobs))} with {jobs} at once."
        )
    say(plan)


def carry_out(
    survey: Survey,
    left: Sequence[Case],
    out: Path,
    how: RunOptions,
    executor: Executor,
    quiet: bool,
) -> None:
    folders = [out / case.name for case in survey.cases]
    table = ResultsTable(out, folders, survey.varied)
    with in_charge_of(out):
        try:
            executor.submit(prepare(left, out, how))
            if (backlog := executor.backlog()) and not quiet:
                note(
                    f"Runs that wait for room in Slurm: {backlog}. They are submitted as jobs end, "
                    "while this command goes on."
                )
            statuses = _watch(table, executor, quiet)
        except KeyboardInterrupt:
            interrupt(executor, folders)
            table.update({folder: status_of(folder) for folder in folders})
            raise typer.Exit(STOPPED) from None
        _conclude(table, statuses, quiet)


@contextmanager
def in_charge_of(out: Path) -> Iterator[None]:
    """Be the folder's only survey, and take SIGTERM for Ctrl-C."""
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, previous)


def interrupt(executor: Executor, folders: Sequence[Path]) -> None:
    note(executor.interrupt([f for f in folders if status_of(f).state != "failed"]))
    note("The same command goes on from here.")


def _watch(table: ResultsTable, executor: Executor, quiet: bool) -> dict[Path, Status]:
    states: dict[str, str] = {}
    with Display(quiet) as display:
        while True:
            under_way = executor.tend({folder: status_of(folder) for folder in table.folders})
            statuses = {folder: status_of(folder) for folder in table.folders}
            table.update(statuses)
            show_progress(display, {run.name: status for run, status in statuses.items()}, states)
            if not under_way:
                return statuses
            time.sleep(POLL_SECONDS)


def show_progress(display: Display, named: dict[str, Status], states: dict[str, str]) -> None:
    """`states` remembers what a log has been told."""
    if display.animated:
        display.draw(status_table(named, most=max(display.console.height - 4, 1)))
        return
    due = display.line_is_due()
    for name, status in named.items():
        changed = states.setdefault(name, status.state) != status.state
        if changed or (due and status.is_live):
            display.tell(f"{name}: {describe(status)}")
        states[name] = status.state
    if due:
        display.tell(tally(named))


def _conclude(table: ResultsTable, statuses: Mapping[Path, Status], quiet: bool) -> None:
    from bbh.figures.trends import write_trends

    steps = table.write_convergence()
    figures = write_trends(list(table.rows), table.out / "figures") if table.rows else []
    if table.rows and not quiet:
        console().print(results_table([rows[0] for rows in table.rows.values()]))
        if steps:
            console().print(convergence_table(steps))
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
