"""What makes a folder a run, and where runs are."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from bbh.scenes.errors import InputError
from bbh.store.hiccups import patiently

RUN_FILE = "run.h5"
SCENE_FILE = "scene.toml"
START_FILE = "start.h5"
STATUS_FILE = "status.json"
LOCK_FILE = "lock"
SUBFOLDERS = ("series", "checkpoints", "snapshots", "frames")


def is_run(folder: Path) -> bool:
    def look() -> bool:
        with suppress(PermissionError):  # someone else's folder is not worth a wait
            return stat.S_ISREG((folder / RUN_FILE).stat().st_mode)
        return False

    try:
        return patiently(look)
    except (OSError, ValueError):
        return False


def require_run(folder: Path) -> None:
    if is_run(folder):
        return
    if not os.access(folder, os.F_OK):
        raise InputError(f"There is no folder {folder}.")
    if not os.access(folder, os.R_OK):
        raise InputError(f"Cannot read {folder}: permission denied.")
    inside = find_runs(folder, depth=1)
    hint = f"Did you mean {inside[0]}?" if inside else "Give a folder that `bbh run` wrote."
    raise InputError(f"{folder} is not a run: it has no {RUN_FILE}. {hint}")


def find_runs(root: Path, depth: int = 3) -> list[Path]:
    """The runs at most `depth` folders below `root`, itself included, in order of name."""
    if is_run(root):
        return [root]
    if depth == 0:
        return []
    try:
        with os.scandir(root) as entries:
            names = sorted(e.name for e in entries if e.is_dir() and not e.name.startswith("."))
    except OSError:
        return []
    return [run for name in names for run in find_runs(root / name, depth - 1)]
