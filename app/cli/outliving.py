"""Going on when the terminal or the pipe that a command writes to is lost."""

import errno
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

LOST = (errno.EPIPE, errno.EIO, errno.ECONNRESET)


class _Outlet(io.TextIOWrapper):
    """A standard stream that turns into the null device once nobody can read it."""

    def write(self, text: str) -> int:
        with self._forgiving():
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            super().flush()

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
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
            outlet = _Outlet(stream.buffer, stream.encoding, stream.errors, line_buffering=True)
            setattr(sys, name, outlet)


def outlive_terminal() -> None:
    """On a terminal SIGHUP means that it has gone. With none it is a request to stop, and stays."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
