"""Files that a command is asked to write. All are checked before the work begins."""

from pathlib import Path

from bbh.scenes.errors import InputError


def require_free(path: Path | None, force: bool, *inputs: Path | None) -> None:
    if path is None or not path.exists():
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if any(source and source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also the input. Choose another name.")
    if path.is_file() and not force:
        raise InputError(f"{path} exists. Choose another name, or replace it with --force.")


def write_output(path: Path, content: bytes) -> None:
    from bbh.store.control import writing
    from bbh.store.files import write_whole

    with writing(path):
        if path.exists() and not path.is_file():  # a pipe or a device is written to, not replaced
            path.write_bytes(content)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.resolve(), content)
