"""What `bbh survey` does and shows: the plan, the progress and the tables at the end.

It is apart from the command's flags, so that `bbh --help` need not import all this.
"""

import time
from collections import defaultdict
from pathlib import Path

import typer

from bbh.analysis.capture import fit_energy_lost
from bbh.analysis.convergence import Answer
from bbh.analysis.encounter import is_encounter
from bbh.api import require_solver
from bbh.cli.encounter_tables import encounters_table
from bbh.cli.progress import Display, count_states, describe, status_table
from bbh.cli.result_tables import convergence_table, results_table, series_table
from bbh.cli.terminal import FAILED, STOPPED, console, note, say
from bbh.engine.runtime import choose_runtime
from bbh.figures.capture import capture_figures, comparable_points
from bbh.figures.convergence import convergence_figure
from bbh.figures.plotted_run import open_runs
from bbh.figures.style import save, save_all
from bbh.figures.trends import trend_figures
from bbh.store.machine import cores
from bbh.survey.convergence import FIGURE_FILE, ConvergenceSeries
from bbh.survey.execution import ConvergenceSurvey, PlainSurvey, lock_folder
from bbh.survey.queue import BATCH, Executor, LocalExecutor, require_queue, status_of
from bbh.survey.results import RESULTS_FILE
from bbh.survey.spec import Cluster

POLL_SECONDS = 1.0

Work = PlainSurvey | ConvergenceSurvey


def choose_executor(work: Work, name: str, jobs: int | None) -> tuple[Executor, int]:
    """With the number of runs that it takes at once."""
    if name == "slurm":
        from bbh.survey.slurm import SlurmExecutor

        jobs = jobs or len(work.survey.cases)
        return SlurmExecutor(work.out, work.options, jobs, work.survey.cluster), jobs
    if work.survey.cluster != Cluster():
        note("The [slurm] table has no effect without --executor slurm.")
    require_solver(*work.options.for_new_run)
    require_queue()
    usual = cores() if choose_runtime(*work.options.for_new_run).backend == "cpu" else BATCH
    return LocalExecutor(work.out, work.options, jobs), jobs or usual


def warn(work: Work) -> None:
    """Print each warning once, however many cases it holds for."""
    note(*work.survey.warnings)
    cases = defaultdict(list)
    for name, text in work.warnings():
        cases[text].append(name)
    for text, (first, *others) in cases.items():
        note(f"{first} and {len(others)} more: {text}" if others else f"{first}: {text}")


def run_to_end(work: Work, executor: Executor, quiet: bool) -> None:
    with lock_folder(work.out):
        try:
            if isinstance(work, PlainSurvey) and (backlog := work.start(executor)) and not quiet:
                note(
                    f"Runs that wait for room in Slurm: {backlog}. They are submitted as jobs end, "
                    "while this command goes on."
                )
            _watch(work, executor, quiet)
        except KeyboardInterrupt:
            note(executor.interrupt([run for run in work.runs if status_of(run).state != "failed"]))
            raise
        if isinstance(work, PlainSurvey):
            states = _conclude_runs(work, quiet)
        else:
            states = _conclude_series(work, quiet)
    if states - {"finished"}:
        note("The same command takes up what is unfinished, from its checkpoints.")
    if states:
        raise typer.Exit(FAILED if "failed" in states else STOPPED)


def _watch(work: Work, executor: Executor, quiet: bool) -> None:
    told: dict[str, str] = {}
    with Display(quiet) as display:
        while True:
            under_way = work.poll(executor)
            for case in work.cases if isinstance(work, ConvergenceSurvey) else ():
                if case.ending and case.answer and not case.figure:
                    case.figure = draw_series(case.answer, case.series)
            named = {run.relative_to(work.out).as_posix(): status_of(run) for run in work.runs}
            if display.animated:
                display.draw(status_table(named, limit=max(display.console.height - 4, 1)))
            elif named:
                due = display.line_is_due()
                for name, status in named.items():
                    if told.get(name, status.state) != status.state or (due and status.is_live):
                        display.tell(f"{name}: {describe(status)}")
                    told[name] = status.state
                if due:
                    display.tell(count_states(named))
            if not under_way:
                return
            time.sleep(POLL_SECONDS)


def _conclude_runs(work: PlainSurvey, quiet: bool) -> set[str]:
    """Returns the states of the runs that gave no result."""
    table, steps = work.table, work.table.write_convergence()
    groups = comparable_points(runs := open_runs(list(table.rows)))
    figures = save_all(trend_figures(runs) | capture_figures(groups), work.out / "figures")
    if table.rows and not quiet:
        problems = [c.scene.problem for c in work.survey.cases if not is_encounter(c.scene)]
        labels = {name: each.results[name].label for each in problems for name in each.headline}
        headlines = [rows[0] for rows in table.rows.values()]
        if means := [row for row in headlines if "outcome" not in row]:
            console().print(results_table(means, labels))
        if encounters := [row for row in headlines if "outcome" in row]:
            console().print(encounters_table(encounters))
        say(*filter(None, map(fit_energy_lost, groups)))
        if steps:
            console().print(convergence_table(steps, labels))
        say(work.out / RESULTS_FILE, *figures)
    states = {"failed"} if table.problems else set()
    for run in work.runs:
        if run in table.problems:
            note(f"{run} has no row: {table.problems[run]}")
        elif (status := status_of(run)).state != "finished":
            note(f"{run}: {describe(status)}")
            states.add(status.state)
    return states


def _conclude_series(work: ConvergenceSurvey, quiet: bool) -> set[str]:
    """Returns the states of the series that did not converge."""
    if not quiet:
        console().print(series_table({c.series.folder.name: c.record for c in work.cases}))
        say(work.out / RESULTS_FILE, *(case.figure for case in work.cases if case.figure))
    states: set[str] = set()
    for case in work.cases:
        folder, ending = case.series.folder, case.ending
        if ending and ending.state != "finished":
            note(f"{case.run or folder}: {describe(ending) if case.run else ending.reason}")
            states.add(ending.state)
        elif not case.record["converged"]:
            note(f"{folder}: no more runs would bring ℓ0 to ±{case.series.tolerance:g}.")
            states.add("finished")
    return states


def draw_series(answer: Answer, series: ConvergenceSeries) -> Path:
    save(lambda: convergence_figure(answer, series.scene), path := series.folder / FIGURE_FILE)
    return path
