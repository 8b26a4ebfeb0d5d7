"""What the terminal shows of a survey whose cases are ladders."""

import time
from collections.abc import Sequence
from pathlib import Path

import typer

from bbh.cli import surveying
from bbh.cli.converge import draw_ladder
from bbh.cli.progress import Display, describe
from bbh.cli.survey_tables import ladders_table
from bbh.cli.terminal import FAILED, STOPPED, console, note, say
from bbh.survey.cases import status_of
from bbh.survey.climbing import Climb, advance, write_ladder_results
from bbh.survey.executors import Executor
from bbh.survey.queue import RunOptions
from bbh.survey.results import RESULTS_FILE


def print_ladder_plan(climbs: Sequence[Climb], jobs: int, each: bool) -> None:
    for climb in climbs if each else ():
        runs = len(climb.ladder.runs())
        say(f"{f'runs so far: {runs}' if runs else 'not begun':>15}  {climb.ladder.folder.name}")
    say(
        f"Ladders: {len(climbs)}, each to ±{climbs[0].ladder.tolerance:g} in ℓ0, "
        f"{min(jobs, len(climbs))} at once. Their results decide which runs they need, so there "
        "is no estimate of the cost."
    )


def climb_all(
    climbs: Sequence[Climb],
    varied: Sequence[str],
    out: Path,
    how: RunOptions,
    executor: Executor,
    quiet: bool,
) -> None:
    figures: list[Path] = []
    states: dict[str, str] = {}
    with surveying.in_charge_of(out):
        try:
            with Display(quiet) as display:
                while True:
                    if moved := advance(climbs, executor, how):
                        write_ladder_results(out, climbs, varied)
                        figures += _draw([climb for climb in moved if climb.ending])
                    if not (runs := _runs_under_way(climbs)):
                        break
                    statuses = {run: status_of(run) for run in runs}
                    executor.tend(statuses)
                    named = {f"{run.parent.name}/{run.name}": statuses[run] for run in runs}
                    surveying.show_progress(display, named, states)
                    time.sleep(surveying.POLL_SECONDS)
        except KeyboardInterrupt:
            surveying.interrupt(executor, _runs_under_way(climbs))
            raise typer.Exit(STOPPED) from None
    if not quiet:
        console().print(ladders_table({c.ladder.folder.name: c.record for c in climbs}))
        say("\n".join(map(str, [out / RESULTS_FILE, *sorted(figures)])))
    _conclude(climbs)


def _runs_under_way(climbs: Sequence[Climb]) -> list[Path]:
    return [climb.run for climb in climbs if climb.run and not climb.ending]


def _draw(climbs: Sequence[Climb]) -> list[Path]:
    # A ladder that failed with no run to blame may be unreadable.
    ladders = [c.ladder for c in climbs if c.run or (c.ending and c.ending.state == "finished")]
    return [draw_ladder(answer, ladder) for ladder in ladders if (answer := ladder.answer())]


def _conclude(climbs: Sequence[Climb]) -> None:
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
