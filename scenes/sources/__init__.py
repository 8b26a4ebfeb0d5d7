"""Source terms. Each file here is one, and holds its `key`, its kernel `apply` and its `check`.

A term acts for half a step before and after each step, or only after it if it `IS_INSTANT`. It is
compiled in only where its key is not 0.
`apply` is plain arithmetic, which the kernels trace; `maths` has exp, sqrt, least, most and where.
"""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

from bbh.scenes.setup import Cells, Flow


class Primitives(NamedTuple):
    density: Any
    vx: Any
    vy: Any
    pressure: Any


class Surroundings(NamedTuple):
    far: Primitives
    depth: Any
    """−Φ of the bodies."""


Evolve = Callable[[float, Flow, float, float], Cells]
"""For a `check`: takes the key's value, a flow in a periodic unit square, a time, and a mass that
lies at the centre, softened by 0.2. The far gas has P/Σ = 1."""

SOURCE_TERMS: dict[str, Any] = {
    found.name: importlib.import_module(f"{__name__}.{found.name}")
    for found in pkgutil.iter_modules(__path__)
}
SHARED_TERMS = {name: t for name, t in SOURCE_TERMS.items() if getattr(t, "IS_FOR_ALL", True)}
"""Every problem has their keys. The others are for a problem to switch on."""
