"""What the solver hands to the run folder, and what readers get back."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan
from bbh.scenes.setup import BodyStates

Floats = NDArray[np.float64]

ESTIMATORS = ("paper", "comoving")
"""Mass crosses a ring at the gas's velocity in the box, or relative to the moving ring."""

BUDGET_TERMS = ("change", "sinks", "gravity", "edges", "damping", "frame", "floors")
"""How fast the gas's total changes, and then what each cause gives it. Each is measured apart."""

FORMAT_1_COLUMNS: dict[str, tuple[str, ...]] = {
    "mdot": ("estimator", "radius", "body"),
    "mdot_over_r": ("estimator", "radius"),
    "force_acc": ("estimator", "radius", "body", "xy"),
    "torque_acc": ("estimator", "radius"),
    "power_acc": ("estimator", "radius"),
    "force_pres": ("radius", "body", "xy"),
    "torque_pres": ("radius",),
    "power_pres": ("radius",),
    "force_grav": ("radius", "body", "xy"),
    "torque_grav": ("radius",),
    "power_grav": ("radius",),
    "force_visc": ("radius", "body", "xy"),
    "torque_visc": ("radius",),
    "power_visc": ("radius",),
    "mdot_removed": ("body",),
    "spin_torque": ("body",),
}
"""All that a run of format 1 records, also after a resume."""

COLUMN_AXES = FORMAT_1_COLUMNS | {
    "mdot_removed_over_r": (),
    "force_sink": ("body", "xy"),
    "torque_sink": (),
    "power_sink": (),
    "force_pull": ("body", "xy"),
    "torque_pull": (),
    "power_pull": (),
    "mass_budget": ("term",),
    "momentum_budget": ("term", "xy"),
}
"""What is measured on every step. A series adds a leading axis of rows, and `t` and `dt`.

A force is F_i = m_i f_i. A torque is Σ r_i × F_i = μ_b r_b × (f_1 − f_2), without the paper's
μ̇_b ℓ_b term. A power is Σ v_i · F_i = μ_b ṙ_b · (f_1 − f_2). `mdot_over_r` is ṁ_b / r_b.

The conserved estimator has `mdot_removed`, the momentum that a `sink` takes in its body's frame,
and the reaction to the `pull` on all the gas.
"""

BODY_COLUMNS = {
    "body_mass": ("body",),
    "body_position": ("body", "xy"),
    "body_velocity": ("body", "xy"),
}
"""Live bodies at each row's end, in the order of `BodyStates`."""

LIVE_COLUMNS = BODY_COLUMNS | {
    "passage_time": (),
    "passage_distance": (),
    "force_ambient": ("body", "xy"),
}
"""What a run with live bodies adds.

The passage is the first minimum of the separation within the row; both are 0 if there is none.
`force_ambient` is the part of `force_pull` that is the undisturbed gas's, which they do not feel.
"""


def axes_of(columns: Collection[str]) -> dict[str, tuple[str, ...]]:
    """A user's own column has none, and may share a name with one of a live run."""
    known = COLUMN_AXES | LIVE_COLUMNS if "force_ambient" in columns else COLUMN_AXES
    return {name: known.get(name, ()) for name in columns}


Rows = NDArray[np.void]
"""A structured array with one field for each column."""


@dataclass(frozen=True)
class PatchData:
    """One patch without its ghosts; cells under a finer patch hold its mean."""

    level: int
    parent: int | None
    corner: tuple[int, int]
    """In this level's cells from the domain's lower left."""
    origin: tuple[float, float]
    """The position of the patch's lower left corner."""
    spacing: float
    fields: NDArray[np.floating]
    """(4, ny, nx): density, x and y velocity, pressure. In 3D it is (5, nz, ny, nx), from the
    midplane up, with the z velocity before the pressure."""

    @property
    def layers(self) -> int:
        return self.fields.shape[1] if self.fields.ndim == 4 else 0


class Gains(NamedTuple):
    """The rates at which the gas loses mass and momentum to each body, in the bodies' units."""

    mass: Floats
    momentum: Floats


@dataclass(frozen=True)
class LiveState:
    bodies: BodyStates
    gains: Gains
    """Of the last root step, with which the next is predicted."""
    max_step: float = math.inf
    """The longest root step for which that prediction is good enough."""
    closest: float = math.inf
    """The distance of the closest passage so far."""


@dataclass(frozen=True)
class SolverState:
    """All that the solver needs to go on bit for bit, whatever the lanes or the back end."""

    time: float
    corners: NDArray[np.int64]
    """(patch, 2)"""
    conserved: tuple[NDArray[np.floating], ...]
    """For each patch (4, ny, nx): density, x and y momentum, total energy. In 3D it is
    (5, nz, ny, nx), and all are divided by the layer's undisturbed density."""
    signal_speeds: Floats
    """(level,) from which the next step is chosen."""
    counts: dict[str, int] = field(default_factory=dict)
    """Running totals: steps, cell-steps, redone steps, floors and fixes."""
    mesh: MeshPlan | None = None
    """The one that holds the gas now, if the run regrids."""
    live: LiveState | None = None


@dataclass(frozen=True)
class MapLevel:
    """A square map centred on the origin, in the frame that keeps the first body on +x."""

    half_width: float
    density: Floats
    """(n, n), y first; each map covers its whole square, and the finest one present counts."""
    torque_density: Floats
    """The gravitational torque on the bodies per area of gas, outside the headline rings."""


@dataclass(frozen=True)
class Maps:
    """Maps averaged over `window`, the coarsest first."""

    window: tuple[float, float]
    levels: list[MapLevel]


@dataclass(frozen=True)
class Instant:
    """The whole flow at one time."""

    time: float
    patches: list[PatchData]
    """Always 2D: in a 3D run, the midplane."""
    bodies: BodyStates | None = None
    """If they are live. Otherwise the run's `Motion` says where they are."""
    planes: Mapping[str, list[PatchData]] = field(default_factory=dict)
    """A 3D run's other 2D views: "xz", "yz" and "column". See `planes.py`."""
    volume: list[PatchData] | None = None
    """A 3D run's whole patches, which its snapshots have and its frames do not."""


Series = dict[str, Floats]
"""Columns by name. A row is the mean over the interval of length `dt` that ends at `t`."""
