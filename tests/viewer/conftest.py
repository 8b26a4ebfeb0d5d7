import pytest

from bbh.engine.taichi_session import import_taichi
from bbh.viewer.session import start_taichi

import_taichi()  # quietly, before any test module imports a kernel


@pytest.fixture(scope="module")
def taichi():
    start_taichi()
