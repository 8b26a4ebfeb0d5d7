"""A binary black hole embedded in an AGN disc (Li & Lai 2022).

>>> scene = bbh.load_scene("I-FID", quality="preview", time__end=100)
>>> bbh.run(scene, "runs/first").secular()

The names in `__all__` are public, and keep working from one release to the next.
"""

# ruff: noqa: F405

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bbh.scenes.errors import InputError, RunError

if TYPE_CHECKING:
    from bbh.api import *  # noqa: F403
    from bbh.atlas.lookup import Atlas
    from bbh.evolution.binary import evolve_binary
    from bbh.evolution.disc import Disc
    from bbh.evolution.population import step_binaries

    __version__: str

# fmt: off
__all__ = [
    "Atlas", "Boundaries", "Cells", "Disc", "Frame", "InputError", "KeplerOrbit", "Key", "Problem",
    "Quantity", "Run", "RunError", "Simulation", "SteadyMotion", "Units", "Zoom",
    "evolve_binary", "load_scene", "open_run", "resume", "run", "run_survey", "step_binaries",
]
# fmt: on

_HOMES = {
    "Atlas": "bbh.atlas.lookup",
    "Disc": "bbh.evolution.disc",
    "evolve_binary": "bbh.evolution.binary",
    "step_binaries": "bbh.evolution.population",
}
"""Of the names that need no solver. The others are in `bbh.api`."""


def __getattr__(name: str) -> Any:
    """NumPy and h5py load on first use, so that commands start quickly."""
    if name == "__version__":
        return import_module("importlib.metadata").version("bbh")
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, "bbh.api")), name)
    raise AttributeError(f"module 'bbh' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
