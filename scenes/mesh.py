"""The nested patches that cover the domain, and where they sit at any moment."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

GHOSTS = 4
"""Cells round a patch. With four, one fill serves both van Leer stages, PPM included."""

NESTING_MARGIN = 3
"""Parent cells between a patch and its parent's edge: two for ghosts, one for their slopes."""

SIBLING_GAP = 2
"""Parent cells between two patches of one level, so that the ghosts of each miss the other."""

RING_MARGIN = 3
"""Cells between a body's largest ring and the edge of its patch."""

OFF_CENTRE = 2
"""Cells from a body to its patch's centre: one of lag, and one of rounding to a parent's cell."""

MAX_CHILDREN = 2


def round_up(cells: float) -> int:
    """Rounded up, but not for a mere rounding error."""
    return math.ceil(cells - 1e-9)


def aligned(half: float) -> int:
    """A half-width with which rows fill whole SIMD packs."""
    return max(8, 4 * round_up(half / 4))


@dataclass(frozen=True)
class PatchPlan:
    """A rectangle of cells, each half the size of its parent's.

    `corner` counts this level's cells from the domain's lower left. Below the root it is even,
    like `shape`, so that a patch covers whole parent cells. A patch that `follows` a body ignores
    `corner` and stays centred on that body. In 3D it stands on the midplane, `layers` cells high.
    """

    level: int
    parent: int | None
    shape: tuple[int, int]
    corner: tuple[int, int] = (0, 0)
    follows: int | None = None
    layers: int = 0

    @property
    def cells(self) -> int:
        return math.prod(self.shape) * max(self.layers, 1)


@dataclass(frozen=True)
class Refinement:
    """How the patches are planned anew as the bodies move; see `refinement.py`."""

    halves: tuple[int, ...]
    """The usual half-width of a patch on each level below the root, in its own cells."""
    reach: float
    """How far from a body its rings or its sink go."""
    is_lazy: bool = False
    """Whether the first mesh stays for as long as its finest level holds the bodies."""


@dataclass(frozen=True)
class MeshPlan:
    """Patches in order of level, the root first. `origin` is the domain's lower left corner."""

    origin: tuple[float, float]
    root_spacing: float
    patches: tuple[PatchPlan, ...]
    refinement: Refinement | None = None
    """None if the patches keep their shapes and parents throughout."""

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "MeshPlan":
        """The inverse of `dataclasses.asdict`."""
        patches = tuple(PatchPlan(**patch) for patch in fields["patches"])
        rule = Refinement(**fields["refinement"]) if fields.get("refinement") else None
        return cls(fields["origin"], fields["root_spacing"], patches, rule)

    @property
    def levels(self) -> int:
        return self.patches[-1].level + 1

    @property
    def cells(self) -> int:
        return sum(patch.cells for patch in self.patches)

    @property
    def dimensions(self) -> int:
        return 3 if self.patches[0].layers else 2

    @property
    def height(self) -> float:
        """From the midplane to the top; 0 in 2D."""
        return self.root_spacing * self.patches[0].layers

    def layers(self, level: int) -> int:
        """All patches of a level are equally high, whatever the regridding."""
        return next(patch.layers for patch in self.patches if patch.level == level)

    def reaches_top(self, level: int) -> bool:
        return self.layers(level) == self.patches[0].layers << level > 0

    @property
    def size(self) -> NDArray[np.float64]:
        return self.root_spacing * np.array(self.patches[0].shape)

    @property
    def finest_spacing(self) -> float:
        return self.spacing(self.levels - 1)

    def spacing(self, level: int) -> float:
        return float(self.root_spacing / 2**level)

    def corner(self, index: int, positions: NDArray[np.float64]) -> NDArray[np.int64]:
        """Patch `index`'s corner, (..., 2), for bodies at `positions`, (..., body, 2).

        The solver recentres a patch once in each step of its parent, so a body may lie up to one
        of the patch's cells from the position that the patch was centred on.
        """
        patch = self.patches[index]
        if patch.follows is None:
            return np.broadcast_to(np.array(patch.corner), (*positions.shape[:-2], 2))
        centre = (positions[..., patch.follows, :] - self.origin) / self.spacing(patch.level)
        return 2 * np.rint((centre - np.array(patch.shape) / 2) / 2).astype(np.int64)

    def corners(self, positions: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.array([self.corner(index, positions) for index in range(len(self.patches))])

    def cell_centres(
        self, index: int, corner: Iterable[int], ghosts: int = 0, shape: Iterable[int] | None = None
    ) -> list[NDArray[np.float64]]:
        """x, y and any z, each ([nz,] ny, nx), of a patch at `corner` and of its `ghosts`."""
        plan = self.patches[index]
        axes = [*zip(self.origin, corner, plan.shape if shape is None else shape, strict=True)]
        axes += [(0.0, 0, plan.layers)] * bool(plan.layers)
        spacing = self.spacing(plan.level)
        lines = [low + (k + 0.5 + np.arange(-ghosts, n + ghosts)) * spacing for low, k, n in axes]
        return list(np.meshgrid(*lines[::-1], indexing="ij"))[::-1]

    def home(self, body: int) -> int:
        """The finest patch that holds a body's sink and rings."""
        finest = [i for i, patch in enumerate(self.patches) if patch.level == self.levels - 1]
        return finest[body % len(finest)]
