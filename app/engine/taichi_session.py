"""Importing and starting Taichi: quietly, off the network, and on the back end asked for."""

import atexit
import contextlib
import ctypes
import functools
import inspect
import io
import os
import platform
import re
import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bbh.kernels.data.tables import Build
from bbh.scenes.errors import InputError, RunError

CACHE_VARIABLE = "TI_OFFLINE_CACHE_FILE_PATH"
MAX_THREADS = 1024
THREADS = Path("/proc/self/task")

_is_forked = False


def _after_fork() -> None:
    """Taichi's threads are not copied to the child, which would wait for them for ever."""
    global _is_forked
    if (ti := sys.modules.get("taichi")) and (program := ti.lang.impl.get_runtime().prog):
        _is_forked = True
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(program))  # its destructor would wait too


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)


def refuse_if_forked() -> None:
    if _is_forked:
        raise RunError(
            "This process was forked from one that had already run the solver, and so cannot run "
            'it. Start workers by "spawn", as with multiprocessing.get_context("spawn").Pool().'
        )


def at_exit(tidy: Callable[[], object]) -> None:
    """In this process only: a forked child leaves its parent's files and Taichi alone."""
    owner = os.getpid()
    atexit.register(lambda: os.getpid() == owner and tidy())


def import_taichi() -> Any:
    refuse_if_forked()
    os.environ["TI_SKIP_VERSION_CHECK"] = "ON"
    os.environ["ENABLE_TAICHI_HEADER_PRINT"] = "0"
    os.environ["TI_ENABLE_PYBUF"] = "0"
    os.environ.pop("TI_ARCH", None)  # it would override the back end that we name
    os.environ.setdefault("HOME", os.path.expanduser("~"))  # noqa: PTH111 (Taichi aborts without)
    # Each of Taichi's decorators asks which module this is, and would search all of them for it.
    inspect.modulesbyfile.setdefault("<frozen importlib._bootstrap>", "importlib._bootstrap")
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import taichi
    except ImportError as error:
        raise InputError(f"Taichi cannot be loaded: {_explain(str(error))}") from None
    os.environ[CACHE_VARIABLE] = str(_scratch_folder(taichi))
    return taichi


def _explain(error: str) -> str:
    has_older_release = sys.version_info < (3, 13)
    if "GLIBC_" in error:  # it names the first version that is missing, not the newest
        glibc = platform.libc_ver()[1]
        if tuple(map(int, re.findall(r"\d+", glibc))) < (2, 27):
            fix = "No release runs on less than 2.27, so use a container, as with Apptainer."
        elif has_older_release:
            fix = "Run `pip install taichi==1.7.3`, which needs only 2.27."
        else:
            fix = "Install bbh under Python 3.11 or 3.12, whose Taichi needs only 2.27."
        return f"it needs a newer glibc than this system's {glibc}. {fix}"
    if re.search("GLIBCXX_|CXXABI_", error):
        return f"{error}. That libstdc++ is too old: load a newer GCC, as with `module load gcc`."
    if "libX11" in error:
        return (
            f"{error}. Run `apt install libx11-6`, `dnf install libX11` or, without root, "
            "`conda install xorg-libx11`; no display is needed."
        )
    release = "1.7.3" if has_older_release and sys.platform == "linux" else "1.7.4"
    return (
        f"{error}. Taichi has wheels for Python 3.11 to 3.13 on x86-64 Linux and Windows and on "
        f"Apple silicon; this is Python {platform.python_version()} on "
        f"{platform.machine()}. On one of those, `pip install taichi=={release}`."
    )


@functools.cache
def _scratch_folder(ti: Any) -> Path:
    """Even with its cache off, Taichi locks a folder as it ends, and crashes if it cannot.

    Its own choice is in the home folder, which may be read-only or hold a killed process's lock.
    """
    folder = Path(tempfile.gettempdir(), f"bbh-taichi-{secrets.token_hex(8)}")
    at_exit(lambda: shutil.rmtree(folder, ignore_errors=True))
    at_exit(ti.reset)  # the last to be registered goes first
    return folder


@contextlib.contextmanager
def _on_separate_cores(threads: int) -> Iterator[None]:
    """Deals out this process's cores among the pool of so many threads that Taichi starts within.

    In a virtual machine Linux often wakes them all on one core, where the first does all the work.
    """
    before = _native_threads()
    yield
    pool = sorted(_native_threads() - before)[-threads:]
    if len(pool) > 1 and threads <= len(cores := sorted(os.sched_getaffinity(0))):
        for k, thread in enumerate(pool):
            with contextlib.suppress(OSError):
                os.sched_setaffinity(thread, cores[k::threads])


def _native_threads() -> set[int]:
    """Those of this process that are not Python's. Only Linux lists them."""
    known = {thread.native_id for thread in threading.enumerate()}
    return {int(path.name) for path in THREADS.glob("*") if int(path.name) not in known}


def start_taichi(backend: str, build: Build, threads: int, cache: Path | None) -> None:
    """Ends whatever Taichi was doing in this process; its arrays and kernels are gone."""
    ti = import_taichi()
    if cache:
        os.environ[CACHE_VARIABLE] = str(cache)
    with contextlib.redirect_stdout(io.StringIO()), _on_separate_cores(threads):
        ti.init(
            arch=getattr(ti, backend),
            enable_fallback=False,
            log_level=ti.ERROR,
            default_fp=getattr(ti, build.precision),
            real_matrix_scalarize=build.lanes == 1,  # False keeps a pack an LLVM vector
            # Taichi's own passes take minutes on kernels this long, and LLVM redoes their work.
            advanced_optimization=False,
            cfg_optimization=False,
            cpu_max_num_threads=threads,
            make_cpu_multithreading_loop=False,
            offline_cache=cache is not None,
            offline_cache_cleaning_policy="never",
        )
    # The pool now has its threads. This bound is compiled in, so one value serves all numbers.
    ti.lang.impl.current_cfg().cpu_max_num_threads = MAX_THREADS


def unchecked(kernel: Any) -> Callable[..., None]:
    """A kernel of NumPy arrays whose types are checked at the first launch only.

    Taichi's checks take a tenth of a preview's root step. The arrays must be contiguous.
    """
    primal, program = kernel._primal, import_taichi().lang.impl.get_runtime().prog
    loaded: list[Any] = []

    def launch(*arrays: Any) -> None:
        if not loaded:
            source = primal.compiled_kernels[primal.ensure_compiled(*arrays)]
            code = program.compile_kernel(program.config(), program.get_device_caps(), source)
            loaded.extend([source, code])
        context = loaded[0].make_launch_context()
        for index, (array, argument) in enumerate(zip(arrays, primal.arguments, strict=True)):
            shape = array.shape[: argument.annotation.ndim]
            context.set_arg_external_array_with_shape(
                (index,), array.ctypes.data, array.nbytes, shape, 0
            )
        program.launch_kernel(loaded[1], context)

    return launch
