"""This machine: its cores, and what is remembered between runs, whose loss only costs time."""

import os
import platform
from contextlib import suppress
from pathlib import Path

import platformdirs


def free_cores() -> int:
    """Logical cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cache_dir() -> Path:
    """The folder for compiled kernels and measured speeds; it may not exist yet."""
    return Path(os.environ.get("BBH_CACHE_DIR") or platformdirs.user_cache_dir("bbh"))


def measured_speed(backend: str = "cpu", precision: str = "f32") -> float | None:
    """The cell-steps a second of this machine's latest run, if it has made one."""
    try:
        speed = float(_speed_file(backend, precision).read_text())
    except (OSError, ValueError):
        return None
    return speed if 0 < speed < float("inf") else None


def remember_speed(speed: float, backend: str, precision: str) -> None:
    path = _speed_file(backend, precision)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{speed:.4g}\n")


def _speed_file(backend: str, precision: str) -> Path:
    # The nodes of a cluster share one home folder.
    return cache_dir() / "speeds" / f"{platform.node()}-{backend}-{precision}"
