"""Refusals by a file system that pass by themselves."""

import errno
import sys
import time
from collections.abc import Callable
from typing import TypeVar

PATIENCE_SECONDS = 5.0
ON_WINDOWS = sys.platform == "win32"

Result = TypeVar("Result")


def may_pass(error: OSError) -> bool:
    """On NFS a file goes stale when another host replaces it. Windows locks one that is open."""
    return error.errno == errno.ESTALE or (ON_WINDOWS and isinstance(error, PermissionError))


def patiently(action: Callable[[], Result], seconds: float | None = None) -> Result:
    deadline = time.monotonic() + (PATIENCE_SECONDS if seconds is None else seconds)
    while True:
        try:
            return action()
        except OSError as error:
            if not may_pass(error) or time.monotonic() >= deadline:
                raise
        time.sleep(0.02)
