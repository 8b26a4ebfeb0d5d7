"""Source terms. Each file here is one, and holds its `key`, its kernel `apply` and its `check`.

A term acts for half a step before and after each step. One that `IS_INSTANT` acts only after it,
and is not given the far flow. A term is compiled in only where its key is not 0, and only one that
`IS_SHARED` has a key in every problem.

`apply` returns the change of the gas, since a slow change would be lost in the rounding of a new
state. It is plain arithmetic, which the kernels trace; `maths` has expm1, sqrt, minimum, maximum
and where.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from bbh.scenes.setup import Cells, Flow


class Primitives(NamedTuple):
    density: Any = 0.0
    vx: Any = 0.0
    vy: Any = 0.0
    pressure: Any = 0.0
    vz: Any = 0.0


class Surroundings(NamedTuple):
    far: Any
    """`Primitives`, or None for an instant term."""
    depth: Any
    """−Φ of the bodies."""


Evolve = Callable[[float, Flow, float, float], Cells]
"""For a `check`: takes the key's value, a flow in a periodic unit square, a time, and a mass that
lies at the centre, softened by 0.2. The far gas has P/Σ = 1."""

SOURCE_TERMS: dict[str, Any] = {
    found.name: importlib.import_module(f"{__name__}.{found.name}")
    for found in pkgutil.iter_modules(__path__)
}
SHARED_TERMS = {name: term for name, term in SOURCE_TERMS.items() if term.IS_SHARED}


def any_gradual(names: Iterable[str]) -> bool:
    """Whether any of these terms acts before a step too, and needs the far flow."""
    return not all(SOURCE_TERMS[name].IS_INSTANT for name in names)
