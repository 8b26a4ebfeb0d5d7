"""Taichi on an old system, with no home folder to write to, and on several cores."""

import os
import platform
import subprocess
import sys
import threading
import tomllib
from collections import Counter
from pathlib import Path

import psutil
import pytest
from commands import bbh
from packaging.requirements import Requirement
from tiny import tiny_scene

from bbh.engine import runtime, taichi_session
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup

TOO_OLD = "/lib64/libc.so.6: version `GLIBC_2.34' not found (required by taichi_python.so)"


@pytest.mark.parametrize(
    ("system", "machine", "python", "releases"),
    [
        ("linux", "x86_64", "3.11", ["==1.7.3"]),
        ("linux", "x86_64", "3.12", ["==1.7.3"]),
        ("linux", "x86_64", "3.13", ["==1.7.4"]),
        ("darwin", "arm64", "3.12", ["==1.7.4"]),
        ("win32", "AMD64", "3.12", ["==1.7.4"]),
        ("linux", "aarch64", "3.12", []),
    ],
)
def test_a_plain_install_takes_the_release_that_loads(system, machine, python, releases):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    where = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    taichis = [Requirement(line) for line in project["dependencies"] if line.startswith("taichi")]
    assert [str(each.specifier) for each in taichis if each.marker.evaluate(where)] == releases


@pytest.mark.parametrize(
    ("python", "glibc", "fix"),
    [((3, 12), "2.28", "taichi==1.7.3"), ((3, 13), "2.28", "3.12"), ((3, 12), "2.17", "container")],
)
def test_an_old_glibc_is_named_with_the_fix_that_fits(monkeypatch, python, glibc, fix):
    with monkeypatch.context() as patch:
        patch.setattr(platform, "libc_ver", lambda: ("glibc", glibc))
        patch.setattr(sys, "version_info", python)
        message = taichi_session._explain(TOO_OLD)
    assert f"newer glibc than this system's {glibc}" in message
    assert fix in message


def test_doctor_blames_glibc_and_no_driver(tmp_path, monkeypatch):
    (tmp_path / "taichi.py").write_text(f"raise ImportError({TOO_OLD!r})")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(runtime, "probe", runtime.probe.__wrapped__)
    status, out, _ = bbh("doctor")
    assert (status, out.count("newer glibc"), "driver" in out) == (1, 1, False)


@pytest.mark.parametrize("home", ["a file", "unset"])
def test_taichi_ends_cleanly_without_a_home_and_leaves_nothing(tmp_path, home):
    (tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k not in ("HOME", "XDG_CACHE_HOME")}
    environment["TMPDIR"] = str(tmp_path)
    if home == "a file":
        environment["HOME"] = str(tmp_path / "home")
    command = [sys.executable, "-m", "bbh.engine.runtime", "cpu", "f32"]
    assert subprocess.run(command, env=environment, capture_output=True).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a process's threads")
def test_the_threads_that_step_share_out_the_cores():
    def wakings():
        threads = (psutil.Process(thread.id) for thread in psutil.Process().threads())
        return Counter({thread.pid: thread.num_ctx_switches().voluntary for thread in threads})

    if len(cores := os.sched_getaffinity(0)) < 2:
        pytest.skip("it needs two cores")
    solver = Solver(build_setup(tiny_scene()), runtime.choose_runtime("cpu", threads=2))
    solver.advance(1e-3)
    before = wakings()
    for _ in range(200):
        solver.advance(solver.time + 1e-3)
    woken = wakings() - before
    del woken[threading.get_native_id()]
    first, second = (os.sched_getaffinity(thread) for thread, _ in woken.most_common(2))
    assert (first | second, first & second, os.sched_getaffinity(0)) == (cores, set(), cores)
