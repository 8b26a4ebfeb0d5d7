"""The Python interface: load a scene, run it, and open what it wrote."""

import os
import signal
import warnings
from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from bbh.scenes import loading
from bbh.scenes.schema import Scene
from bbh.store.creation import create_run
from bbh.store.folder import RunFolder

if TYPE_CHECKING:
    from bbh.analysis.secular import Secular
    from bbh.engine.events import Event

__all__ = ["Run", "load_scene", "open_run", "resume", "run"]

AnyPath = str | os.PathLike[str]


class Run(RunFolder):
    """A run's folder, finished or not: `series`, `secular()`, `snapshots`, `maps()`, `status()`."""

    def secular(self, start: float | None = None, stop: float | None = None) -> "Secular":
        """The secular rates with their errors; by default over the scene's averaging window."""
        from bbh.analysis.secular import secular_of

        result = secular_of(self, start, stop)
        if result.health.has_failed:
            warnings.warn(result.health.warnings[0], stacklevel=2)
        return result


def load_scene(name_or_path: AnyPath, quality: str | None = None, **overrides: object) -> Scene:
    """A built-in scene or a file. Write `time.end` as `time__end=100` or `time={"end": 100}`."""
    return loading.load_scene(name_or_path, overrides, quality)


def open_run(folder: AnyPath) -> Run:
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
) -> Run:
    """Run a scene into a new folder, by default under `runs/`.

    After `max_wall` seconds, or on `bbh stop`, it returns a run whose state is "stopped". A signal
    such as Ctrl-C takes its usual effect once a checkpoint is written.
    """
    if not isinstance(scene, Scene):
        scene = load_scene(scene)
    require_solver(backend, precision, threads)
    source = None if start_from is None else Path(start_from)
    folder = create_run(scene, None if out is None else Path(out), backend, precision, source)
    return _see_through(folder.path, evolve(folder.path, threads=threads, max_wall=max_wall))


def resume(
    folder: AnyPath,
    *,
    backend: str | None = None,
    precision: str | None = None,
    threads: int | None = None,
    max_wall: float | None = None,
    **overrides: object,
) -> Run:
    """Go on from the last checkpoint; `time__end=600` extends a finished run."""
    path = Path(folder)
    events = evolve(
        path, overrides, backend=backend, precision=precision, threads=threads, max_wall=max_wall
    )
    return _see_through(path, events)


def require_solver(
    backend: str, precision: str, threads: int | None = None, lanes: int | None = None
) -> None:
    """Internal: refuse a run that this machine cannot make, before anything is written."""
    from bbh.engine.runtime import choose_runtime
    from bbh.engine.taichi_session import import_taichi

    choose_runtime(backend, precision, threads, lanes)
    import_taichi()


def evolve(
    folder: Path,
    overrides: Mapping[str, object] | None = None,
    *,
    backend: str | None = None,
    precision: str | None = None,
    threads: int | None = None,
    lanes: int | None = None,
    max_wall: float | None = None,
) -> Generator["Event", None, None]:
    """Internal: the engine's run loop, joined to the analysis that `time.until_error` needs."""
    from bbh.engine.driver import drive

    def converged() -> bool:
        from bbh.analysis.convergence import has_converged
        from bbh.analysis.secular import columns_to_read

        run = RunFolder(folder)
        return has_converged(run.read_series(columns_to_read(run)), run.scene, run.timetable)

    return drive(
        folder,
        overrides,
        backend=backend,
        precision=precision,
        threads=threads,
        lanes=lanes,
        max_wall=max_wall,
        converged=converged,
    )


def _see_through(folder: Path, events: Generator["Event", None, None]) -> Run:
    from bbh.engine.events import Ended, Notice

    with closing(events):
        for event in events:
            if isinstance(event, Notice):
                warnings.warn(event.text, stacklevel=3)
            elif isinstance(event, Ended) and event.signal:
                signal.raise_signal(event.signal)
    return Run(folder)
