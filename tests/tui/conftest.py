import shutil
from pathlib import Path

import numpy as np
import pytest
from stored import made_up_flow
from synthetic_runs import synthetic_run

from bbh.store.folder import RunFolder
from bbh.store.frames import write_live
from bbh.store.layout import find_runs
from bbh.store.status import Status, write_status
from bbh.survey.queue import stop_runs

MADE_UP = {
    "I-FID": ("I-FID", {}, Status("finished", "I-FID", 500, 500, 2e7, wall_seconds=90)),
    "[bold]x": (
        "I-eb0.2",
        {"mdot": 0.25},
        Status("stopped", "I-eb0.2", 300, 500, reason="stopped on request"),
    ),
    "broken": ("II-FID", {"mdot": 0.1}, Status("failed", "II-FID", 12, 500, reason="Disk [full]")),
    "wind": ("BHL", {}, Status("finished", "BHL", 60, 60, wall_seconds=4000)),
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """An empty working folder with a queue of its own, and no run left going afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path / ".queue"))
    for name in ("NO_COLOR", "DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    yield
    stop_runs(find_runs(tmp_path))


@pytest.fixture(scope="session")
def made_up_runs(tmp_path_factory) -> Path:
    root = tmp_path_factory.mktemp("made-up")
    for name, (scene, means, status) in MADE_UP.items():
        run = RunFolder(synthetic_run(root / name, scene, **means))
        series = run.series
        no_rows = np.zeros(0, run.description.row_type)
        flow = made_up_flow(run.setup.mesh, status.time)
        write_live(run.path, flow, no_rows, len(series["t"]), run.provenance)
        write_status(run.path, status)
    return root


@pytest.fixture
def runs(made_up_runs) -> Path:
    """`runs/` with four made-up runs, the same on every machine."""
    return shutil.copytree(made_up_runs, Path("runs"))
