"""Signals, held back until the gas is in a state that can be kept."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

CAUSES = {"SIGINT": "Ctrl-C", "SIGTERM": "SIGTERM", "SIGHUP": "a hang-up"}


@contextmanager
def signals_between_calls() -> Iterator[Callable[..., None]]:
    """Yields a function that makes a call whole: signals are handled only once that has returned.

    Any handler may raise, as Ctrl-C's and a timer's do, so all that are written in Python wait.
    """
    is_main = threading.current_thread() is threading.main_thread()
    found = {number: signal.getsignal(number) for number in signal.valid_signals() if is_main}
    handlers: dict[int, Any] = {
        number: handler for number, handler in found.items() if callable(handler)
    }
    waiting: dict[int, FrameType | None] = {}
    is_busy = False

    def postpone(number: int, frame: FrameType | None) -> None:
        if is_busy:
            waiting[number] = frame
        else:
            handlers[number](number, frame)

    def call_whole(function: Callable[..., None], *arguments: Any) -> None:
        nonlocal is_busy
        is_busy = True
        try:
            function(*arguments)
        finally:
            is_busy = False
            while waiting:
                postpone(*waiting.popitem())

    try:
        for number in handlers:
            signal.signal(number, postpone)
        yield call_whole
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class Interrupts:
    """While entered, a signal is only noted, so that it never cuts a step or a write short."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._at_once = False
        self._previous: dict[int, Any] = {}

    @property
    def reason(self) -> str:
        return f"stopped by {CAUSES[signal.Signals(self.signal).name]}" if self.signal else ""

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in signal.Signals:
                under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
                if number.name in CAUSES and not under_nohup:
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For long work with nothing to save: a signal abandons the block."""
        try:
            self._at_once = threading.current_thread() is threading.main_thread()
            yield
        except BaseException:
            # The compiler wraps what is raised inside it, so the type says nothing.
            if not self.reason:
                raise
        finally:
            self._at_once = False

    def _handle(self, number: int, _: FrameType | None) -> None:
        self.signal = self.signal or number
        if self._at_once:
            self._at_once = False
            raise KeyboardInterrupt
