"""A binary black hole embedded in an AGN disc (Li & Lai 2022).

>>> scene = bbh.load_scene("I-FID", quality="preview", time__end=100)
>>> bbh.run(scene, "runs/first").secular()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bbh.scenes.errors import InputError, RunError

if TYPE_CHECKING:
    from bbh.api import Run, load_scene, open_run, resume, run

__all__ = ["InputError", "Run", "RunError", "load_scene", "open_run", "resume", "run"]


def __getattr__(name: str) -> Any:
    """NumPy and h5py load on first use, so that commands start quickly."""
    if name in __all__:
        return getattr(import_module("bbh.api"), name)
    raise AttributeError(f"module 'bbh' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
