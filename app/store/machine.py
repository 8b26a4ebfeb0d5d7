"""This machine: its cores, and what is remembered between runs, whose loss only costs time."""

import functools
import math
import os
import platform
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

import platformdirs
import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")
LOAD = Path("/proc/loadavg")
DEVICES = Path("/dev")


def free_cores() -> int:
    """Logical cores that this process may use, and that its container has the time to fill."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.floor(min(cores or 1, cpu_quota())), 1)


def cores() -> int:
    """Physical cores that this process may use: SIMD runs gain nothing from sharing one."""
    return min(free_cores(), psutil.cpu_count(logical=False) or free_cores())


def idle_cores() -> int:
    """Those of the whole machine that no other task wants at this moment. Only Linux says."""
    with suppress(OSError, ValueError, IndexError):
        running = int(LOAD.read_text().split()[3].partition("/")[0])
        return (os.cpu_count() or 1) - (running - 1)
    return 0


@functools.cache
def lacks_gpu() -> bool:
    """Whether Linux shows no GPU's device file, so that Vulkan can only be software."""
    names = ("dri/renderD*", "nvidia*", "dxg")
    return platform.system() == "Linux" and not any(any(DEVICES.glob(name)) for name in names)


def start_time(pid: int) -> float:
    """Of a live process, or else infinity. It tells apart processes that have had the same id."""
    with suppress(psutil.Error, ValueError):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return float(process.create_time())
    return inf


def is_alive(pid: int, born: float) -> bool:
    return abs(start_time(pid) - born) < 2


def can_write(folder: Path) -> bool:
    """Whether this folder is writable, or can be made."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.access(p, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def own_folder(in_home: Callable[[str], Path]) -> Path:
    """bbh's folder in the user's home, or where that takes no writes, a private temporary one."""
    try:
        usual = in_home("bbh")
    except RuntimeError:  # a container's user may have no home at all
        usual = Path(os.devnull)
    if can_write(usual) or not hasattr(os, "getuid"):
        return usual
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"bbh-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        # It will hold code and commands, so one that someone else made will not do.
        found = spare.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o22:
            return spare
    return usual


def cache_dir() -> Path:
    """The folder for compiled kernels and measured speeds; it may not exist yet."""
    return Path(os.environ.get("BBH_CACHE_DIR") or own_folder(platformdirs.user_cache_path))


def measured_speed(backend: str = "cpu", precision: str = "f32") -> float | None:
    """The cell-steps a second of this machine's latest run, if it has made one."""
    return _stored_number(_speed_file(backend, precision)) or None


def _stored_number(path: Path) -> float | None:
    try:
        number = float(path.read_text())
    except (OSError, ValueError):
        return None
    return number if 0 <= number < inf else None


def remember_speed(speed: float, backend: str, precision: str) -> None:
    path = _speed_file(backend, precision)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{speed:.4g}\n")


def _speed_file(backend: str, precision: str) -> Path:
    # The nodes of a cluster share one home folder.
    return cache_dir() / "speeds" / f"{platform.node()}-{backend}-{precision}"


def trial_file(backend: str, precision: str) -> Path:
    """Holds how many times faster than the CPU a GPU was. A new release is timed anew."""
    from importlib.metadata import version  # which is slow, and only a machine with a GPU needs

    return cache_dir() / "trials" / f"{platform.node()}-{backend}-{precision}-{version('bbh')}"


def remembered_gain(backend: str, precision: str) -> float | None:
    return _stored_number(trial_file(backend, precision))


def memory_limit() -> int:
    """In bytes: the machine's, or a container's or a batch job's if that is less."""
    limits = _group_limits("memory", ["memory.max"], ["memory.limit_in_bytes"])
    return min([int(psutil.virtual_memory().total), *(numbers[0] for numbers in limits)])


def cpu_quota() -> float:
    """In cores: the tightest limit of Linux's control groups, as in a container or a login node."""
    limits = _group_limits("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return min((x[0] / x[1] for x in limits if len(x) == 2), default=inf)


def _group_limits(controller: str, files: list[str], older_files: list[str]) -> list[list[int]]:
    """The numbers in those files, for each control group of this process that sets a limit."""
    limits = []
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers:  # version 2
                root, names = GROUPS, files
            elif controller in controllers.split(","):
                root, names = GROUPS / controller, older_files
            else:
                continue
            # A container may see its own group as the root, under a name that leads nowhere.
            group = Path(name.lstrip("/"))
            for each in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such group, or "max"
                    text = " ".join((root / each / name).read_text() for name in names)
                    limits.append([*map(int, text.split())])
    return [numbers for numbers in limits if numbers and numbers[0] > 0]
