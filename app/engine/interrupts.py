"""Signals that ask a run to checkpoint and exit."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

CAUSES = {"SIGINT": "Ctrl-C", "SIGTERM": "SIGTERM", "SIGHUP": "a hang-up"}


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
