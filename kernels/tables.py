"""The tables through which the host tells the kernels what to do. Imports no Taichi.

Physical values and the mesh arrive at run time, so one compiled kernel serves every scene.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from bbh.scenes.mesh import GHOSTS as GHOSTS

MAX_BODIES = 2
RESTRICTED = 5
"""How deep under a patch its parent is kept current: the reach of a step, and of one shift."""
DENSITY_FLOOR = 1e-6
"""As a share of the problem's own density. It is also what a sink leaves behind; the paper's 1e-20
would underflow in f32 products."""


@dataclass(frozen=True)
class Build:
    """All that is fixed when the kernels are compiled."""

    lanes: int
    precision: str
    gpu: bool
    integrator: str
    reconstruction: str
    riemann: str
    isothermal: bool
    viscous: bool
    sources: tuple[str, ...] = ()
    emulated: bool = False
    """Whether the GPU is software on the CPU."""

    @property
    def is_split(self) -> bool:
        return self.integrator == "split"

    @property
    def reach(self) -> int:
        """How many cells to each side the reconstruction reads."""
        return 2 if self.reconstruction == "ppm" else 1

    @property
    def rows_kept(self) -> tuple[int, ...]:
        """A CPU keeps only this many rows of each `Scratch`, which so stay in its cache."""
        if self.is_split:
            return 0, 0, 0, 5, 1, 5, 1, 3, 1, 5, 1, 2, 1, 2
        return 3, 2, 2, 5, 5, 5, 3, 3, 5, 0, 1, 2, 1, 2


class Plane(IntEnum):
    """The copies of a patch's conserved variables. A step reads one and writes the other."""

    EVEN = 0
    ODD = 1
    SAVED = 2
    """The start of the stride, in case it has to be redone."""
    GHOST_RATE = 3
    """How fast the ghost cells change during the parent's step."""
    FAR = 4
    """The gas that flows in at a side, and towards which the damping zone relaxes."""
    DAMPING_RATE = 5


class Scratch(IntEnum):
    """What a step keeps between its phases."""

    PRIMITIVE = 0
    FIRST_X = 1
    FIRST_Y = 2
    HALF = 3
    PULL = 4
    """The acceleration in x and y, the density that pulls on the bodies, and its x."""
    MARKS = 5
    """See `Mark`."""
    FLUX_X = 6
    FLUX_Y = 7
    SPEEDS = 8
    """See `Speed`."""
    BETWEEN = 9
    """The conserved variables between the two sweeps of a split step."""
    EDGE_X = 10
    EDGE_Y = 11
    """Each cell's value at its high edge. The one at its low edge waits in the flux's place."""
    FACE_X = 12
    FACE_Y = 13
    """PPM's value at each cell's high face, which the next cell shares."""


GPU_SCRATCHES = Scratch.EDGE_X
"""A GPU keeps only those from `HALF` up to here, and finds the rest again. Its tallies follow."""


class Mark(IntEnum):
    """Whether a cell's update failed, for a split step along each axis; and the cell's role."""

    FAILED = 0
    ROLE = 2


class Speed(IntEnum):
    """The sound speed at the step's start and middle, and `face_flux`'s bound across each axis."""

    START = 0
    MIDDLE = 1
    BOUND_X = 2
    BOUND_Y = 3


class Task(IntEnum):
    STEP = 0
    BODIES = 1
    SIDES = 2
    ENDS = 3
    DAMP = 4
    FILL = 5
    MERGE = 6
    SHIFT = 7
    COPY = 8
    COUNT_BEFORE = 9
    COUNT_AFTER = 10
    SOURCES = 11


class Side(IntEnum):
    OPEN = 0
    INFLOW = 1
    PERIODIC = 2


class Sink(IntEnum):
    ABSORBING = 0
    GRADUAL = 1
    TORQUE_FREE = 2


class PatchRow(NamedTuple):
    """Places in memory count quads: four packs, one for each variable."""

    level: int
    nx: int
    ny: int
    pitch: int
    """Packs in a row, ghosts included."""
    parent: int
    first_child: int
    children: int
    is_fixed: int
    bodies: int
    """A bit for each body whose sink and rings lie on this patch."""
    planes: int
    scratch: int
    """On a CPU all patches share it, and each thread has its own part."""
    fine_fluxes: int
    coarse_fluxes: int
    """What crossed this patch's edge, by its own account and by its parent's."""
    slot: int
    """The first of its rows in the ledger; to a CPU's kernels, that of the band at work."""


class Order(NamedTuple):
    """One task for all patches of a level. Times are indices into the stride's moments."""

    task: int
    first_patch: int
    patches: int
    bands: int
    """Each patch is cut into this many bands of rows, which threads share."""
    steps: int = 1
    """The task's time step is the stride divided by this."""
    source: int = 0
    target: int = 0
    parent_source: int = 0
    parent_target: int = 0
    middle: int = 0
    end: int = 0
    centred: int = 0
    """The moment on which this level's patches are centred; likewise the next three."""
    parent_centred: int = 0
    child_centred: int = 0
    was_centred: int = 0
    first_axis: int = 0
    claimed: int = 0
    done: int = 0
    """Threads mark here the bands that they have taken, and count those finished."""


class Physics(NamedTuple):
    """The head of the table of reals. Then come bodies, radii, source terms' values and moments."""

    stride: float
    rounding_phase: float
    far_windows: int
    """Where the first `FarWindow` is. These three change with each stride."""
    density_floor: float
    gamma: float
    sound_squared: float
    """Of all isothermal gas; else of the coldest undisturbed gas."""
    viscosity: float
    omega: float
    shear_rate: float
    wind_x: float
    wind_y: float
    root_spacing: float
    origin_x: float
    origin_y: float
    """The root's cell corner nearest (0, 0). Patch corners count from it, to spare f32."""
    sink_rate: float
    sink: int
    is_gaussian: int
    left: int
    right: int
    bottom: int
    top: int
    bodies: int
    radii: int
    sectors: int
    """The parts into which the work round a body is cut."""
    moments: int
    moment_size: int
    thread_scratch_size: int
    body_slots: int


class BodyRow(NamedTuple):
    mass: float
    softening: float
    sink_radius: float
    cut_radius: float
    """The estimators with rings leave out the pull of the gas inside this."""


class Place(NamedTuple):
    """A body at one moment. A moment holds each body's place, then each patch's corner."""

    x: float
    y: float
    vx: float
    vy: float
    orbital_vx: float
    orbital_vy: float
    inverse_separation: float


class FarWindow(NamedTuple):
    """The far flow's primitives over all the cells that a following patch reaches in a stride."""

    start: int
    """Of its values in the table of reals, which are in the order (row, variable, column)."""
    left: int
    bottom: int
    width: int


BODIES_START = len(Physics._fields)
RADII_START = BODIES_START + MAX_BODIES * len(BodyRow._fields)
CORNERS_START = MAX_BODIES * len(Place._fields)


class Tally(IntEnum):
    """A patch's rows of the ledger: sums over its cells and the stride, of four columns each.

    Those that act on the gas hold its gain of mass and of momentum in x and y.
    """

    PULL = 0
    """For each body, the reaction to its pull: x, y, the torque and the power."""
    PULL_INSIDE = PULL + MAX_BODIES
    BEFORE = PULL_INSIDE + MAX_BODIES
    AFTER = BEFORE + 1
    """What the gas held at the stride's start and end."""
    EDGES = BEFORE + 2
    DAMPING = BEFORE + 3
    FRAME = BEFORE + 4
    FLOORS = BEFORE + 5
    SIGNAL_SPEED = BEFORE + 6
    """A maximum, not a sum."""


TALLIES = Tally.SIGNAL_SPEED + 1
LEDGER_WIDTH = 4 * TALLIES


class Column(IntEnum):
    """A ring's or a sink's rows of the ledger: integrals over the stride.

    Masses come by both estimators. A force takes four: x, y, its torque and its power.
    """

    MASS = 0
    MASS_OVER_R = 2
    ACCRETION = 4
    PRESSURE = 12
    GRAVITY = 16
    VISCOUS = 20
    SPIN = 24
    CARRIED = 25
    """The mass that a sink takes times its velocity, in x and y."""
    FLOORS = 27
    """The mass and momentum given to the empty cells that a sink uncovers."""


class Event(IntEnum):
    """Rare events, counted in the ledger's first row."""

    FIRST_ORDER = 0
    FLOOR = 1
    EMPTY = 2
    NOT_FINITE = 3
