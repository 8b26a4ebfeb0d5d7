"""Retrying after a file system's transient errors."""

import errno
import sys
import time
from collections.abc import Callable
from typing import TypeVar

RETRY_SECONDS = 5.0
ON_WINDOWS = sys.platform == "win32"

Result = TypeVar("Result")


def is_transient(error: OSError) -> bool:
    """On NFS a file goes stale when another host replaces it. Windows locks one that is open."""
    return error.errno == errno.ESTALE or (ON_WINDOWS and isinstance(error, PermissionError))


def with_retries(action: Callable[[], Result], seconds: float | None = None) -> Result:
    deadline = time.monotonic() + (RETRY_SECONDS if seconds is None else seconds)
    while True:
        try:
            return action()
        except OSError as error:
            if not is_transient(error) or time.monotonic() >= deadline:
                raise
        time.sleep(0.02)
