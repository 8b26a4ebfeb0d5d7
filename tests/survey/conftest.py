import os

import pytest

# Without `tests/slurm-node` these would submit jobs to whatever cluster is at hand.
collect_ignore = [] if os.environ.get("BBH_TEST_SLURM") else ["test_slurm.py"]


@pytest.fixture(autouse=True)
def private_queue(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path_factory.mktemp("queue")))
