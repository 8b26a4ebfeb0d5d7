"""`bbh-tui` as a process of its own, on a pseudo-terminal."""

import os
import pty
import re
import select
import subprocess
import sys
import termios
import time
from pathlib import Path

import psutil

COLUMNS, ROWS = 200, 50
FRAME_END = "\x1b[?2026l"
_HAS_FRAMES = "\x1b[?2026;2$y"
"""A terminal's word that it takes synchronised output, after which every repaint is marked."""


class Terminal:
    def __init__(self, folder: Path) -> None:
        self._master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (ROWS, COLUMNS))
        settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "PYTHONUTF8": "1"}
        settings |= {"COLUMNS": str(COLUMNS), "LINES": str(ROWS), "PYTHONDONTWRITEBYTECODE": ""}
        self.child = subprocess.Popen(
            [sys.executable, "-c", "from bbh.tui.main import main; main()", folder],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=os.environ | settings,
            start_new_session=True,
        )
        os.close(slave)
        self._output = b""

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.kill()
        self.child.wait()
        os.close(self._master)

    @property
    def output(self) -> str:
        """All that was written since the last keys."""
        return self._output.decode(errors="replace")

    @property
    def cpu_seconds(self) -> float:
        """Of all its threads."""
        times = psutil.Process(self.child.pid).cpu_times()
        return times.user + times.system

    def type(self, keys: str) -> None:
        while self._read(0):
            pass
        self._output = b""
        os.write(self._master, keys.encode())

    def mark_frames(self) -> None:
        self.type(_HAS_FRAMES)

    def wait_for(self, pattern: str, seconds: float = 300) -> None:
        deadline = time.monotonic() + seconds
        while not re.search(pattern, re.sub(r"\x1b\[[0-9;]*m", "", self.output)):
            assert time.monotonic() < deadline, f"{pattern!r} never appeared"
            while self._read(0.1) and select.select([self._master], [], [], 0)[0]:
                pass

    def idle(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._read(left)

    def _read(self, seconds: float) -> bool:
        if is_ready := bool(select.select([self._master], [], [], seconds)[0]):
            try:
                self._output += os.read(self._master, 1 << 20)
            except OSError:
                raise EOFError(self.output[-6000:]) from None
        return is_ready
