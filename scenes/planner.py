"""The mesh that a scene needs: fixed square levels round the origin, then patches on the sinks.

Sizes here are half-widths, each in its own level's cells. They are multiples of four, so that
rows fill whole SIMD packs.
"""

import math

from bbh.scenes.keys import KeyProblem
from bbh.scenes.mesh import NESTING_MARGIN, SIBLING_GAP, MeshPlan, PatchPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.schema import Scene
from bbh.scenes.sinks import extra_levels, finest_spacing

MAX_LEVELS = 16
MAX_CELLS = 50_000_000

RING_MARGIN = 3
"""Cells between a body's largest ring and the edge of its patch."""

OFF_CENTRE = 2
"""Cells from a body to its patch's centre: one of lag, and one of rounding to a parent's cell."""

OUTER_HALF, PATCH_HALF, WIND_HALF = 96, 48, 64
"""At the paper's resolution: an outer level, a following patch, and a level of the lone body."""

HILL_HALF = 160
"""A level that begins within `mesh.reach`. The shocks there set the force on the binary, and their
cells are cheap."""

PAPER_HALVES = (128, 192, 256, 320)
"""The paper's innermost levels: 25/6, 25/8 and 25/12 a_b wide, and I-HR's 125/96."""

WIND_DOMAIN = ((-2, 6), (-16, 16))
WIND_LEVELS = 7


def box_side(scene: Scene) -> float:
    """As asked for; the mesh rounds it up to whole cells."""
    return 10 * scene.disc.lambda_ if scene.mesh.box == "auto" else scene.mesh.box


def plan_binary_mesh(scene: Scene, orbit: KeplerOrbit, ring: float, height: float) -> MeshPlan:
    """`ring` is the largest evaluation radius, and `height` the disc's scale height."""
    extra, spacing = extra_levels(scene), finest_spacing(scene)
    shocked = scene.mesh.reach * max(scene.disc.lambda_, height) * (scene.mesh.layout != "fixed")
    if scene.mesh.layout == "fixed":
        following: list[int] = []
        paper = (*PAPER_HALVES[:3], *PAPER_HALVES[3:] * extra)
        fixed = [_packed(half * scene.resolution) for half in reversed(paper)]
        fixed[0] = max(fixed[0], _packed((orbit.reach + ring) / spacing + RING_MARGIN))
    else:
        nominal = _packed(PATCH_HALF * scene.resolution)
        following = _following_halves(orbit, ring, spacing, nominal, extra + 1)
        spacing *= 2 ** len(following)
        if following:
            centre = math.floor(orbit.reach / spacing + OFF_CENTRE / 2 + 1e-6)
            fixed = [_packed(centre + following[0] // 2 + NESTING_MARGIN)]
        else:
            surround = max(nominal / 2, ring / spacing + RING_MARGIN)
            fixed = [_packed(orbit.reach / spacing + surround)]
    root, fixed = _fill_box(scene, fixed, spacing, shocked)
    return _plan((-root, -root), (2 * root, 2 * root), spacing * 2 ** len(fixed), fixed, following)


def plan_wind_mesh(scene: Scene, ring: float) -> MeshPlan:
    """The paper's seven levels, or fewer where the root would leave them no room upstream."""
    (left, right), (_, top) = WIND_DOMAIN
    finest, nominal = finest_spacing(scene), _packed(WIND_HALF * scene.resolution)
    least = [max(nominal, _packed(ring / finest + RING_MARGIN))]
    while len(least) < WIND_LEVELS - 1 + extra_levels(scene):
        least.insert(0, max(_holding(least[0]), _packed(0.75 * nominal)))
    while True:
        spacing = finest * 2 ** len(least)
        upstream = _whole(-left / spacing)
        if not least or _holding(least[0]) <= upstream:
            break
        del least[0]
    halves = _widest(least, nominal, 2 * (upstream - NESTING_MARGIN), NESTING_MARGIN)
    width, half_height = 2 * _whole((right - left) / spacing / 2), _whole(top / spacing)
    return _plan((-upstream, -half_height), (width, 2 * half_height), spacing, halves, [])


def _following_halves(
    orbit: KeplerOrbit, ring: float, spacing: float, nominal: int, most: int
) -> list[int]:
    """The most levels of patches, coarsest first, that stay apart at pericentre."""
    least = [_packed(max(ring / spacing + RING_MARGIN + OFF_CENTRE, nominal / 2))]
    nested = NESTING_MARGIN + OFF_CENTRE * 3 // 2  # parent and child may both be off centre
    while len(least) < most:
        least.insert(0, _packed(max(least[0] / 2 + nested, nominal / 2)))
    while least:
        # The patches come closest when the pericentre lies along a diagonal.
        apart = orbit.pericentre / math.sqrt(2) / (spacing * 2 ** len(least))
        room = math.ceil(apart - OFF_CENTRE - 1e-6) - SIBLING_GAP
        if least[0] <= room:
            return _widest(least, nominal, room, nested)
        del least[0]
    return []


def _widest(least: list[int], nominal: int, room: int, margin: int) -> list[int]:
    """Nested levels, each grown from its least size towards `nominal` as far as there is room."""
    halves = []
    for half in least:
        halves.append(min(max(half, nominal), room // 4 * 4))
        room = 2 * (halves[-1] - margin)
    return halves


def _fill_box(
    scene: Scene, inner: list[int], spacing: float, shocked: float
) -> tuple[int, list[int]]:
    """The root's half-width and those of the fixed levels in it, coarsest first.

    `inner` are the finest fixed levels' least sizes, from the one of cell size `spacing` outwards.
    Those that begin within `shocked` are wide. The root is the coarsest level that keeps most of
    an outer level's cells.
    """
    box = box_side(scene)
    outer = _packed(OUTER_HALF * scene.resolution)
    halves = [max(inner[0], outer)]
    best = None
    for level in range(1, 4 * MAX_LEVELS):
        root = _whole(box / 2 / (spacing * 2**level))
        clear = min(root - NESTING_MARGIN, root * (1 - scene.boundary.damping_width))
        if halves[0] // 2 <= clear and (best is None or root >= 0.75 * outer):
            best = root, halves
        is_shocked = halves[0] * spacing * 2 ** (level - 1) < shocked
        wanted = _packed(HILL_HALF * scene.resolution) if is_shocked else outer
        halves = [max(_holding(halves[0]), wanted, *inner[level : level + 1]), *halves]
    if best is None:
        half = halves[-1] // 2
        needed = 4 * spacing * max(half + NESTING_MARGIN, half / (1 - scene.boundary.damping_width))
        raise KeyProblem(
            "mesh.box",
            f"A box of side {box:g} cannot hold the levels round the orbit inside its damping "
            f"zone. Set mesh.box to {math.ceil(needed + 4 * spacing)} or more.",
        )
    return best


def _plan(
    corner: tuple[int, int],
    shape: tuple[int, int],
    spacing: float,
    fixed: list[int],
    following: list[int],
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
    plan = MeshPlan((corner[0] * spacing, corner[1] * spacing), spacing, tuple(patches))
    if plan.levels > MAX_LEVELS or plan.cells > MAX_CELLS:
        raise KeyProblem(
            "mesh.cells_per_a",
            f"The mesh would have {plan.cells:,} cells on {plan.levels} levels; the limits are "
            f"{MAX_CELLS:,} and {MAX_LEVELS}. Lower mesh.cells_per_a, mesh.extra_levels, mesh.box "
            "or sink.eval_radii, or raise sink.radius.",
        )
    return plan


def _whole(cells: float) -> int:
    """Rounded up, but not for a mere rounding error."""
    return math.ceil(cells - 1e-9)


def _packed(half: float) -> int:
    return max(8, 4 * _whole(half / 4))


def _holding(child: int) -> int:
    return _packed(child // 2 + NESTING_MARGIN)
