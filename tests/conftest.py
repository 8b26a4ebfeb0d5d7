import os
import shutil
import signal
from collections.abc import Iterator
from pathlib import Path

import pytest
from filelock import FileLock
from tiny import tiny_scene

import bbh
from bbh.scenes.problem import PROBLEMS
from bbh.scenes.problems import VARIABLE, _kinds_in

# A shell's background job starts with Ctrl-C ignored, and the tests' children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The folder of a finished run of `tiny_scene()`. All tests share it, so only read it."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    folder = shared / "tiny-run" / "tiny"
    with FileLock(shared / "tiny-run.lock"):
        if not folder.exists():
            bbh.run(tiny_scene(), folder, backend="cpu", threads=1)
    assert bbh.open_run(folder).status().state == "finished"
    return folder


@pytest.fixture
def tiny_copy(tiny_run: Path, tmp_path: Path) -> Path:
    """A copy of `tiny_run` that the test may change."""
    return Path(shutil.copytree(tiny_run, tmp_path / "tiny"))


@pytest.fixture(autouse=True)
def _forget_problems() -> Iterator[None]:
    """A problem that one test defines or names is unknown to the next."""
    before, named = dict(PROBLEMS), os.environ.get(VARIABLE)
    yield
    PROBLEMS.clear()
    PROBLEMS.update(before)
    _kinds_in.cache_clear()
    if named is None:
        os.environ.pop(VARIABLE, None)
