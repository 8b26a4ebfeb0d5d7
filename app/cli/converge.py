"""`bbh converge`"""

import math
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bbh.cli import options
from bbh.cli.outliving import outlive_terminal
from bbh.cli.terminal import STOPPED, console, note, print_json, printable, say
from bbh.survey.durations import parse_duration

if TYPE_CHECKING:
    from bbh.analysis.ladder import Answer
    from bbh.cli.progress import Display
    from bbh.survey.ladder import Ladder


def converge(
    scene: options.SceneName,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default runs/, the scene's name and -converge."),
    ] = None,
    settings: options.Settings = None,
    tolerance: Annotated[
        float, typer.Option(metavar="E", help="The whole error wanted in ℓ0.")
    ] = 0.05,
    max_wall: options.MaxWall = None,
    backend: options.Backend = "auto",
    precision: options.Precision = "f32",
    threads: options.Threads = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Refine the mesh and widen the box until the whole error is small. Run it again to go on."""
    from bbh.api import require_solver
    from bbh.cli.progress import Display
    from bbh.scenes.loading import load_scene, parse_assignments
    from bbh.store.control import locked, writing
    from bbh.store.creation import DEFAULT_PARENT
    from bbh.store.layout import safe_name
    from bbh.survey.ladder import Ladder

    assert backend and precision
    outlive_terminal()
    seconds = math.inf if max_wall is None else parse_duration(max_wall, "--max-wall")
    deadline = time.monotonic() + seconds
    loaded = load_scene(scene, parse_assignments(settings or ()))
    out = out or DEFAULT_PARENT / f"{safe_name(loaded.name)[:60]}-converge"
    ladder = Ladder(loaded, out, tolerance)
    require_solver(backend, precision, threads)
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    with locked(out), Display(quiet) as display:
        try:
            is_done = _climb(ladder, display, deadline, backend, precision, threads)
        finally:
            document = ladder.record()

    if answer := ladder.answer():
        figure = draw_ladder(answer, ladder)
        if not (as_json or quiet):
            print_answer(answer, f"{loaded.name}, in {out}")
            say(f"The ladder is drawn in {figure}")
    if as_json:
        print_json(document)
    if not document["converged"]:
        more = "No more runs would reach it." if is_done else "The same command goes on from here."
        note(f"The error of ℓ0 is not yet known to be under {tolerance:g}. {more}")
        raise typer.Exit(STOPPED)


def _climb(
    ladder: "Ladder",
    display: "Display",
    deadline: float,
    backend: str,
    precision: str,
    threads: int | None,
) -> bool:
    """False if time ran out or a run was stopped."""
    from bbh.api import evolve
    from bbh.cli.foreground import show_progress
    from bbh.cli.progress import describe

    while folder := ladder.next_run(backend, precision):
        events = evolve(folder, threads=threads, max_wall=deadline - time.monotonic())
        with closing(events):
            status = show_progress(folder, events, display)
        display.tell(f"{folder}: {describe(status)}")
        if status.state != "finished":
            return False
    return True


def draw_ladder(answer: "Answer", ladder: "Ladder") -> Path:
    from bbh.figures.ladder import ladder_figure
    from bbh.figures.style import save

    save(lambda: ladder_figure(answer, ladder.scene.name), path := ladder.folder / "ladder.png")
    return path


def print_answer(answer: "Answer", title: str) -> None:
    from bbh.analysis.measurement import Measurement
    from bbh.cli.result_tables import new_table
    from bbh.scenes.problems.binary import QUANTITIES

    out, shown = console(), ("l0", "mdot", "edot")
    out.print(printable(f"{title}, by the conserved estimator"), style="bold")
    runs = new_table("run", *(QUANTITIES[name].label for name in shown))
    for rung in answer.rungs:
        runs.add_row(rung.name, *(str(rung.results[name]) for name in shown))
    table = new_table("", "value ± whole error", "statistical", "mesh", "box", "order", "unit")
    for name, whole in answer.whole.items():
        if whole.value or whole.statistical:
            parts = (f"{part:.2g}" if math.isfinite(part) else "unknown" for part in whole[1:])
            known = math.isfinite(whole.error)
            value = Measurement(whole.value, whole.error) if known else f"{whole.value:.3g} ± ?"
            order = f"{order:.1f}" if (order := answer.limit(name).order) else "none"
            table.add_row(QUANTITIES[name].label, str(value), *parts, order, QUANTITIES[name].unit)
    out.print(runs, "", table, sep="")
    for line in answer.notes:
        out.print(line, soft_wrap=not out.is_terminal)
