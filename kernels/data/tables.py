"""The tables through which the host tells the kernels what to do. Imports no Taichi.

Physical values and the mesh arrive at run time, so one compiled kernel serves every scene.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias, get_args

from bbh.scenes.mesh import GHOSTS as GHOSTS

PLANE = range(2)
"""The axes of the midplane, in which the bodies move and the patches follow them."""
Z = 2
MAX_BODIES = 2
RESTRICTED_DEPTH = 5
"""How deep under a patch its parent is kept current: the reach of a step, and of one shift."""
DENSITY_FLOOR = 1e-6
"""As a share of the problem's own density. It is also what a sink leaves behind; the paper's 1e-20
would underflow in f32 products."""

IntVector: TypeAlias = tuple[int, int]
RealVector: TypeAlias = tuple[float, float]


def width(table: Any) -> int:
    """How many numbers a row of one of the tables below holds."""
    return sum(len(get_args(hint)) or 1 for hint in table.__annotations__.values())


def flat(row: tuple[Any, ...]) -> list[Any]:
    return [number for field in row for number in (field if isinstance(field, tuple) else [field])]


class Buffer(IntEnum):
    """The copies of a patch's conserved variables. A step reads one and writes the other."""

    EVEN = 0
    ODD = 1
    SAVED = 2
    """The start of the root step, in case it has to be redone."""
    GHOST_RATE = 3
    """How fast the ghost cells change during the parent's step."""
    FAR = 4
    """The gas that flows in at a side, and towards which the damping zone relaxes."""
    DAMPING_RATE = 5
    SWEPT = 6
    """In 3D, the gas between the sweep along z and those along x and y."""
    DIFFUSED = 7
    """The gas after viscosity's first half step. It and the rest are for that only."""
    VISCOUS_RATE = 8
    """Viscosity's part of the ghost cells' change, which `GHOST_RATE` then leaves out."""
    START_VELOCITY = 9
    """Whether a cell diffuses, and its velocity before a viscous step."""
    MEAN_VELOCITY = 10
    """Two buffers, which the stages of a viscous step write in turn."""


class Scratch(IntEnum):
    """What a step keeps between its phases. Some have one entry for each axis."""

    START = 0
    """The primitive variables at the start of van Leer's step, or of a GPU's sweep along y."""
    FIRST_ORDER_FLUX = 1
    PRIMITIVE = FIRST_ORDER_FLUX + 2
    """Those that are reconstructed: at the middle of van Leer's step, or the start of a sweep."""
    ACCELERATION = PRIMITIVE + 1
    """Along each axis; then the density that pulls on the bodies, and its x."""
    FLAGS = PRIMITIVE + 2
    """Whether a cell's update failed, along each axis; then its cell mask."""
    FLUX = PRIMITIVE + 3
    SPEEDS = FLUX + 3
    """See `Speed`."""
    SWEPT = SPEEDS + 1
    """The conserved variables between the sweeps along x and y."""
    HIGH_STATE = SPEEDS + 2
    """Each cell's interface state at its high face. The low one waits in the flux's place."""
    PPM_FACE = HIGH_STATE + 3
    """PPM's value at each cell's high face, which the next cell shares."""
    END = PPM_FACE + 3


class Speed(IntEnum):
    """The sound speed at the step's start and middle, and each axis's bound on wave speeds."""

    START = 0
    MIDDLE = 1
    WAVE_BOUND = 2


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
    dimensions: int = 2

    @property
    def axes(self) -> range:
        return range(self.dimensions)

    @property
    def is_3d(self) -> bool:
        return self.dimensions == 3

    @property
    def variables(self) -> int:
        return 1 + self.dimensions + (not self.isothermal)

    @property
    def is_split(self) -> bool:
        return self.integrator == "split"

    @property
    def splits_viscosity(self) -> bool:
        """Van Leer's step has the stress in its own fluxes."""
        return self.viscous and self.is_split

    @property
    def buffers(self) -> int:
        return Buffer.MEAN_VELOCITY + 2 if self.splits_viscosity else Buffer.SWEPT + self.is_3d

    @property
    def stencil(self) -> int:
        """How many cells to each side the reconstruction reads."""
        return 2 if self.reconstruction == "ppm" else 1

    def scratch_variables(self, scratch: int) -> int:
        extra: dict[int, int] = {Scratch.ACCELERATION: 2, Scratch.FLAGS: 1, Scratch.SPEEDS: 2}
        return self.dimensions + extra[scratch] if scratch in extra else self.variables

    def scratch_size(self, scratch: int) -> int:
        """A CPU keeps this many rows, in its cache. A GPU keeps a whole patch, or recomputes."""
        if not self.is_3d and scratch - Z in (Scratch.FLUX, Scratch.HIGH_STATE, Scratch.PPM_FACE):
            return 0
        if self.gpu:
            is_for_y = self.is_split and scratch == Scratch.START
            return is_for_y or Scratch.PRIMITIVE <= scratch < Scratch.HIGH_STATE
        # In the order of `Scratch`: the rows between the phase that writes it and its last reader.
        if self.is_split:
            return (0, 0, 0, 5, 1, 5, 1, 3, 3, 1, 5, 1, 2, 2, 1, 2, 2)[scratch]
        return (3, 2, 2, 5, 5, 5, 3, 3, 0, 5, 0, 1, 2, 0, 1, 2, 0)[scratch]

    def scratch_start(self, scratch: int) -> int:
        return sum(self.scratch_size(k) * self.scratch_variables(k) for k in range(scratch))


class TaskKind(IntEnum):
    HYDRO = 0
    """A step in 2D. In 3D, its sweeps along x and y in each layer."""
    Z_SWEEP = 1
    VISCOSITY = 2
    ACCRETE_AND_MEASURE = 3
    DAMP = 4
    SOURCES = 5
    FILL_GHOSTS = 6
    RESTRICT_AND_REFLUX = 7
    REFLUX_VISCOSITY = 8
    SHIFT = 9
    COPY = 10
    TOTAL_BEFORE = 11
    TOTAL_AFTER = 12
    X_BOUNDARY = 13
    Y_BOUNDARY = 14


class Side(IntEnum):
    OPEN = 0
    INFLOW = 1
    PERIODIC = 2


class Sink(IntEnum):
    ABSORBING = 0
    GRADUAL = 1
    TORQUE_FREE = 2


class PatchRow(NamedTuple):
    level: int
    shape: IntVector
    pitch: int
    """Packs in a row, ghosts included."""
    parent: int
    first_child: int
    children: int
    is_fixed: int
    bodies: int
    """A bit for each body whose sink and rings lie on this patch."""
    buffer_start: int
    """This and the next three are indices into the array of gas."""
    scratch_start: int
    """On a CPU all patches share it, and each thread has its own part."""
    fine_register: int
    coarse_register: int
    """The fluxes through this patch's edge, as it found them and as its parent did."""
    sum_row: int
    """The first of its rows in the table of sums."""
    layers: int
    reaches_top: int
    layer_start: int
    """In 3D: where its first `Layer`, that of the lowest ghosts, is in the table of reals."""


class Layer(NamedTuple):
    """The undisturbed density, by which the gas is divided. So it weights volumes and areas."""

    weight: float
    low_area: float
    high_area: float
    """At the layer's two faces, over its `weight`."""


class Task(NamedTuple):
    """One operation on all patches of a level. Times are indices into the substep times."""

    kind: int
    first_patch: int
    patches: int
    bands: int
    """Each patch is cut into this many bands of rows, which threads share."""
    steps: int = 1
    """The task's time step is the root step divided by this."""
    source: int = 0
    target: int = 0
    parent_source: int = 0
    parent_target: int = 0
    start: int = 0
    """Each of the five is a `Buffer`. `start` holds the gas before the first sweep of a step."""
    time: int = 0
    """At which the bodies are taken to be."""
    centred: int = 0
    """The substep time whose body positions centre the patches; likewise the next three."""
    parent_centred: int = 0
    child_centred: int = 0
    was_centred: int = 0
    first_axis: int = 0
    """0 for sweeps along x, y and any z, and 1 for the reverse. It is also the body that accretes
    first, so that overlapping sinks take turns."""
    stage: int = 0
    stages: int = 0
    """Of a viscous step."""
    claimed: int = 0
    done: int = 0
    """Threads mark here the bands that they have taken, and count those finished."""


class Parameters(NamedTuple):
    """The head of the table of reals. Then come bodies, radii, layers, source terms and times."""

    root_step: float
    rounding_phase: float
    """From 0 to 1: the threshold of stochastic rounding at the step's start."""
    far_windows: int
    """Where the first `FarWindow` is. These three change with each root step."""
    density_floor: float
    gamma: float
    sound_squared: float
    """Of all isothermal gas; else of the coldest undisturbed gas."""
    viscosity: float
    omega: float
    shear_rate: float
    wind: RealVector
    root_spacing: float
    origin: RealVector
    """The root's cell corner nearest (0, 0). Patch corners count from it, to spare f32."""
    sink_rate: float
    sink: int
    is_gaussian: int
    low_sides: IntVector
    high_sides: IntVector
    top_side: int
    ambient_temperature: float
    """P/ρ of a stratified atmosphere at rest."""
    bodies: int
    radii: int
    sectors: int
    """The parts into which the work round a body is cut."""
    times_start: int
    time_size: int
    """A substep time holds a `BodyState` for each body, then each patch's corner."""
    thread_scratch_size: int
    body_sum_row: int


class BodyRow(NamedTuple):
    mass: float
    softening: float
    sink_radius: float
    ring_radius: float
    """Of the first ring, inside which the estimators with rings leave out the gas's pull."""


class BodyState(NamedTuple):
    position: RealVector
    velocity: RealVector
    orbital_velocity: RealVector
    inverse_separation: float


class FarWindow(NamedTuple):
    """The far flow's primitives over all cells that a following patch reaches in a root step."""

    start: int
    """Of its values in the table of reals, in the order ([layer,] row, variable, column)."""
    corner: IntVector
    width: int
    rows: int


BODIES_START = width(Parameters)
RADII_START = BODIES_START + MAX_BODIES * width(BodyRow)
CORNERS_START = MAX_BODIES * width(BodyState)


class Reduction(IntEnum):
    """Sums over a patch's cells and the root step, each of `REDUCTION_WIDTH` columns.

    Those that act on the gas hold its gain of mass and of momentum along x and y.
    """

    GRAVITY = 0
    """For each body, the gas's pull on it: the impulse, its torque and its work."""
    GRAVITY_INSIDE_RING = GRAVITY + MAX_BODIES
    BEFORE = GRAVITY_INSIDE_RING + MAX_BODIES
    AFTER = BEFORE + 1
    """What the gas held at the root step's start and end."""
    EDGES = BEFORE + 2
    DAMPING = BEFORE + 3
    FRAME = BEFORE + 4
    FLOORS = BEFORE + 5
    SIGNAL_SPEED = BEFORE + 6
    """A maximum, not a sum."""


REDUCTIONS, REDUCTION_WIDTH = Reduction.SIGNAL_SPEED + 1, 4
SUMS_WIDTH = REDUCTIONS * REDUCTION_WIDTH


class BodySum(IntEnum):
    """The columns of a ring's or a sink's row of sums, which are integrals over the root step.

    Masses and the accretion force come by both estimators. A force is as in `Reduction.GRAVITY`.
    """

    MASS = 0
    MASS_OVER_R = 2
    ACCRETION = 4
    PRESSURE = ACCRETION + 2 * REDUCTION_WIDTH
    GRAVITY = PRESSURE + REDUCTION_WIDTH
    VISCOUS = GRAVITY + REDUCTION_WIDTH
    SPIN = VISCOUS + REDUCTION_WIDTH
    ADVECTED = SPIN + 1
    """The mass that a sink takes times its body's velocity."""
    FLOORS = ADVECTED + len(PLANE)
    """The mass and momentum given to the empty cells that a sink uncovers."""


class Event(IntEnum):
    """Rare events, counted in the first row of sums."""

    FIRST_ORDER = 0
    FLOOR = 1
    EMPTY = 2
    NOT_FINITE = 3
