"""The cache of compiled kernels under crowds, kills and damage."""

import errno
import fcntl
import shutil
import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from time import sleep

import psutil
import pytest
from commands import ONE_CORE, TINY_SETTINGS, start, wait_until
from tiny import assert_same_results, tiny_scene

import bbh.kernels
from bbh.engine import kernel_cache, taichi_session
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.store.locks import holding
from bbh.store.status import read_status

RUN = ("run", "I-FID", *TINY_SETTINGS, *ONE_CORE, "--out")


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """The folder of builds in an empty cache. Private copies go to `tmp_path`."""
    monkeypatch.setenv("BBH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache" / "kernels"


@pytest.fixture
def compilations(cold, monkeypatch):
    """A stand-in for the compiler, and the list of folders that it has filled."""
    folders = []

    def compile_slowly(setup, runtime, folder):
        folders.append(folder)
        sleep(0.1)
        Path(folder, "kernel").write_text("code")

    monkeypatch.setattr(kernel_cache, "_run_compiler", compile_slowly)
    return folders


def private_copy(lanes=None):
    runtime = choose_runtime("cpu", threads=1, lanes=lanes)
    return kernel_cache._private_copy(build_setup(tiny_scene()), runtime)


def test_one_compilation_serves_every_number_of_threads():
    """Taichi would add a file to its copy of the cache for a kernel that it had to compile."""
    setup, found = build_setup(tiny_scene()), []
    for threads in (1, 3):
        Solver(setup, choose_runtime("cpu", threads=threads)).advance(0.1)
        ti = taichi_session.import_taichi()
        copy = Path(ti.lang.impl.current_cfg().offline_cache_file_path)
        before = sorted(path.name for path in copy.glob("*.tic"))
        ti.reset()
        found += [before, sorted(path.name for path in copy.glob("*.tic"))]
    assert found[0] and all(names == found[0] for names in found)


def test_the_cached_kernels_keep_their_edits():
    """Taichi would compile a file anew, without them, if it found it damaged."""
    Solver(build_setup(tiny_scene()), choose_runtime("cpu", threads=1)).advance(0.1)
    ti = taichi_session.import_taichi()
    copy = Path(ti.lang.impl.current_cfg().offline_cache_file_path)
    ti.reset()
    kernels = [path.read_bytes() for path in copy.glob("*.tic")]
    assert kernels and all(b"fmul reassoc ninf nsz contract" in code for code in kernels)
    root_step = max(kernels, key=len)
    assert root_step.count(b"bitcast float* %gas to") > root_step.count(b"load float*, ") > 0


def test_a_change_in_any_folder_of_the_solver_is_compiled_afresh(monkeypatch, tmp_path):
    kernels = Path(shutil.copytree(Path(bbh.kernels.__file__).parent, tmp_path / "kernels"))
    monkeypatch.setattr(bbh.kernels, "__file__", str(kernels / "__init__.py"))
    before = kernel_cache._fingerprint.__wrapped__()
    (kernels / "hydro" / "eos.py").write_text("")
    assert kernel_cache._fingerprint.__wrapped__() != before


def refuse_flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.mark.parametrize("flock", [fcntl.flock, refuse_flock])
def test_a_crowd_compiles_once_and_each_keeps_its_own_copy(compilations, monkeypatch, flock):
    monkeypatch.setattr(fcntl, "flock", flock)
    with ThreadPoolExecutor(8) as pool:
        copies = set(pool.map(private_copy, [None] * 8))
    assert len(compilations) == 1
    assert [(copy / "kernel").read_text() for copy in copies] == ["code"] * 8


def test_the_wait_for_another_compiler_has_an_end(cold, compilations, monkeypatch):
    monkeypatch.setattr(kernel_cache, "WAIT_SECONDS", 0)
    private_copy()
    next(cold.glob("*/kernel")).unlink()
    with holding(next(cold.glob("*.lock"))):
        assert (private_copy() / "kernel").read_text() == "code"
    assert next(cold.glob("*/kernel"), None) is None


def test_a_damaged_build_is_compiled_again_once(cold, compilations):
    private_copy()
    next(cold.glob("*/kernel")).write_text("")
    assert [(private_copy() / "kernel").read_text() for _ in range(2)] == ["code"] * 2
    assert len(compilations) == 2


def test_the_least_recently_used_build_goes(cold, compilations, monkeypatch):
    monkeypatch.setattr(kernel_cache, "KEPT", 2)
    for lanes in (1, 2, 1, 4, 1):
        private_copy(lanes)
    assert len(compilations) == 3
    assert len(list(cold.iterdir())) == 4  # two builds and their locks


def test_with_no_place_for_a_cache_each_run_compiles_its_own_copy(cold, compilations):
    cold.parent.write_text("a file")
    assert [str(private_copy()), str(private_copy())] == compilations


def test_only_copies_that_nobody_holds_are_swept(compilations, tmp_path):
    contents = {
        "abandoned": [kernel_cache.COPY_LOCK, "kernel"],
        "about-to-be-locked": [kernel_cache.COPY_LOCK],
        "foreign": ["notes"],
    }
    for name, files in contents.items():
        (tmp_path / f"bbh-kernels-{name}").mkdir()
        for file in files:
            (tmp_path / f"bbh-kernels-{name}" / file).touch()
    kept = {tmp_path / f"bbh-kernels-{name}" for name in ("about-to-be-locked", "foreign")}
    kept |= {private_copy(), private_copy()}
    assert set(tmp_path.glob("bbh-kernels-*")) == kept


def compiler_of(solver):
    def children():
        return psutil.Process(solver.pid).children()

    wait_until(lambda: any("bbh.engine.compiler" in child.cmdline() for child in children()))
    return children()[0]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_ends_the_compiler_and_leaves_nothing(cold, tmp_path):
    with start(*RUN, tmp_path / "run") as solver:
        compiler = compiler_of(solver)
        solver.send_signal(signal.SIGINT)
        assert solver.wait() == 3
    assert has_ended(compiler)
    assert read_status(tmp_path / "run").reason == "stopped by Ctrl-C"
    assert [path.suffix for path in cold.iterdir()] == [".lock"]


def test_a_kill_ends_the_compiler_and_the_next_run_tidies_up(cold, compilations, tmp_path):
    with start(*RUN, tmp_path / "run") as solver:
        compiler = compiler_of(solver)
        solver.kill()
    wait_until(lambda: has_ended(compiler))
    (part,) = cold.glob("*.part")
    assert not list(part.iterdir())
    private_copy()
    assert not part.exists()


@pytest.mark.slow
def test_real_runs_that_start_at_once_on_a_cold_cache_agree(tiny_run, cold, tmp_path):
    folders = [tmp_path / f"run {number}" for number in range(4)]
    with ExitStack() as stack:
        solvers = [stack.enter_context(start(*RUN, folder, "--quiet")) for folder in folders]
        assert [solver.communicate() for solver in solvers] == [("", "")] * 4
    for folder in folders:
        assert_same_results(folder, tiny_run)
    assert sorted(path.suffix for path in cold.iterdir()) == ["", ".lock"]
    assert not list(tmp_path.glob("bbh-kernels-*"))
