"""The CPU time that Linux's control groups allow, as in a container or on a login node."""

from contextlib import suppress
from math import inf
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
GROUPS = Path("/sys/fs/cgroup")


def cpu_quota() -> float:
    """In cores: the tightest limit on this process's group and those above it."""
    quota = inf
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers:  # version 2
                root, files = GROUPS, ["cpu.max"]
            elif "cpu" in controllers.split(","):
                root, files = GROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
            else:
                continue
            # A container may see its own group as the root, under a name that leads nowhere.
            group = Path(name.lstrip("/"))
            quota = min(quota, *(_limit(root / each, files) for each in (group, *group.parents)))
    return quota


def _limit(group: Path, files: list[str]) -> float:
    try:
        allowed, period = map(int, " ".join((group / name).read_text() for name in files).split())
    except (OSError, ValueError):  # no such group, or "max"
        return inf
    return allowed / period if allowed > 0 else inf
