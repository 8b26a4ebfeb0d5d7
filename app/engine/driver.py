"""Starts, resumes or extends the run in a folder, as a generator of events."""

import math
from collections.abc import Callable, Generator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from time import monotonic, sleep

import numpy as np

from bbh.engine.batch import Batch
from bbh.engine.events import Compiling, Ended, Event, Notice, Progress, Started
from bbh.engine.initial_state import state_from_patches
from bbh.engine.interrupts import Interrupts
from bbh.engine.kernel_cache import is_compiled
from bbh.engine.main_loop import MainLoop
from bbh.engine.recorder import Recorder
from bbh.engine.relaxation import relaxed
from bbh.engine.runtime import Runtime, choose_runtime
from bbh.engine.solver import Solver
from bbh.engine.status_updates import StatusUpdates
from bbh.engine.taichi_session import import_taichi
from bbh.scenes.checks import check_physics
from bbh.scenes.cost import CELL_STEP_COST
from bbh.scenes.endings import REASONS
from bbh.scenes.errors import InputError, RunError
from bbh.scenes.notes import scene_warnings
from bbh.store.checkpoints import Checkpoint, checkpoint_to_resume
from bbh.store.control import STOPPED_ON_REQUEST, locked, requests, withdraw, writing
from bbh.store.description import Description, read_description
from bbh.store.files import DamagedFile
from bbh.store.layout import START_FILE
from bbh.store.machine import remember_speed
from bbh.store.outputs import LAST_GOOD, snapshot_path
from bbh.store.problem_edits import check_edits, measuring_scene
from bbh.store.revision import revise
from bbh.store.snapshots import read_snapshot
from bbh.store.status import Status, read_status, write_status
from bbh.store.writer import RunWriter, write_last_status

TICK_SECONDS = 0.2
"""Between looks at the clock and at requests. With the step that overshoots it, under 0.25 s."""
TYPICAL_SECONDS, TYPICAL_CELLS = 5.0, 10_000
"""A shorter or smaller run says little about the machine's speed, and so does a live one."""
_RELAXING = "The gas first relaxes round one merged sink. A stop before t = 0 repeats that."
_RELAXATION_UNUSED = "numerics.relax_orbits has no effect, because the run starts from another."


def drive(
    folder: Path,
    overrides: Mapping[str, object] | None = None,
    *,
    backend: str | None = None,
    precision: str | None = None,
    threads: int | None = None,
    lanes: int | None = None,
    max_wall: float | None = None,
    converged: Callable[[], bool] | None = None,
    batch: Batch | None = None,
) -> Generator[Event, None, None]:
    """Take the run from its last checkpoint to its end, or until it is asked to stop.

    The back end and the precision default to the run's own. `max_wall` is in seconds.
    `converged` says whether the series on disk meets `time.until_error`. With a `batch`, the
    caller is one of its threads.
    """
    deadline = math.inf if max_wall is None else monotonic() + max_wall
    # What cannot go on is refused before a lock is left in it.
    measuring_scene(folder, read_description(folder))
    if batch is None:
        import_taichi()
    with nullcontext(batch.interrupts) if batch else Interrupts() as interrupts, locked(folder):
        description = read_description(folder)
        backend = backend or description.backend_choice
        precision = precision or description.provenance.precision
        alone = None if batch else description.setup  # a batch has chosen for all its runs
        runtime = choose_runtime(backend, precision, threads, lanes, alone)
        with writing(folder):
            withdraw(folder, "stop", "pause")
            checkpoint, damaged = checkpoint_to_resume(folder)
            now = checkpoint.state.time if checkpoint else 0.0
            edits = check_edits(folder, description, checkpoint)
            description = revise(folder, description, overrides or {}, now)
        for path in damaged:
            yield Notice(f"{path} is damaged, so the run goes on from t = {now:g}.")
        status = read_status(folder)
        if status.state == "finished" and now >= description.timetable.end:
            yield Notice(_why_finished(description, now))
        else:
            yield from map(Notice, [*edits, *_warnings(description, runtime, now)])
            provenance = replace(
                description.provenance, program_version=version("bbh"), **asdict(runtime)
            )
            description = replace(description.run_by(provenance, now), backend_choice=backend)
            writer = RunWriter(folder, description, checkpoint.rows if checkpoint else 0)
            status = _first_status(description, checkpoint)
            with writing(folder):
                write_status(folder, status)
                for path in damaged:
                    path.unlink()
            status = yield from _session(
                writer, status, checkpoint, runtime, interrupts, deadline, converged, batch
            )
    yield Ended(status, interrupts.signal)


def _why_finished(description: Description, now: float) -> str:
    if not description.ending:
        return f"The run has finished; a time.end above {now:g} would extend it."
    can_go_on = description.ending != "edge" and description.scene.value("encounter.stop_early")
    advice = " With --set encounter.stop_early=false it would go on." if can_go_on else ""
    return f"The run has finished, because {REASONS[description.ending]}.{advice}"


def _warnings(description: Description, runtime: Runtime, now: float) -> list[str]:
    found = [
        *description.timetable.notes,
        *scene_warnings(description.given_scene, description.setup),
    ]
    try:
        check_physics(description.setup)
    except InputError as fault:
        found.append(f"A new run like this one would be refused. {fault}")
    changes = [
        f"{name} {new} in place of {old}"
        for name in ("backend", "precision", "lanes")
        if (new := getattr(runtime, name)) != (old := getattr(description.provenance, name))
    ]
    if changes and now > 0:
        found.append(
            f"The run goes on with {', '.join(changes)}, so it will not match an unbroken run "
            "bit for bit."
        )
    return found


def _first_status(description: Description, checkpoint: Checkpoint | None) -> Status:
    status = Status(
        "running", description.scene.name, end=description.timetable.end, compiling=True
    )
    if checkpoint is None:
        return status
    state = checkpoint.state
    return replace(
        status,
        time=state.time,
        checkpoint_time=state.time,
        counts=state.counts,
        wall_seconds=checkpoint.wall_seconds,
    )


def _session(
    writer: RunWriter,
    status: Status,
    checkpoint: Checkpoint | None,
    runtime: Runtime,
    interrupts: Interrupts,
    deadline: float,
    converged: Callable[[], bool] | None,
    batch: Batch | None,
) -> Generator[Event, None, Status]:
    """From "running" to a last status, which is on disk whatever happens."""
    folder, recorder, updates = writer.folder, None, None
    idle = replace(status, state="stopped", compiling=False)
    try:
        loop = yield from _main_loop(writer, status, checkpoint, runtime, interrupts, batch)
        if loop is None:
            reason = interrupts.reason or STOPPED_ON_REQUEST
            write_status(folder, idle := replace(idle, reason=reason))
            return idle
        writer.roll_back(status.time)
        recorder = Recorder(loop, writer, checkpoint, converged)
        loop.observers = [recorder]
        yield Started(recorder.time, recorder.times.end, runtime)
        if not recorder.is_done:
            recorder.loop.step()  # it loads the kernels, which is no part of the speed
        updates = StatusUpdates(recorder, status)
        status = yield from _supervise(recorder, updates, interrupts, deadline, batch)
    except GeneratorExit:
        if updates is None:
            write_last_status(folder, idle)
        raise
    except Exception as error:
        reason = _explain(error, folder)
        if recorder:
            reason += _save_last_good(recorder, error)
            updates = updates or StatusUpdates(recorder, status)
        failed = updates.final_status("failed", reason) if updates else idle
        write_last_status(folder, replace(failed, state="failed", reason=reason))
        if isinstance(error, OSError | MemoryError | RunError):
            raise RunError(reason) from error
        raise
    finally:
        with suppress(OSError):
            withdraw(folder, "stop", "pause", "watch")
    is_typical = writer.description.mesh.cells > TYPICAL_CELLS and not writer.description.setup.live
    if is_typical and updates.seconds_worked > TYPICAL_SECONDS:
        speed = status.speed * CELL_STEP_COST[writer.description.mesh.dimensions]
        remember_speed(speed, runtime.backend, runtime.precision)
    return status


def _supervise(
    recorder: Recorder,
    updates: StatusUpdates,
    interrupts: Interrupts,
    deadline: float,
    batch: Batch | None,
) -> Generator[Event, None, Status]:
    """Go on until the run finishes or is stopped; either way it ends with a checkpoint."""
    folder = recorder.writer.folder
    cadence = recorder.writer.description.scene.output.checkpoint_seconds
    checkpoint_due = monotonic() + cadence
    is_paused, reason = False, ""
    try:
        yield Progress(updates.report_running())
        while not (recorder.is_done or reason):
            if is_paused:
                if batch:
                    batch.stand_aside()
                sleep(TICK_SECONDS)
            else:
                until = min(monotonic() + TICK_SECONDS, checkpoint_due, deadline)
                yield from _work(recorder, interrupts, until)
            asked = requests(folder)
            is_paused = "pause" in asked
            if "watch" in asked:
                withdraw(folder, "watch")
                updates.notice_watcher()
            reason = interrupts.reason or _reason_to_stop(asked, deadline)
            if recorder.is_done or reason:
                break
            if is_paused or monotonic() >= checkpoint_due:
                recorder.checkpoint(updates.wall_seconds)
                checkpoint_due = monotonic() + cadence
            yield Progress(updates.report_paused() if is_paused else updates.report_running())
    except GeneratorExit:
        _end(recorder, updates, "stopped by the program that ran it")
        raise
    return _end(recorder, updates, reason)


def _work(recorder: Recorder, interrupts: Interrupts, until: float) -> Generator[Event, None, None]:
    """At least one step, so that however short the time allowed, resumes make headway."""
    end = recorder.times.end
    recorder.loop.step()
    while not (recorder.is_done or interrupts.reason) and monotonic() < until:
        recorder.loop.step()
    if recorder.times.end != end and not recorder.writer.description.ending:
        yield Notice(f"{_early_end(recorder)}; the run ends one orbit later.")


def _reason_to_stop(asked: set[str], deadline: float) -> str:
    if "stop" in asked:
        return STOPPED_ON_REQUEST
    return "stopped at the limit on wall time" if monotonic() >= deadline else ""


def _early_end(recorder: Recorder) -> str:
    description = recorder.writer.description
    if description.ending:
        return f"at t = {description.ended_at:.4g} {REASONS[description.ending]}"
    time = description.settled_at
    return "" if time is None else f"time.until_error was met at t = {time:.1f}"


def _end(recorder: Recorder, updates: StatusUpdates, reason: str) -> Status:
    if recorder.is_done:
        recorder.finish(updates.wall_seconds)
        return updates.report_end("finished", _early_end(recorder))
    recorder.checkpoint(updates.wall_seconds)
    return updates.report_end("stopped", reason)


def _main_loop(
    writer: RunWriter,
    status: Status,
    checkpoint: Checkpoint | None,
    runtime: Runtime,
    interrupts: Interrupts,
    batch: Batch | None,
) -> Generator[Event, None, MainLoop | None]:
    """None if a signal or a request to stop came first."""
    setup = writer.description.setup
    state = checkpoint.state if checkpoint else None
    if state is None and writer.description.provenance.started_from:
        start = writer.folder / START_FILE
        if not start.exists():
            raise DamagedFile(f"{start} is missing, and the run has no checkpoint. Start it anew.")
        instant = read_snapshot(start)
        state = state_from_patches(setup, instant.volume or instant.patches, 0.0, instant.bodies)
    if not (batch or is_compiled(setup, runtime)):
        yield Compiling()
    if setup.relaxation and not checkpoint:
        yield Notice(_RELAXATION_UNUSED if state else _RELAXING)
    new_solver = batch.solver if batch else Solver

    def goes_on() -> bool:
        write_status(writer.folder, status)  # or another machine would take the run for dead
        return not (interrupts.reason or "stop" in requests(writer.folder))

    with interrupts.at_once():
        if interrupts.reason:
            return None
        if state is None and setup.relaxation:
            state = relaxed(setup, lambda merged: new_solver(merged, runtime), goes_on)
            if state is None:
                return None
        row = checkpoint.open_row if checkpoint else np.zeros((), writer.description.row_type)
        solver = new_solver(setup, runtime, state)
        return MainLoop(measuring_scene(writer.folder, writer.description), solver, row)
    return None


def _save_last_good(recorder: Recorder, error: Exception) -> str:
    """Says where the flow is kept. Only the solver's own refusal leaves it in a known state."""
    with suppress(OSError, MemoryError):
        if not isinstance(error, RunError):
            recorder.writer.series.seal()
        elif recorder.keep_evidence():
            return f" The last good state is {snapshot_path(Path(), recorder.time, LAST_GOOD)}."
    return ""


def _explain(error: Exception, folder: Path) -> str:
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError):
        return (
            f"Cannot write {error.filename or folder}: {error.strerror or error}. Once that is "
            "fixed, `bbh resume` goes on from the last checkpoint."
        )
    if isinstance(error, MemoryError):
        return "The run is out of memory. Free some, or choose a lower quality."
    return f"{type(error).__name__}: {error}"
