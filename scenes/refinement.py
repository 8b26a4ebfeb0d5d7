"""The mesh for where the bodies are: a patch on each while they are apart, and one when they meet.

The mesh is a function of the bodies' path over the next root step alone, so a resumed run plans
the same one. Sizes are half-widths, each in its own level's cells.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bbh.scenes.mesh import (
    NESTING_MARGIN,
    OFF_CENTRE,
    RING_MARGIN,
    SIBLING_GAP,
    MeshPlan,
    PatchPlan,
    Refinement,
    aligned,
)
from bbh.scenes.setup import Floats

Box = tuple[int, int, int, int]
"""Left, bottom, right and top, in one level's cells."""
DampingRate = Callable[[Floats, Floats], Floats]

FOLLOWING_MARGIN = NESTING_MARGIN + OFF_CENTRE * 3 // 2
"""Parent cells round a patch that follows a body, as both may be off centre."""
SNAP = 4
"""A fixed patch's place is a multiple of this many cells, so that it seldom has to move."""
SEPARATION_STEP = 2 ** (1 / 3)
"""The separation is rounded to powers of this, for the same reason."""
TRAVEL = 1.5
"""In root cells: a bound on how far a body goes in one root step."""


def with_refinement(mesh: MeshPlan, reach: float, is_lazy: bool = False) -> MeshPlan:
    """Its levels will follow the bodies, with patches as wide as those that it has."""
    halves = {patch.level: aligned(min(patch.shape) / 2) for patch in mesh.patches[1:]}
    return replace(mesh, refinement=Refinement(tuple(halves.values()), reach, is_lazy))


def edge_clearance(mesh: MeshPlan, positions: Floats) -> Floats:
    """How far each body is inside the part of the box where all levels can follow it."""
    half, reach = mesh.size / 2, mesh.refinement.reach if mesh.refinement else 0.0
    nesting = 2 * NESTING_MARGIN * (mesh.root_spacing - mesh.finest_spacing)
    needed = nesting + reach + RING_MARGIN * mesh.finest_spacing + TRAVEL * mesh.root_spacing
    return (half - abs(positions - mesh.origin - half)).min(axis=-1) - needed


def finest_clearance(mesh: MeshPlan, positions: Floats) -> Floats:
    """How far each body is inside the finest patch, if that is fixed."""
    if (patch := mesh.patches[-1]).follows is not None:
        return np.full(positions.shape[:-1], np.inf)
    half = np.array(patch.shape) * mesh.finest_spacing / 2
    centre = mesh.origin + np.array(patch.corner) * mesh.finest_spacing + half
    return (half - abs(positions - centre)).min(axis=-1)


def adapted(
    mesh: MeshPlan, masses: Sequence[float] | Floats, path: Floats, damping_rate: DampingRate
) -> MeshPlan:
    """For bodies that pass through `path`, (time, body, xy), before the next regrid."""
    if (rule := mesh.refinement) is None:
        return mesh
    if rule.is_lazy and (
        finest_clearance(mesh, path).min() > rule.reach or edge_clearance(mesh, path[0]).min() < 0
    ):
        return mesh
    planner = _Planner(mesh, rule, np.asarray(masses), path, damping_rate)
    plans = map(planner.patches, range(1, mesh.levels + 1))
    patches = next(filter(None, plans))
    if mesh.dimensions == 3:
        patches = tuple(replace(patch, layers=mesh.layers(patch.level)) for patch in patches)
    return replace(mesh, patches=patches)


def _rounded(separation: float, rounding: Callable[[float], int]) -> float:
    """Half a step off the whole powers, where a circular orbit of radius 1 would lie."""
    if separation <= 0:
        return 0.0
    return float(SEPARATION_STEP ** (rounding(math.log(separation, SEPARATION_STEP) - 0.5) + 0.5))


class _Planner:
    """Lengths are in root cells, and positions count from the box's lower left corner."""

    def __init__(
        self, mesh: MeshPlan, rule: Refinement, masses: Floats, path: Floats, rate: DampingRate
    ) -> None:
        self.mesh, self.damping_rate, self.bodies = mesh, rate, range(len(masses))
        self.least = self._least_halves(rule)
        self.wanted = [*map(max, (0, *rule.halves), self.least)]
        places = (path - mesh.origin) / mesh.root_spacing
        # Between two samples a body may be half their distance from either.
        slack = float(np.linalg.norm(np.diff(places, axis=0), axis=-1).max(initial=0)) / 2
        self.lows = (places.min(axis=0) - slack).tolist()
        self.highs = (places.max(axis=0) + slack).tolist()
        shares = masses / masses.sum() if masses.any() else masses + 1 / len(masses)
        centres, self.nearest, self.radius = shares @ places, math.inf, 0.0
        self.centre = centres[len(centres) // 2].tolist()
        if len(masses) == 2:
            apart, unit = np.linalg.norm(places[:, 0] - places[:, 1], axis=-1), mesh.root_spacing
            self.nearest = _rounded((apart.min() - 2 * slack) * unit, math.floor) / unit
            farthest = _rounded((apart.max() + 2 * slack) * unit, math.ceil) / unit
            self.radius = float(shares.max() * farthest + abs(centres - self.centre).max())

    def _least_halves(self, rule: Refinement) -> list[int]:
        """What each level must cover round each body, the root's entry first."""
        least, needed = [], rule.reach / self.mesh.finest_spacing + RING_MARGIN + OFF_CENTRE
        for half in reversed(rule.halves):
            least.append(aligned(max(half / 2, needed)))
            needed = least[-1] / 2 + FOLLOWING_MARGIN
        return [0, *reversed(least)]

    def _halves(self, first_own: int) -> list[int] | None:
        halves, levels = [*self.wanted], self.mesh.levels
        # Two patches come closest when the bodies lie along a diagonal.
        room = self.nearest / math.sqrt(2) * 2 ** (first_own - 1) - OFF_CENTRE - SIBLING_GAP
        for level in range(first_own, levels):
            if room < self.least[level]:
                return None
            halves[level] = int(min(halves[level], room)) // 4 * 4
            room = 2 * (halves[level] - FOLLOWING_MARGIN)
        for level in reversed(range(1, first_own)):
            radius, inner = self.radius * 2**level, 0.0
            if level + 1 < levels:
                inner = halves[level + 1] / 2 + FOLLOWING_MARGIN + radius * (level + 1 == first_own)
            needed = max(radius + self.least[level], inner) + SNAP / 2
            halves[level] = max(halves[level], aligned(needed))
        return halves

    def patches(self, first_own: int) -> tuple[PatchPlan, ...] | None:
        """With a patch for each body from the level `first_own` on; None if they would touch."""
        if (halves := self._halves(first_own)) is None:
            return None
        patches, parents = [self.mesh.patches[0]], [0 for _ in self.bodies]
        for level, half in enumerate(halves[1:], 1):
            if level < first_own:
                patches.append(self._fixed(patches, parents[0], self._centred(level, half)))
                parents = [len(patches) - 1 for _ in self.bodies]
                continue
            boxes = [self._swept(level, half, body) for body in self.bodies]
            for body, box in enumerate(boxes):
                parent, parents[body] = parents[body], len(patches)
                if self._can_follow(patches[parent], box):
                    patches.append(PatchPlan(level, parent, (2 * half, 2 * half), follows=body))
                else:
                    patches.append(self._fixed(patches, parent, box))
            has_fixed = any(patch.follows is None for patch in patches[-len(boxes) :])
            if level == first_own and has_fixed and len(boxes) == 2 and _touch(*boxes):
                return None
        return tuple(patches)

    def _centred(self, level: int, half: int) -> Box:
        """On the centre of mass. It snaps to the box's centre, which keeps a flow's symmetry."""
        middles = (cells // 2 * 2**level for cells in self.mesh.patches[0].shape)
        x, y = (
            middle + SNAP * round((centre * 2**level - middle) / SNAP)
            for centre, middle in zip(self.centre, middles, strict=True)
        )
        return x - half, y - half, x + half, y + half

    def _swept(self, level: int, half: int, body: int) -> Box:
        """All that a patch would cover as it followed the body."""
        reach = half + OFF_CENTRE
        left, bottom = (SNAP * math.floor((x * 2**level - reach) / SNAP) for x in self.lows[body])
        right, top = (SNAP * math.ceil((x * 2**level + reach) / SNAP) for x in self.highs[body])
        return left, bottom, right, top

    def _can_follow(self, parent: PatchPlan, box: Box) -> bool:
        """Only a fixed patch can be cut short by its parent's edge, be damped or reach the top."""
        if self.mesh.reaches_top(parent.level + 1):
            return False
        if parent.follows is not None:
            return True
        corners = np.reshape(box, (2, 2)) * self.mesh.spacing(parent.level + 1) + self.mesh.origin
        is_damped = self.damping_rate(corners[:, :1], corners[:, 1]).any()
        return _clipped(box, parent) == box and not is_damped

    @staticmethod
    def _fixed(patches: list[PatchPlan], parent: int, box: Box) -> PatchPlan:
        left, bottom, right, top = _clipped(box, patches[parent])
        shape = right - left, top - bottom
        return PatchPlan(patches[parent].level + 1, parent, shape, (left, bottom))


def _clipped(box: Box, parent: PatchPlan) -> Box:
    (x, y), (width, height), margin = parent.corner, parent.shape, NESTING_MARGIN
    return (
        max(box[0], 2 * (x + margin)),
        max(box[1], 2 * (y + margin)),
        min(box[2], 2 * (x + width - margin)),
        min(box[3], 2 * (y + height - margin)),
    )


def _touch(one: Box, other: Box) -> bool:
    gaps = (max(one[k] - other[k + 2], other[k] - one[k + 2]) for k in (0, 1))
    return max(gaps) < 2 * SIBLING_GAP
