"""Compiled kernels, kept between runs.

Taichi saves its own cache only at a clean exit, and a killed process can leave its lock behind.
So a child process compiles a build into a new folder, which is renamed into place when whole, and
each run reads a private copy. The compiler's memory goes with the child.
"""

import atexit
import dataclasses
import functools
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from filelock import FileLock

import bbh.kernels
from bbh.engine import device, taichi_session
from bbh.engine.runtime import Runtime, cpu_features
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Setup
from bbh.store.machine import cache_dir

KEPT = 48
"""Builds in the cache; the least recently used go."""

_active: object = None


@functools.cache
def _fingerprint() -> str:
    sources = sorted(Path(bbh.kernels.__file__).parent.glob("*.py"))
    solver = [path for path in sources if not path.name.startswith("render")]
    digest = hashlib.sha256(repr((metadata.version("taichi"), cpu_features())).encode())
    for path in (*solver, Path(taichi_session.__file__)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _entry(setup: Setup, runtime: Runtime) -> Path:
    # Taichi's own key takes in the number of threads.
    name = hashlib.sha256(repr((_fingerprint(), runtime, runtime.build(setup))).encode())
    return cache_dir() / "kernels" / name.hexdigest()[:20]


def is_compiled(setup: Setup, runtime: Runtime) -> bool:
    return _entry(setup, runtime).is_dir()


def _compile(setup: Setup, runtime: Runtime, entry: Path) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(entry.with_suffix(".lock")):
        if entry.is_dir():
            return
        fresh = tempfile.mkdtemp(dir=entry.parent, suffix=".part")
        request = json.dumps([dataclasses.asdict(part) for part in (runtime, runtime.build(setup))])
        command = [sys.executable, "-P", "-m", "bbh.engine.compiler", request, fresh]
        try:
            child = subprocess.run(command, capture_output=True, text=True)
            if child.returncode != 0:
                raise RunError(f"The kernels did not compile:\n{child.stderr.strip()[-2000:]}")
            Path(fresh).rename(entry)
        finally:
            shutil.rmtree(fresh, ignore_errors=True)
    folders = [path for path in entry.parent.iterdir() if path.is_dir()]
    for stale in sorted(folders, key=lambda path: path.stat().st_mtime)[:-KEPT]:
        shutil.rmtree(stale, ignore_errors=True)


def _private_copy(setup: Setup, runtime: Runtime) -> Path | None:
    """None where no cache can be kept; the kernels then compile in this process."""
    entry = _entry(setup, runtime)
    try:
        if not entry.is_dir():
            _compile(setup, runtime, entry)
        entry.touch()
        copy = tempfile.mkdtemp(prefix="bbh-kernels-")
        atexit.register(_discard, copy)
        return Path(shutil.copytree(entry, copy, dirs_exist_ok=True))
    except OSError:
        return None


def _discard(copy: str) -> None:
    # Taichi writes its cache as it ends, so it has to end first.
    taichi_session.import_taichi().reset()
    shutil.rmtree(copy, ignore_errors=True)


def activate(setup: Setup, runtime: Runtime) -> None:
    """Readies Taichi for a build. A process holds one at a time, and GPU arrays go with it."""
    global _active
    ti, build = taichi_session.import_taichi(), runtime.build(setup)
    if _active != ((runtime, build), ti.lang.impl.get_runtime()):
        device.compiled.cache_clear()
        cache = _private_copy(setup, runtime)
        taichi_session.start_taichi(runtime.backend, build, runtime.threads, cache)
        _active = (runtime, build), ti.lang.impl.get_runtime()
