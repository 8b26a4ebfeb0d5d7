"""The mesh that a scene needs: fixed square levels round the origin, then patches on the sinks.

Sizes here are half-widths, each in its own level's cells. They are multiples of four, so that
rows fill whole SIMD packs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bbh.scenes.keys import KeyProblem
from bbh.scenes.mesh import (
    NESTING_MARGIN,
    OFF_CENTRE,
    RING_MARGIN,
    SIBLING_GAP,
    MeshPlan,
    PatchPlan,
    Refinement,
    aligned,
    round_up,
)
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.refinement import FOLLOWING_MARGIN, edge_clearance, with_refinement
from bbh.scenes.settings import Settings
from bbh.scenes.setup import Body
from bbh.scenes.sinks import extra_levels, finest_spacing, sink_reach

MAX_LEVELS = 16
MAX_CELLS = 50_000_000


class Halves(NamedTuple):
    """At the paper's resolution."""

    outer: int
    shocked: int
    """A level that begins among the shocks, whose cells are cheap for the error they remove."""
    following: int


HALVES = {2: Halves(96, 160, 48), 3: Halves(80, 112, 48)}
"""By the number of dimensions."""

MIN_ADAPTIVE_ROOT = 32
"""The levels cannot follow a body to within eight of the root's cells from the edge."""

PAPER_HALVES = (128, 192, 256, 320)
"""The paper's innermost levels: 25/6, 25/8 and 25/12 a_b wide, and I-HR's 125/96."""


def plan_nested(width: float, height: float, levels: int, finest: float) -> MeshPlan:
    """The cells shrink a little to fit the width, and the height is rounded up to them."""
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise ValueError(f"nested() needs a width and a height above 0, not {width} and {height}")
    if levels not in range(1, MAX_LEVELS + 1):
        raise ValueError(f"nested() needs a whole number of 1 to {MAX_LEVELS} levels, not {levels}")
    width, height, levels = float(width), float(height), int(levels)
    columns = 4 * round_up(width / finest / 2 ** (levels + 1))
    spacing = width / columns
    rows = 4 * round_up(height / spacing / 4)
    if min(columns, rows) < (minimum := 8 if levels == 1 else 4 * NESTING_MARGIN):
        raise KeyProblem(
            "mesh.cells_per_a",
            f"The root grid would have {columns} × {rows} cells, and needs {minimum} each way. "
            "Raise mesh.cells_per_a, or nest fewer levels.",
        )
    patches = [
        PatchPlan(k, k - 1, (columns, rows), ((2**k - 1) * columns // 2, (2**k - 1) * rows // 2))
        for k in range(1, levels)
    ]
    origin = -width / 2, -rows * spacing / 2
    return check_size(MeshPlan(origin, spacing, (PatchPlan(0, None, (columns, rows)), *patches)))


def plan_round_orbit(
    scene: Settings,
    orbit: KeplerOrbit,
    bodies: Sequence[Body],
    box: float,
    shocked: float,
    zone: float = 0.0,
) -> MeshPlan:
    """Levels that begin within `shocked` are wide. None enters a damping `zone` of that width.

    If the bodies are live, or pass too close for patches of their own, the levels of a circular
    orbit are adapted to them as they go.
    """
    plan = _plan_static(scene, orbit, bodies, box, shocked, zone)
    own_levels = sum(patch.follows == 0 for patch in plan.patches)
    is_cramped = own_levels <= extra_levels(scene) and orbit.eccentricity > 0
    if not (scene.is_live or (is_cramped and scene.mesh.layout != "fixed")):
        return plan
    circular = _plan_static(scene, replace(orbit, eccentricity=0), bodies, box, shocked, zone)
    adaptive = with_refinement(circular, sink_reach(scene, bodies))
    has_room = edge_clearance(adaptive, np.array([orbit.reach, 0])) > 0
    return adaptive if scene.is_live or has_room else plan


def plan_adaptive(scene: Settings, bodies: Sequence[Body], box: float, half: int) -> MeshPlan:
    """Levels of that half-width that go where the bodies go, in a root of about that size."""
    spacing, levels = finest_spacing(scene), 0
    while box / 2 / (2 * spacing) > max(0.75 * half, MIN_ADAPTIVE_ROOT):
        spacing, levels = 2 * spacing, levels + 1
    root = round_up(box / 2 / spacing)
    plan = assemble((-root, -root), (2 * root, 2 * root), spacing, [half] * levels)
    return replace(plan, refinement=Refinement((half,) * levels, sink_reach(scene, bodies)))


def _plan_static(
    scene: Settings,
    orbit: KeplerOrbit,
    bodies: Sequence[Body],
    box: float,
    shocked: float,
    zone: float,
) -> MeshPlan:
    extra, spacing, ring = extra_levels(scene), finest_spacing(scene), sink_reach(scene, bodies)
    if scene.mesh.layout == "fixed":
        following: list[int] = []
        shocked = 0
        paper = (*PAPER_HALVES[:3], *PAPER_HALVES[3:] * extra)
        fixed = [aligned(half * scene.resolution) for half in reversed(paper)]
        fixed[0] = max(fixed[0], aligned((orbit.reach + ring) / spacing + RING_MARGIN))
    else:
        nominal = aligned(HALVES[scene.dimensions].following * scene.resolution)
        following = _following_halves(orbit, ring, spacing, nominal, extra + 1)
        spacing *= 2 ** len(following)
        if following:
            centre = math.floor(orbit.reach / spacing + OFF_CENTRE / 2 + 1e-6)
            fixed = [aligned(centre + following[0] // 2 + NESTING_MARGIN)]
        else:
            surround = max(nominal / 2, ring / spacing + RING_MARGIN)
            fixed = [aligned(orbit.reach / spacing + surround)]
    root, fixed = _fill_box(scene, box, fixed, spacing, shocked, zone)
    spacing *= 2 ** len(fixed)
    return assemble((-root, -root), (2 * root, 2 * root), spacing, fixed, following)


def _following_halves(
    orbit: KeplerOrbit, ring: float, spacing: float, nominal: int, max_levels: int
) -> list[int]:
    """As many levels of patches, coarsest first, as stay apart at pericentre."""
    minimum = [aligned(max(ring / spacing + RING_MARGIN + OFF_CENTRE, nominal / 2))]
    while len(minimum) < max_levels:
        minimum.insert(0, aligned(max(minimum[0] / 2 + FOLLOWING_MARGIN, nominal / 2)))
    while minimum:
        # The patches come closest when the pericentre lies along a diagonal.
        apart = orbit.pericentre / math.sqrt(2) / (spacing * 2 ** len(minimum))
        room = math.ceil(apart - OFF_CENTRE - 1e-6) - SIBLING_GAP
        if minimum[0] <= room:
            return grow_levels(minimum, nominal, room, FOLLOWING_MARGIN)
        del minimum[0]
    return []


def grow_levels(minimum: list[int], nominal: int, room: int, margin: int) -> list[int]:
    """Nested levels, each grown from its minimum size towards `nominal` as far as there is room."""
    halves = []
    for half in minimum:
        halves.append(min(max(half, nominal), room // 4 * 4))
        room = 2 * (halves[-1] - margin)
    return halves


def _fill_box(
    scene: Settings, box: float, inner: list[int], spacing: float, shocked: float, zone: float
) -> tuple[int, list[int]]:
    """The root's half-width and those of the fixed levels in it, coarsest first.

    `inner` are the finest fixed levels' minimum sizes, from that of cell size `spacing` outwards.
    Those that begin within `shocked` are wide. The root is the coarsest level that keeps most of
    an outer level's cells.
    """
    outer, wide, _ = (aligned(half * scene.resolution) for half in HALVES[scene.dimensions])
    halves = [max(inner[0], outer)]
    best = None
    for level in range(1, 4 * MAX_LEVELS):
        root = round_up(box / 2 / (spacing * 2**level))
        clear = min(root - NESTING_MARGIN, root * (1 - zone))
        if halves[0] // 2 <= clear and (best is None or root >= 0.75 * outer):
            best = root, halves
        is_shocked = halves[0] * spacing * 2 ** (level - 1) < shocked
        wanted = wide if is_shocked else outer
        halves = [max(parent_half(halves[0]), wanted, *inner[level : level + 1]), *halves]
    if best is None:
        half = halves[-1] // 2
        needed = 4 * spacing * max(half + NESTING_MARGIN, half / (1 - zone))
        raise KeyProblem(
            "mesh.box",
            f"A box of side {box:g} cannot hold the levels round the orbit inside its damping "
            f"zone. Set mesh.box to {math.ceil(needed + 4 * spacing)} or more.",
        )
    return best


def assemble(
    corner: tuple[int, int],
    shape: tuple[int, int],
    spacing: float,
    fixed: list[int],
    following: Sequence[int] = (),
) -> MeshPlan:
    """`corner` is the root's lower left, in its cells from the origin."""
    patches = [PatchPlan(0, None, shape)]
    for level, half in enumerate(fixed, 1):
        low = (-corner[0] * 2**level - half, -corner[1] * 2**level - half)
        patches.append(PatchPlan(level, level - 1, (2 * half, 2 * half), low))
    for level, half in enumerate(following, len(fixed) + 1):
        for body in (0, 1):
            parent = len(fixed) if level == len(fixed) + 1 else len(patches) - 2
            patches.append(PatchPlan(level, parent, (2 * half, 2 * half), follows=body))
    origin = corner[0] * spacing, corner[1] * spacing
    return check_size(MeshPlan(origin, spacing, tuple(patches)))


def check_size(plan: MeshPlan) -> MeshPlan:
    if plan.levels > MAX_LEVELS or plan.cells > MAX_CELLS:
        raise KeyProblem(
            "mesh.cells_per_a",
            f"The mesh would have {plan.cells:,} cells on {plan.levels} levels; the limits are "
            f"{MAX_CELLS:,} and {MAX_LEVELS}. Lower mesh.cells_per_a, mesh.extra_levels, mesh.box "
            "or sink.eval_radii, or raise sink.radius.",
        )
    return plan


def parent_half(child: int) -> int:
    return aligned(child // 2 + NESTING_MARGIN)
