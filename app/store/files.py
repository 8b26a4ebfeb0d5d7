"""Files that appear whole or not at all, and that say which format and program wrote them."""

import io
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from bbh.scenes.errors import InputError, RunError
from bbh.store.locks import require_still_held
from bbh.store.retry import is_transient, with_retries

FORMAT_VERSION = 3
PARTIAL_SUFFIX = ".partial"
REFRESH_RETRY_SECONDS = 0.1
HDF5_VERSIONS = ("v110", "v110")
"""The oldest layout with checksummed metadata, pinned so that files do not vary with h5py."""

Result = TypeVar("Result")


class DamagedFile(InputError):
    """A file of a run is cut short or corrupt."""


@dataclass(frozen=True)
class Provenance:
    """What made a file. Lanes and threads are 0 while a run has yet to start."""

    program_version: str
    backend: str
    precision: str
    lanes: int = 0
    threads: int = 0
    started_from: str = ""

    @classmethod
    def of(cls, file: h5py.File) -> "Provenance":
        types: dict[str, Any] = {field.name: field.type for field in fields(cls)}
        return cls(**{name: plain(file.attrs[name]) for name, plain in types.items()})


def write_whole(
    path: Path, content: bytes, *, durable: bool = True, timeout: float | None = None
) -> None:
    """Write under another name, then rename. A `durable` file also survives a power cut."""
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")

    def write() -> None:
        require_still_held(path)
        with partial.open("wb") as stream:
            stream.write(content)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(path)

    try:
        with_retries(write, timeout)
    except BaseException as error:
        if not isinstance(error, RunError):  # then the name is the new writer's
            with suppress(OSError):
                partial.unlink()
        if isinstance(error, PermissionError) and is_transient(error):
            why = f"{error.strerror}. Close any program that has {path.name} open"
            raise PermissionError(error.errno, why, str(path)) from error
        raise


def refresh(path: Path, content: bytes) -> None:
    """Write a file that is soon written again, so that one write can be skipped."""
    try:
        write_whole(path, content, durable=False, timeout=REFRESH_RETRY_SECONDS)
    except OSError as error:
        if not is_transient(error):
            raise


def sync_directory(directory: Path) -> None:
    """Make its renames survive a power cut, on the file systems that can."""
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def hdf5_in_memory(buffer: io.BytesIO, provenance: Provenance) -> Iterator[h5py.File]:
    """The HDF5 library never writes to a disk, because it does not recover from a full one."""
    with h5py.File(buffer, "w", libver=HDF5_VERSIONS) as file:
        file.attrs.update(format_version=FORMAT_VERSION, **asdict(provenance))
        yield file


@contextmanager
def new_hdf5(path: Path, provenance: Provenance, *, durable: bool = True) -> Iterator[h5py.File]:
    """A file that is not `durable` is only refreshed."""
    buffer = io.BytesIO()
    with hdf5_in_memory(buffer, provenance) as file:
        yield file
    (write_whole if durable else refresh)(path, buffer.getvalue())


def read_hdf5(path: Path, read: Callable[[h5py.File], Result]) -> Result:
    """Apply `read` to a file that the solver may be replacing. FileNotFoundError if absent."""

    def attempt() -> Result:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            require_known_format(path, int(file.attrs["format_version"]))
            return read(file)

    try:
        return with_retries(attempt)
    except (FileNotFoundError, InputError):
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        if isinstance(error, OSError) and (
            isinstance(error, PermissionError) or is_transient(error)
        ):
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        raise DamagedFile(f"{path} is damaged; restore it from a copy. ({error})") from error


def signature(path: Path) -> tuple[int, ...] | None:
    """Something that changes whenever the file is replaced."""
    try:
        with path.open("rb") as stream:  # NFS may answer a plain stat from a minute-old cache
            stat = os.fstat(stream.fileno())
    except OSError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_size


def require_known_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this bbh reads up to version "
            f"{FORMAT_VERSION}. Upgrade bbh to open it."
        )


def put_json(group: h5py.Group, name: str, value: object) -> None:
    group[name] = np.bytes_(json.dumps(value, default=lambda array: array.tolist()))


def get_json(group: h5py.Group, name: str, default: object = None) -> Any:
    """Only an entry that has a `default` may be absent."""
    if default is not None and name not in group:
        return default
    return _tupled(json.loads(group[name][()]))


def _tupled(value: Any) -> Any:
    """JSON's lists as tuples, at any depth."""
    if isinstance(value, dict):
        return {name: _tupled(part) for name, part in value.items()}
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def delete(path: Path) -> None:
    """For a file that must not be read again. Windows refuses while a viewer holds it open."""
    with_retries(lambda: path.unlink(missing_ok=True))


def delete_stale(path: Path) -> None:
    """For a file that only takes up room, and so may stay."""
    with suppress(PermissionError):
        path.unlink(missing_ok=True)
