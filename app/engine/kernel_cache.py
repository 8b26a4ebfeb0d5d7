"""Compiled kernels, kept between runs.

Taichi saves its own cache only at a clean exit, and a killed process can leave its lock behind.
So a child process compiles a build into a new folder, which is renamed into place when whole, and
each run reads a private copy. The compiler's memory goes with the child.
"""

import dataclasses
import functools
import hashlib
import json
import os
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

import bbh.kernels
from bbh.engine import device, llvm_edits, taichi_session
from bbh.engine.gpu import Pool
from bbh.engine.runtime import Runtime, cpu_features
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Setup
from bbh.scenes.sources import SOURCE_TERMS
from bbh.store.locks import holding
from bbh.store.machine import cache_dir

KEPT = 48
"""Builds in the cache; the least recently used go."""
WAIT_SECONDS = 600.0
"""For another process that is compiling the same build; it may have been suspended."""
CHECKSUM_FILE = "checksum"
COPY_PREFIX, COPY_LOCK = "bbh-kernels-", "in-use.lock"

_active: object = None


@functools.cache
def _fingerprint() -> str:
    files = Path(bbh.kernels.__file__).parent.rglob("*.py")
    solver = sorted(path for path in files if path.parent.name != "render")
    digest = hashlib.sha256(repr((metadata.version("taichi"), cpu_features())).encode())
    modules = (llvm_edits, taichi_session, *SOURCE_TERMS.values())
    for path in (*solver, *(Path(str(module.__file__)) for module in modules)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _entry(setup: Setup, runtime: Runtime) -> Path:
    name = hashlib.sha256(repr((_fingerprint(), runtime.backend, runtime.build(setup))).encode())
    return cache_dir() / "kernels" / name.hexdigest()[:20]


def is_compiled(setup: Setup, runtime: Runtime) -> bool:
    return _is_whole(_entry(setup, runtime))


def _checksum(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.name != CHECKSUM_FILE)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _is_whole(entry: Path) -> bool:
    """After a power cut, or a cluster's purge of old files, Taichi would compile on every run."""
    try:
        return (entry / CHECKSUM_FILE).read_bytes() == _checksum(entry).encode()
    except OSError:
        return False


def _lock_of(path: Path) -> Path:
    """Held while a build is being compiled into its `.part` folder."""
    return path.with_name(f"{path.name.partition('.')[0]}.lock")


def _remove_if_abandoned(folder: Path, lock: Path) -> None:
    """A process that was killed before it could tidy up no longer holds its lock."""
    with suppress(OSError):  # which LockIsHeld is too
        if not folder.is_symlink() and lock.exists():
            with holding(lock, seconds=0):
                shutil.rmtree(folder, ignore_errors=True)


def _run_compiler(setup: Setup, runtime: Runtime, folder: str) -> None:
    request = [folder, *(dataclasses.asdict(part) for part in (runtime, runtime.build(setup)))]
    command = [sys.executable, "-P", "-m", "bbh.engine.compiler"]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=STDOUT, errors="replace") as child:
        assert child.stdin and child.stdout
        try:
            print(json.dumps(request), file=child.stdin, flush=True)
            output = child.stdout.read().strip()
            child.wait()
        finally:
            child.kill()
    if child.returncode < 0:
        raise RunError(
            f"The compiler was ended by signal {-child.returncode}, perhaps for lack of memory. "
            f"`bbh resume` tries again.\n{output[-2000:]}".strip()
        )
    if child.returncode:
        raise RunError(f"The kernels did not compile:\n{output[-2000:]}")


def _compile(setup: Setup, runtime: Runtime, entry: Path) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    for part in entry.parent.glob("*.part"):
        _remove_if_abandoned(part, _lock_of(part))
    with holding(_lock_of(entry), WAIT_SECONDS):
        if _is_whole(entry):
            return
        fresh = Path(tempfile.mkdtemp(".part", f"{entry.name}.", entry.parent))
        try:
            _run_compiler(setup, runtime, str(fresh))
            (fresh / CHECKSUM_FILE).write_text(_checksum(fresh))
            shutil.rmtree(entry, ignore_errors=True)
            fresh.rename(entry)
        finally:
            shutil.rmtree(fresh, ignore_errors=True)
    with suppress(OSError):  # another process may be doing the same
        builds = [path for path in entry.parent.iterdir() if not path.suffix]
        for stale in sorted(builds, key=lambda path: path.stat().st_mtime)[:-KEPT]:
            shutil.rmtree(stale)
            _lock_of(stale).unlink()


def _sweep_copies() -> None:
    """A lock's file exists a moment before it is held, so only a copy with more in it may go."""
    for copy in Path(tempfile.gettempdir()).glob(f"{COPY_PREFIX}*"):
        with suppress(OSError):  # another user's, or gone already
            if any(not file.name.startswith(COPY_LOCK) for file in copy.iterdir()):
                _remove_if_abandoned(copy, copy / COPY_LOCK)


def _private_copy(setup: Setup, runtime: Runtime) -> Path | None:
    """None where nothing can be written at all; the kernels then compile in this process."""
    entry = _entry(setup, runtime)
    with suppress(OSError):  # a read-only cache serves too
        if not _is_whole(entry):
            _compile(setup, runtime, entry)
        os.utime(entry)
    try:
        _sweep_copies()
        copy = Path(tempfile.mkdtemp(prefix=COPY_PREFIX))
        lock = ExitStack()
        lock.enter_context(holding(copy / COPY_LOCK))
        taichi_session.at_exit(lambda: _discard(copy, lock))
        if _is_whole(entry):
            for file in entry.iterdir():
                shutil.copyfile(file, copy / file.name)
        else:  # the child's code rounds differently from what this process would compile
            _run_compiler(setup, runtime, str(copy))
        return copy
    except OSError:
        return None


def _discard(copy: Path, lock: ExitStack) -> None:
    # Taichi writes its cache as it ends, so it has to end first.
    taichi_session.import_taichi().reset()
    lock.close()
    shutil.rmtree(copy, ignore_errors=True)


def activate(setup: Setup, runtime: Runtime) -> None:
    """Readies Taichi for a build. A process holds one at a time, and GPU arrays go with it."""
    global _active
    taichi_session.refuse_if_forked()
    # Every root step comes here, and importing takes a while even when it is done.
    ti = sys.modules["taichi"] if _active else taichi_session.import_taichi()
    build = runtime.build(setup)
    if _active != ((runtime, build), ti.lang.impl.get_runtime()):
        Pool.close_all()
        device.compiled.cache_clear()
        cache = _private_copy(setup, runtime)
        taichi_session.start_taichi(runtime.backend, build, runtime.threads, cache)
        _active = (runtime, build), ti.lang.impl.get_runtime()
