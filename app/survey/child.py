"""`bbh` as a child process, which is how the queue and Slurm jobs run a folder."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

# -P: a stray numpy.py in the working folder must not be imported.
PYTHON = (sys.executable, "-P")
WINDOWS_DETACHED = 0x08000200
"""CREATE_NO_WINDOW and CREATE_NEW_PROCESS_GROUP: a hidden console of its own, and no Ctrl-C."""


def bbh_command(*arguments: str | Path) -> list[str]:
    return [*PYTHON, "-m", "bbh.cli", *map(str, arguments)]


def spawn(command: Sequence[str], log: Path) -> subprocess.Popen[bytes]:
    """Start a process that outlives this one and its terminal, with its output added to `log`."""
    with log.open("ab") as output:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=WINDOWS_DETACHED if sys.platform == "win32" else 0,
        )


def start_detached(arguments: Sequence[str | Path], log: Path) -> subprocess.Popen[bytes]:
    return spawn(bbh_command(*arguments), log)
