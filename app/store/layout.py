"""What makes a folder a run, where runs are, and what their folders may be called."""

import itertools
import os
import stat
import unicodedata
from contextlib import suppress
from pathlib import Path

from bbh.scenes.errors import InputError
from bbh.store.retry import with_retries

RUN_FILE = "run.h5"
SCENE_FILE = "scene.toml"
START_FILE = "start.h5"
STATUS_FILE = "status.json"
LOCK_FILE = "lock"
SUBFOLDERS = ("series", "checkpoints", "snapshots", "frames")

DEFAULT_PARENT = Path("runs")


def is_run(folder: Path) -> bool:
    def look() -> bool:
        with suppress(PermissionError):  # someone else's folder is not worth a wait
            return stat.S_ISREG((folder / RUN_FILE).stat().st_mode)
        return False

    try:
        return with_retries(look)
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


def safe_name(text: str, gap: str = "-") -> str:
    """Safe in any shell, and neither hidden nor like a flag. `gap` replaces what is left out."""
    runs = itertools.groupby(unicodedata.normalize("NFC", text), _is_safe)
    return "".join("".join(run) if is_safe else gap for is_safe, run in runs).strip(".-") or "run"


def _is_safe(character: str) -> bool:
    # Many scripts have accents and vowels that compose with no letter.
    is_mark = unicodedata.category(character).startswith("M")
    return character.isalnum() or is_mark or character in "_.=+-"


def runs_in(folder: Path) -> list[Path]:
    """The run itself, or the runs of a survey or of any other folder."""
    runs = find_runs(folder, depth=1)
    if not runs:
        require_run(folder)
    return runs
