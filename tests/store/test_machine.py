"""A container's share of the cores, and a home folder that takes no writes."""

import os
import tempfile

import pytest

from bbh.store import machine
from bbh.survey.queue import queue_dir

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "limits", "expected"),
    [
        ("0::/", {"cpu.max": "400000 100000\n"}, 4),
        ("0::/", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/user/a:b", {"user/cpu.max": "250000 100000", "user/a:b/cpu.max": "max 100000"}, 2),
        ("3:cpuset:/\n2:cpu,cpuacct:/docker/1f", V1 | {"cpu/cpu.cfs_quota_us": "300000\n"}, 3),
        ("2:cpu,cpuacct:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 64),
        ("nonsense", {}, 64),
    ],
)
def test_the_queue_keeps_to_the_quota(tmp_path, monkeypatch, membership, limits, expected):
    for name, text in {"membership": membership, **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr("psutil.cpu_count", lambda logical: 64)
    assert machine.free_cores() == machine.cores() == expected


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """The folder that stands in for a home that is a file."""
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("BBH_CACHE_DIR", "BBH_QUEUE_DIR", "XDG_CACHE_HOME", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"bbh-{os.getuid()}"


def test_without_a_home_the_cache_and_the_queue_move_to_a_private_folder(spare):
    assert machine.cache_dir() == queue_dir().parents[1] == spare
    assert spare.stat().st_mode & 0o777 == 0o700


def test_a_spare_folder_that_others_can_write_to_is_not_used(spare):
    spare.mkdir()
    spare.chmod(0o777)
    assert machine.cache_dir().is_relative_to(os.environ["HOME"])


@pytest.mark.parametrize(
    ("load", "idle"), [("0.1 0.2 0.3 1/90 7\n", 8), ("9 9 9 6/90 7\n", 3), ("", 0), (None, 0)]
)
def test_idle_cores_are_those_that_no_other_task_wants(tmp_path, monkeypatch, load, idle):
    monkeypatch.setattr(machine, "LOAD", tmp_path / "loadavg")
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    if load is not None:
        machine.LOAD.write_text(load)
    assert machine.idle_cores() == idle
