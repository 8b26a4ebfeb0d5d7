"""Files that a command is asked to write. All are checked before the work begins."""

# ruff: noqa: PTH110, PTH112, PTH113, as Path raises on a name that is too long

import os
from pathlib import Path

from bbh.cli.terminal import note
from bbh.scenes.errors import InputError


def require_free(path: Path | None, force: bool, *inputs: Path | None) -> None:
    """Refuse a file that cannot be written, or that would replace another unasked."""
    if path is None:
        return
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file.")
    if os.path.exists(path) and any(x and x.exists() and path.samefile(x) for x in inputs):
        raise InputError(f"{path} is also the input. Choose another name.")
    if os.path.isfile(path) and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not (os.path.exists(path) or (folder.is_dir() and os.access(folder, os.W_OK))):
        raise InputError(f"Cannot write {path}: {folder} is not a folder that you may write in.")


def note_unused_force(force: bool, *outputs: Path | None) -> None:
    if force and not any(outputs):
        note("--force has no effect, because no file is named to write.")


def write_output(path: Path, content: bytes) -> None:
    from bbh.store.control import writing
    from bbh.store.files import write_whole

    with writing(path):
        if path.exists() and not path.is_file():  # a pipe or a device is written to, not replaced
            path.write_bytes(content)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.resolve(), content)
