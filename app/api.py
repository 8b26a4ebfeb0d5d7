"""The Python interface. `bbh` passes its names on."""

# ruff: noqa: F401, as a problem of one's own is written with some of these

import csv
import math
import os
import signal
import subprocess
import warnings
from collections.abc import Generator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bbh.analysis.encounter import Outcome, outcome, outcome_of
from bbh.analysis.secular import Secular, columns_to_read, has_converged, secular, secular_of
from bbh.engine.driver import drive
from bbh.engine.events import Ended, Event, Notice, Progress
from bbh.engine.interrupts import signals_between_calls
from bbh.engine.main_loop import MainLoop, Observer
from bbh.engine.relaxation import relaxed
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.engine.taichi_session import import_taichi
from bbh.scenes import loading
from bbh.scenes.build import build_setup
from bbh.scenes.checks import check_flow, check_paths, check_scene, is_built_in
from bbh.scenes.errors import InputError, RunError
from bbh.scenes.keys import Key
from bbh.scenes.notes import ring_warnings, simulation_warnings
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.problem import Problem
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Boundaries, Cells, Floats, Flow, Frame, SteadyMotion, Zoom
from bbh.scenes.timetable import timetable
from bbh.scenes.units import Quantity, Units
from bbh.store import grids
from bbh.store.conserved import cells_of, sample_volume
from bbh.store.contents import Rows, Series
from bbh.store.creation import create_run, require_memory
from bbh.store.folder import RunFolder
from bbh.store.series import columns_of, row_type
from bbh.store.status import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AnyPath = str | os.PathLike[str]


class _RowsKept(Observer, list[Rows]):
    def on_row(self, row: Rows) -> None:
        self.append(row.copy())


class Simulation:
    """A scene's gas in memory, with no folder.

    `initial(x, y)` takes arrays, and gives the density, vx, vy and pressure to start from. In
    3D it may be `initial(x, y, z)`, and give vz before the pressure.
    """

    def __init__(
        self,
        scene: Scene | AnyPath,
        initial: Flow | None = None,
        *,
        backend: str = "auto",
        precision: str = "f32",
        threads: int | None = None,
    ) -> None:
        check_scene(scene := _own_copy(scene))
        setup = build_setup(scene)
        if initial:
            setup = replace(setup, initial=initial, known_scales=None)
            check_flow(initial, setup, "initial")
        for text in simulation_warnings(scene, setup):
            warnings.warn(text, stacklevel=2)
        require_memory(setup, precision)
        row = np.zeros((), row_type(setup.bodies, columns_of(scene.problem)))
        runtime = choose_runtime(backend, precision, threads, setup=setup)
        state = relaxed(setup, lambda merged: Solver(merged, runtime)) if setup.relaxation else None
        self._start(scene, Solver(setup, runtime, state), row, [])

    def _start(self, scene: Scene, solver: Solver, open_row: Rows, rows: list[Rows]) -> None:
        self._loop, self._rows = MainLoop(scene, solver, open_row), _RowsKept(rows)
        self._loop.observers = [self._rows]

    def __getstate__(self) -> tuple[Any, ...]:
        """What a checkpoint holds. The kernels' own arrays cannot be copied as they are."""
        solver, row = self._loop.solver, self._loop.open_row.copy()
        return self.scene, solver.setup.scales, solver.runtime, solver.state(), row, [*self._rows]

    def __setstate__(self, copied: tuple[Any, ...]) -> None:
        scene, scales, runtime, state, open_row, rows = copied
        setup = replace(build_setup(scene), known_scales=scales)
        runtime = choose_runtime(runtime.backend, runtime.precision, runtime.threads)
        self._start(scene, Solver(setup, runtime, state), open_row, rows)

    def __repr__(self) -> str:
        mesh = self._loop.solver.setup.mesh
        return f"<Simulation of {self.scene.name} at t = {self.time:g}, on {mesh.cells:,} cells>"

    @property
    def scene(self) -> Scene:
        """A copy of the scene as it was when the simulation began."""
        return replace(self._loop.scene, copied_from="simulation")

    @property
    def time(self) -> float:
        return self._loop.time

    def advance(self, until: float) -> None:
        """Step on, and land on that time. It may lie beyond the scene's `time.end`.

        Ctrl-C takes effect between two root steps, so the gas is always that of `time`.
        """
        if not self.time <= until < math.inf:
            raise InputError(
                f"Cannot advance from t = {self.time:g} to {until}. Give a later time."
            )
        if not is_built_in(scene := self._loop.scene):
            check_paths(setup := self._loop.solver.setup, self.time, until)
            for text in ring_warnings(scene, setup, self.time, until):
                warnings.warn(text, stacklevel=2)
        with signals_between_calls() as call_whole:
            while self.time < until:
                call_whole(self._loop.step, until)
            call_whole(self._loop.close_row)

    @property
    def series(self) -> Series:
        """Columns by name, as in a run. A row is the mean over the `dt` that ends at `t`."""
        rows = np.array(self._rows, self._loop.open_row.dtype)
        return {name: rows[name] for name in rows.dtype.names or ()}

    def secular(self, start: float | None = None, stop: float | None = None) -> Secular:
        """The secular rates with their errors; by default over the scene's averaging window."""
        status = Status("running", counts=dict(self._loop.solver.counts))
        return secular(self.series, self.scene, timetable(self.scene), start, stop, status)

    def encounter(self) -> Outcome:
        """Whether the pair is captured now, and its passages so far."""
        status = Status("running", counts=dict(self._loop.solver.counts))
        return outcome(self.series, self.scene, self._loop.solver.setup, status=status)

    def sample(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0) -> dict[str, Floats]:
        """Density, vx, vy and pressure, from the finest level at each point; NaN off the mesh.

        A 3D simulation also gives vz. 2D gas is the same at any z.
        """
        solver, names = self._loop.solver, Cells._fields[-4:]
        points = np.broadcast_arrays(*(np.asarray(part, float) for part in (x, y, z)))
        if solver.setup.mesh.dimensions == 2:
            fields = grids.sample(grids.patch_grids(solver.patches()), *points[:2])
            return dict(zip(names, fields, strict=True))
        fields = sample_volume(solver.patches(), solver.setup.atmosphere, *points)
        return dict(zip((*names, "vz"), fields[[0, 1, 2, 4, 3]], strict=True))

    def cells(self) -> Cells:
        """All the gas, for sums over it."""
        return cells_of(self._loop.solver.setup, self._loop.solver.state())


class Run(RunFolder):
    """A run's folder, finished or not: `series`, `secular()`, `plot()`, `snapshots`, `status()`."""

    @property
    def scene(self) -> Scene:
        """A copy of the scene, with the values that were used in place of "auto"."""
        return replace(super().scene, copied_from="run")

    def __repr__(self) -> str:
        status = self.status()
        return f"<Run {str(self.path)!r}: {self.scene.name}, {status.state} at t = {status.time:g}>"

    def secular(self, start: float | None = None, stop: float | None = None) -> Secular:
        """The secular rates with their errors; by default over the scene's averaging window."""
        result = secular_of(self, start, stop)
        if result.health.has_failed:
            warnings.warn(result.health.warnings[0], stacklevel=2)
        return result

    def encounter(self, stop: float | None = None) -> Outcome:
        """Whether the pair was captured, and its passages; by default up to the run's end."""
        result = outcome_of(self, stop)
        if result.health.has_failed:
            warnings.warn(result.health.warnings[0], stacklevel=2)
        return result

    def plot(self, kind: str = "series") -> "Figure":
        """One of the figures of `bbh plot --kind`. A notebook shows it."""
        from bbh.figures.catalogue import plan_figures
        from bbh.figures.kinds import known_kind
        from bbh.figures.plotted_run import open_runs
        from bbh.figures.style import rendered, styled

        plan = plan_figures(open_runs([self.path]), [known_kind(kind)])
        if not plan.figures:
            raise InputError(" ".join(plan.skipped))
        with styled():
            figure = next(iter(plan.figures.values()))()
        figure._repr_png_ = partial(rendered, lambda: figure)  # type: ignore[attr-defined]
        return figure


def load_scene(
    name_or_path: AnyPath | type[Problem], quality: str | None = None, **overrides: object
) -> Scene:
    """A built-in scene, a file, or the defaults of a `Problem`.

    Write `time.end` as `time__end=100` or `time={"end": 100}`.
    """
    if isinstance(name_or_path, type):
        if "kind" not in vars(name_or_path):
            raise InputError(f'{name_or_path.__name__} needs a line such as kind = "a-name".')
        return loading.with_overrides(Scene(name_or_path), overrides, quality)
    return loading.load_scene(name_or_path, overrides, quality)


def _own_copy(scene: Scene | AnyPath) -> Scene:
    """One that the caller's later assignments do not reach."""
    return replace(scene, copied_from="") if isinstance(scene, Scene) else load_scene(scene)


def open_run(folder: AnyPath) -> Run:
    """Also while it runs. It runs no code and needs no Taichi."""
    return Run(folder)


def run(
    scene: Scene | AnyPath,
    out: AnyPath | None = None,
    *,
    backend: str = "auto",
    precision: str = "f32",
    threads: int | None = None,
    max_wall: float | None = None,
    start_from: AnyPath | None = None,
    progress: bool = False,
) -> Run:
    """Run a scene into a new folder, by default under `runs/`.

    After `max_wall` seconds, or on `bbh stop`, it returns a run whose state is "stopped". A signal
    such as Ctrl-C takes its usual effect once a checkpoint is written.
    """
    scene = _own_copy(scene)
    require_solver(backend, precision, threads)
    source = None if start_from is None else Path(start_from)
    folder = create_run(scene, None if out is None else Path(out), backend, precision, source)
    events = evolve(folder.path, threads=threads, max_wall=max_wall)
    return _see_through(folder.path, events, progress)


def resume(
    folder: AnyPath,
    *,
    backend: str | None = None,
    precision: str | None = None,
    threads: int | None = None,
    max_wall: float | None = None,
    progress: bool = False,
    **overrides: object,
) -> Run:
    """Go on from the last checkpoint; `time__end=600` extends a finished run."""
    path = Path(folder)
    events = evolve(
        path, overrides, backend=backend, precision=precision, threads=threads, max_wall=max_wall
    )
    return _see_through(path, events, progress)


def run_survey(survey: AnyPath, out: AnyPath, *, jobs: int | None = None) -> list[dict[str, Any]]:
    """`bbh survey` on this machine. Returns the rows of its results.csv, with numbers as floats."""
    from bbh.survey.child import bbh_command

    flags = [f"--out={os.fspath(out)}", "--quiet", *[f"--jobs={jobs}"] * (jobs is not None)]
    command = bbh_command("survey", *flags, "--", os.fspath(survey))
    ended = subprocess.run(command, stderr=subprocess.PIPE, encoding="utf-8")
    message, table = ended.stderr.strip().removeprefix("Error: "), Path(out, "results.csv")
    if ended.returncode == 2 or not table.exists():
        raise (InputError if ended.returncode == 2 else RunError)(message)
    if ended.returncode or message:
        warnings.warn(message, stacklevel=2)
    with table.open(encoding="utf-8-sig", newline="") as file:
        return [{k: _cell(k, text) for k, text in row.items()} for row in csv.DictReader(file)]


def _cell(column: str, text: str) -> object:
    with suppress(ValueError):
        return text if column in ("scene", "run") else float(text)
    return {"true": True, "false": False, "": None}.get(text.lower(), text)


def require_solver(
    backend: str, precision: str, threads: int | None = None, lanes: int | None = None
) -> None:
    """Internal: refuse a run that this machine cannot make, before anything is written."""
    # `auto` can always take the CPU, and makes its choice once the run's size is known.
    choose_runtime("cpu" if backend.lower() == "auto" else backend, precision, threads, lanes)
    import_taichi()


def evolve(
    folder: Path, overrides: Mapping[str, object] | None = None, **options: Any
) -> Generator[Event, None, None]:
    """Internal: the engine's `drive`, joined to the analysis that `time.until_error` needs."""

    def converged() -> bool:
        run = RunFolder(folder)
        return has_converged(run.read_series(columns_to_read(run)), run.scene, run.timetable)

    return drive(folder, overrides, converged=converged, **options)


def _see_through(folder: Path, events: Generator[Event, None, None], progress: bool) -> Run:
    from tqdm import tqdm

    style = "{l_bar}{bar}| t = {n:.4g} of {total:g} [{elapsed}<{remaining}]"
    with closing(events), tqdm(total=1, bar_format=style, disable=not progress) as bar:
        for event in events:
            if isinstance(event, Notice):
                warnings.warn(event.text, stacklevel=3)
            elif isinstance(event, Progress | Ended):
                bar.total = max(event.status.end, event.status.time)
                bar.update(event.status.time - bar.n)
            if isinstance(event, Ended) and event.signal:
                signal.raise_signal(event.signal)
    return Run(folder)
