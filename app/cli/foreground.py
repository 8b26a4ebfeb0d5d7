"""What the terminal shows while the solver works, and when it has done."""

import math
import shlex
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typer

from bbh.analysis.averages import NothingToAverage
from bbh.analysis.encounter import is_encounter, outcome_of
from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.secular import secular_of
from bbh.api import evolve
from bbh.cli.progress import Display, describe, progress_bar
from bbh.cli.result_tables import print_result
from bbh.cli.terminal import STOPPED, note, say
from bbh.engine.events import Compiling, Ended, Notice, Progress, Started
from bbh.engine.runtime import Runtime
from bbh.scenes.errors import RunError
from bbh.store.creation import branch_for_frames
from bbh.store.folder import RunFolder
from bbh.survey.child import start_detached

RESULT_SECONDS = 3.0
RESULT_SHARE = 0.005
"""The maximum share of the solver's time that the running result may take."""
COMPILING = "Compiling the kernels. That takes up to a minute, once for each numerical scheme."


class RunningResult:
    """The averages so far, worked out afresh now and then."""

    def __init__(self, folder: Path) -> None:
        self._run = RunFolder(folder)
        self._text, self._due = "", -math.inf

    def text(self) -> str:
        if (began := time.monotonic()) >= self._due:
            self._text = self._measure()
            self._due = began + max(RESULT_SECONDS, (time.monotonic() - began) / RESULT_SHARE)
        return self._text

    def _measure(self) -> str:
        problem, times = self._run.scene.problem, self._run.timetable
        if is_encounter(self._run.scene):
            now = outcome_of(self._run)
            text = f"separation {now.separation:.3g}  Jacobi energy {now.jacobi_energy.end:.3g}"
            return text + "  (captured)" * now.captured
        try:
            result = secular_of(self._run)
        except NothingToAverage:
            return ""
        shown = [f"{result.quantities[n].label} {result.leading[n]}" for n in problem.headline]
        remarks = [ESTIMATOR_LABELS[result.shown[0]]] * (result.conserved is None)
        remarks += ["transient"] * (result.window[0] < times.average_from)
        return "  ".join([*shown, *(f"({remark})" for remark in remarks)])


def follow(folder: Path, view: bool, plot: bool, quiet: bool, **options: Any) -> None:
    """Take a run to its end, with the `options` of `evolve`, and then show its result."""
    with Display(quiet) as display:
        status = show_progress(folder, display, view, **options).status
    if status.state != "finished":
        note(f"{folder}: {describe(status)}\nGo on with: bbh resume {shlex.quote(str(folder))}")
        raise typer.Exit(STOPPED)
    display.tell(f"{folder}: {describe(status)}")
    if not quiet:
        print_result(folder)
    if plot:
        from bbh.figures.catalogue import plan_figures
        from bbh.figures.plotted_run import open_runs
        from bbh.figures.style import save_all

        display.tell("Drawing the figures…")
        paths = save_all(plan_figures(open_runs([folder])).figures, folder / "figures")
        if not quiet:
            say(f"{len(paths)} figures are in {folder / 'figures'}")


def show_progress(folder: Path, display: Display, view: bool, **options: Any) -> Ended:
    result = RunningResult(folder)
    with closing(evolve(folder, **options)) as events:
        for event in events:
            match event:
                case Notice(text):
                    note(text)
                case Compiling():
                    display.tell(COMPILING)
                case Started(time=start, end=end, runtime=on):
                    display.tell(f"Running {folder} from t = {start:g} to {end:g} on {_name(on)}")
                    for name in ("threads", "lanes"):
                        if on.backend != "cpu" and options.get(name) not in (None, 1):
                            note(f"--{name} has no effect on a GPU.")
                    if view:
                        start_detached(["view", folder.resolve()], folder / "view.log")
                case Progress(status) if display.animated:
                    display.draw(progress_bar(status, result.text()))
                case Progress(status) if display.line_is_due():
                    note(f"{describe(status)}  {result.text()}".rstrip())
                case Ended():
                    ended = event
    return ended


@contextmanager
def movie_source(run: RunFolder, orbits: float | None, quiet: bool) -> Iterator[RunFolder]:
    """The run itself, or a temporary copy that has been run for more orbits."""
    if orbits is None:
        yield run
        return
    with TemporaryDirectory(prefix="bbh-movie-") as scratch:
        branch_for_frames(run.path, orbits, copy := Path(scratch, "run"))
        with Display(quiet) as display:
            status = show_progress(copy, display, view=False).status
        if status.state != "finished":
            raise RunError(f"No movie was made: the recording was {status.reason}.")
        yield RunFolder(copy)


def _name(runtime: Runtime) -> str:
    if runtime.backend != "cpu":
        return f"{runtime.backend}, {runtime.precision}"
    threads = f"{runtime.threads} thread{'s' * (runtime.threads > 1)}"
    return f"the CPU, {runtime.lanes} × {runtime.precision}, {threads}"
