"""The loop itself: steps, and a few times a second a look at the clock and at requests."""

from collections.abc import Generator
from time import monotonic, sleep

from bbh.engine.events import Event, Notice, Progress
from bbh.engine.interrupts import Interrupts
from bbh.engine.recorder import Recorder
from bbh.engine.reporter import Reporter
from bbh.store.control import STOPPED_ON_REQUEST, requests, withdraw
from bbh.store.status import Status

TICK_SECONDS = 0.2
"""With the step that overshoots it, within a quarter of a second."""


def run_loop(
    recorder: Recorder, reporter: Reporter, interrupts: Interrupts, deadline: float
) -> Generator[Event, None, Status]:
    """Go on until the run finishes or is stopped; either way it ends with a checkpoint."""
    folder = recorder.writer.folder
    cadence = recorder.writer.description.scene.output.checkpoint_seconds
    checkpoint_due = monotonic() + cadence
    is_paused, reason = False, ""
    try:
        yield Progress(reporter.report_running())
        while not (recorder.is_done or reason):
            if is_paused:
                sleep(TICK_SECONDS)
            else:
                until = min(monotonic() + TICK_SECONDS, checkpoint_due, deadline)
                yield from _work(recorder, interrupts, until)
            asked = requests(folder)
            is_paused = "pause" in asked
            if "watch" in asked:
                withdraw(folder, "watch")
                reporter.notice_watcher()
            reason = interrupts.reason or _reason_to_stop(asked, deadline)
            if recorder.is_done or reason:
                break
            if is_paused or monotonic() >= checkpoint_due:
                recorder.checkpoint(reporter.wall_seconds)
                checkpoint_due = monotonic() + cadence
            yield Progress(reporter.report_paused() if is_paused else reporter.report_running())
    except GeneratorExit:
        _end(recorder, reporter, "stopped by the program that ran it")
        raise
    return _end(recorder, reporter, reason)


def _work(recorder: Recorder, interrupts: Interrupts, until: float) -> Generator[Event, None, None]:
    """At least one step, so that however short the time allowed, resumes make headway."""
    end = recorder.times.end
    recorder.step()
    while not (recorder.is_done or interrupts.reason) and monotonic() < until:
        recorder.step()
    if recorder.times.end != end:
        yield Notice(f"{_settled(recorder)}; the run ends one orbit later.")


def _reason_to_stop(asked: set[str], deadline: float) -> str:
    if "stop" in asked:
        return STOPPED_ON_REQUEST
    return "stopped at the limit on wall time" if monotonic() >= deadline else ""


def _settled(recorder: Recorder) -> str:
    time = recorder.writer.description.settled_at
    return "" if time is None else f"time.until_error was met at t = {time:.1f}"


def _end(recorder: Recorder, reporter: Reporter, reason: str) -> Status:
    if recorder.is_done:
        recorder.finish(reporter.wall_seconds)
        return reporter.report_end("finished", _settled(recorder))
    recorder.checkpoint(reporter.wall_seconds)
    return reporter.report_end("stopped", reason)
