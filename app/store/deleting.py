"""Deleting files, which Windows refuses while a viewer holds them open."""

from contextlib import suppress
from pathlib import Path

from bbh.store.hiccups import patiently


def delete(path: Path) -> None:
    """For a file that must not be read again."""
    patiently(lambda: path.unlink(missing_ok=True))


def delete_stale(path: Path) -> None:
    """For a file that only takes up room, and so may stay."""
    with suppress(PermissionError):
        path.unlink(missing_ok=True)
