"""What the commands print: results on standard output, everything else on standard error.

A command goes on when the terminal or the pipe that it writes to is lost.
"""

import errno
import io
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

FAILED, BAD_INPUT, STOPPED = 1, 2, 3
"""Exit statuses."""
GOES_ON = "The same command goes on from here."

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != ord("\n")}

LOST = (errno.EPIPE, errno.EIO, errno.ECONNRESET)


def printable(text: object) -> str:
    """Spell out control characters, so that no name can steer the terminal."""
    return str(text).translate(_CONTROLS)


def say(*lines: object) -> None:
    for line in lines:
        print(printable(line), flush=True)


def note(*lines: object) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def console(*, stderr: bool = False) -> "Console":
    """A console that takes text as it is, with no markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


class _SafeStream(io.TextIOWrapper):
    """A standard stream that turns into the null device once nobody can read it."""

    def write(self, text: str) -> int:
        with self._ignoring_loss():
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with self._ignoring_loss():
            super().flush()

    @contextmanager
    def _ignoring_loss(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # A result that a file did not take is an error; a line of progress is not.
            is_result = self.fileno() == 1 and (error.errno not in LOST or self.seekable())
            if is_result:
                raise
            with open(os.devnull, "wb") as null:  # noqa: PTH123
                os.dup2(null.fileno(), self.fileno())


def outlive_readers() -> None:
    """From now on, what is printed to a closed pipe or terminal is dropped."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper) and stream is getattr(sys, f"__{name}__"):
            outlet = _SafeStream(stream.buffer, stream.encoding, stream.errors, line_buffering=True)
            setattr(sys, name, outlet)


def outlive_terminal() -> None:
    """On a terminal SIGHUP means that it has gone. With none it is a request to stop, and stays."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


@contextmanager
def restartable() -> Iterator[None]:
    """At any moment, Ctrl-C or SIGTERM ends the command with a message and `STOPPED`."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except BaseException as error:
        # Typer turns the interrupt into an exit, and an import that it cuts short into an error.
        cause: BaseException | None = error
        while not isinstance(cause, KeyboardInterrupt):
            if not (cause := cause and cause.__context__):
                raise
        note(f"Stopped. {GOES_ON}")
        sys.exit(STOPPED)
    finally:
        signal.signal(signal.SIGTERM, previous)
