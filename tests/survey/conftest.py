import pytest


@pytest.fixture(autouse=True)
def private_queue(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path_factory.mktemp("queue")))
