"""Driving a run step by step, so that a test can step in at a chosen simulated time."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest.mock import patch

from bbh.engine import driver
from bbh.engine.driver import drive
from bbh.engine.events import Event, Notice, Progress
from bbh.store.control import request_stop
from bbh.store.status import Status


def stepwise(folder: Path, overrides: dict | None = None, **options) -> Iterator[Event]:
    """The run's events, with a `Progress` after every root step."""
    with patch.object(driver, "TICK_SECONDS", 0):
        yield from drive(folder, overrides, threads=1, **options)


def go_to(events: Iterator[Event], time: float) -> Status:
    return next(e.status for e in events if isinstance(e, Progress) and e.status.time >= time)


def stop_at(folder: Path, time: float, overrides: dict | None = None, **options) -> Status:
    events = stepwise(folder, overrides, **options)
    go_to(events, time)
    request_stop(folder)
    return list(events)[-1].status


def finish(folder: Path, overrides: dict | None = None, **options) -> list[Event]:
    events = list(drive(folder, overrides, threads=1, **options))
    assert events[-1].status.state == "finished"
    return events


def notices(events: Iterable[Event]) -> str:
    return "\n".join(event.text for event in events if isinstance(event, Notice))


def contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}
