"""All that is particular to a set-up, which a subclass of `Problem` says in one file."""

import math
from abc import ABCMeta
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from bbh.scenes.keys import MAX_TEXT, Key, Value, find_key
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.planner import plan_nested
from bbh.scenes.settings import (
    LIVE_KEYS,
    QUALITIES,
    SHARED_KEYS,
    SHARED_SECTIONS,
    SINK_KEYS,
    Settings,
    dotted,
)
from bbh.scenes.setup import (
    Body,
    Boundaries,
    Cells,
    Fields,
    Floats,
    Frame,
    Gas,
    Live,
    Motion,
    SteadyMotion,
    Zoom,
    fields_at,
)
from bbh.scenes.sinks import finest_spacing, make_bodies
from bbh.scenes.sources import SHARED_TERMS
from bbh.scenes.units import Quantity, Units

Curves = dict[str, Floats]

FORCE_PARTS = {"acc": "accretion", "pres": "pressure", "grav": "gravity", "visc": "viscous"}
BODY_QUANTITIES = {
    "mdot": Quantity("ṁ", symbol=r"\dot m"),
    "force": Quantity("force along x", symbol="F_x"),
    "force_y": Quantity("force along y", symbol="F_y"),
}
GAS_QUANTITIES = {"kinetic_energy": Quantity("kinetic energy"), "mass": Quantity("mass")}

PROBLEMS: dict[str, type["Problem"]] = {}
"""Every subclass with a `kind` of its own that this process has seen."""


class ConvergencePlan(NamedTuple):
    """For `bbh converge`: the first box's side, a warm start's transient, and defaults for keys."""

    box: float
    warm_orbits: int
    window_orbits: int
    keys: Mapping[str, Value]


class ProblemType(Protocol):
    """What makes a scene's problem: a subclass of `Problem`, or a run's record of one."""

    @property
    def kind(self) -> str: ...

    @property
    def finest_cells(self) -> float: ...

    def schema(self) -> Mapping[str, Key]: ...

    def __call__(self, scene: Settings) -> "Problem": ...


class ProblemMeta(ABCMeta):
    """Lets `pickle` find a subclass whose file was run, and so cannot be imported."""


class Problem(metaclass=ProblemMeta):
    """A set-up, in units where G = 1. Subclass it, give it a `kind`, and write `mesh`.

    Every other method has a default: gas of density 1 and sound speed 1 at rest, with open sides
    and no bodies. They read their keys from `self.scene`.
    """

    kind: ClassVar[str] = ""
    """Its name in a scene."""
    keys: ClassVar[Sequence[Key]] = ()
    """Its own, beside those that all problems share."""
    defaults: ClassVar[Mapping[str, Value]] = {}
    """For shared keys, where they should differ."""
    finest_cells: ClassVar[float] = 256.0
    """In a unit of length at paper quality. Standard quality has half, and a preview a quarter."""
    units: ClassVar[Units] = Units()
    quantities: ClassVar[Mapping[str, Quantity]] = {}
    """Its own results, by the names that `measure` or `curves` give."""
    figures: ClassVar[Sequence[str]] = ("density", "series", "spectrum", "trends")
    force_sums: ClassVar[Sequence[str]] = ("force",)
    """What `curves` is handed of the forces on the bodies: "force", "torque" or "power"."""

    def __init__(self, scene: Settings) -> None:
        self.scene = scene

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            PROBLEMS[cls.kind] = cls

    def mesh(self) -> MeshPlan:
        """The grids, as from `self.nested`."""
        raise NotImplementedError("it needs a method mesh(), such as `return self.nested(4, 4)`")

    def sound_speed(self) -> float:
        """Of the undisturbed gas, and of all isothermal gas."""
        return 1.0

    def frame(self) -> Frame:
        """How the box turns, and how the undisturbed gas moves in it."""
        return Frame()

    def boundaries(self) -> Boundaries:
        """The sides, and the zone along them that damps waves."""
        return Boundaries()

    def masses(self) -> Sequence[float]:
        """Of up to two bodies, each a sink. They bring the keys `sink.*` and `binary.live`."""
        return ()

    def motion(self) -> Motion:
        """A `KeplerOrbit` for two bodies, or a `SteadyMotion`; by default one rests at (0, 0)."""
        return SteadyMotion(((0.0, 0.0),) * len(self.masses()))

    def initial(self, x: Floats, y: Floats) -> Fields:
        """Density, x and y velocity and pressure at the start; arrays or numbers.

        In 3D it may take `z` too, and give the z velocity before the pressure.
        """
        return self.frame().background(self.gas(), x)

    def far(self, x: Floats, y: Floats) -> Fields:
        """The same for the gas that an inflow side brings and the damping zone restores."""
        return self.initial(x, y)

    def measure(self, gas: Cells) -> Mapping[str, float]:
        """Numbers from the gas as it is at the end of each row, which join the series."""
        return {}

    def curves(self, measured: Curves) -> Curves:
        """What is averaged and plotted. `measured` has `t` and the rows of one estimator.

        Its `mdot` is (row, body). `force_acc` and the other parts are (row, body, xy).
        """
        if not self.bodies:
            return measured
        forces = {f"force_{part}": measured[f"force_{part}"].sum(axis=1) for part in FORCE_PARTS}
        total = sum(forces.values(), 0 * forces["force_acc"])
        totals = {name: measured[name].sum(axis=1) for name in ("mdot", "mdot_removed")}
        along_x = {name: force[:, 0] for name, force in (forces | {"force": total}).items()}
        own = {name: measured[name] for name in self.measured}
        return own | totals | along_x | {"force_y": total[:, 1]}

    def zooms(self) -> Mapping[str, Zoom]:
        """Three named views for pictures, each closer than the last and than the whole box."""
        half = min(self.mesh().size) / 2
        return {"half": Zoom(half / 2), "quarter": Zoom(half / 4), "eighth": Zoom(half / 8)}

    def nested(self, width: float, height: float, levels: int = 1) -> MeshPlan:
        """A box round the origin, and levels in it that are each half as wide as the last."""
        self._nested_height = height
        return plan_nested(width, height, levels, finest_spacing(self.scene))

    # What follows serves the rest of bbh, and is not public.

    is_normalised: ClassVar[bool] = False
    """Whether its `Scales` are `sound_speed` and otherwise 1, and so need not be measured."""

    has_3d: ClassVar[bool] = True

    energy_unit: ClassVar[str] = ""
    """Of a specific energy."""

    _nested_height: float | None = None

    @classmethod
    @cache
    def schema(cls) -> Mapping[str, Key]:
        """Every key by its dotted name, in the order of a scene file."""
        has_bodies = cls.masses is not Problem.masses
        of_bodies = (*SINK_KEYS, *LIVE_KEYS * (not cls.is_normalised)) * has_bodies
        keys = {key.name: key for key in (*SHARED_KEYS, *of_bodies, *cls.keys)}
        defaults: dict[str, object] = {"mesh.cells_per_a": QUALITIES["standard"] * cls.finest_cells}
        defaults |= {find_key(name, keys): value for name, value in dotted(cls.defaults)}
        if not cls.is_normalised:  # any unit of time that the files' names can resolve
            defaults.setdefault("name", cls.kind[:MAX_TEXT])
            for name, key in keys.items():
                if "{time}" in key.unit or "{rate}" in key.unit:
                    keys[name] = replace(key, low=min(key.low, 1e-7), high=1e12)
        for name, value in (defaults | {"kind": cls.kind}).items():
            keys[name] = replace(keys[name], default=keys[name].read(value))
        order = {section: place for place, section in enumerate(SHARED_SECTIONS, 2)} | {"": 0}
        return {
            key.name: replace(key, unit=key.unit.format(**cls.units._asdict()).strip("² "))
            for key in sorted(keys.values(), key=lambda key: order.get(key.section, 1))
        }

    def gas(self) -> Gas:
        keys = self.scene.gas
        return Gas(keys.gamma, float(self.sound_speed()), keys.eos == "isothermal", keys.viscosity)

    def live_bodies(self) -> Live | None:
        """The gas weighs what its density says."""
        if not (self.scene.is_live and self.bodies):
            return None
        keys = self.scene.binary
        return Live(keys.release, 1.0, keys.retention, keys.collision, endings=("collided",))

    @cached_property
    def orbit(self) -> KeplerOrbit | None:
        return motion if isinstance(motion := self.motion(), KeplerOrbit) else None

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        closest = self.orbit.pericentre if self.orbit else math.inf  # live ones may come closer
        masses = [float(mass) for mass in self.masses()]
        return make_bodies(self.scene, masses, closest) if masses else ()

    def measurements(self, gas: Cells) -> dict[str, float]:
        """`measure`, and two totals for a problem with no bodies, which has no other results."""
        if not hasattr(numbers := self.measure(gas), "items"):
            raise TypeError(f"measure() must return a dictionary of numbers, not {numbers!r}")
        found = {name: float(value) for name, value in numbers.items()}
        if not self.bodies:
            speed_squared = gas.vx**2 + gas.vy**2 + gas.vz**2
            found["kinetic_energy"] = float(gas.total(gas.density * speed_squared / 2))
            found["mass"] = float(gas.total(gas.density))
        return found

    def initial_cells(self) -> Cells:
        """The root grid at the start, or one layer of it, on which `measure` is tried."""
        mesh, places = self.mesh(), self.motion().at(np.zeros(1)).position[0]
        x, y = (centres.ravel() for centres in mesh.cell_centres(0, (0, 0))[:2])
        centres = (x, y, 0 * x + mesh.root_spacing / 2)[: self.scene.dimensions]
        return Cells.of(0.0, places, centres, 0 * x + 1, fields_at(self.initial, *centres))

    @cached_property
    def measured(self) -> tuple[str, ...]:
        """The names of the series' columns that come from `measurements`."""
        if self.bodies and type(self).measure is Problem.measure:
            return ()
        return tuple(self.measurements(self.initial_cells()))

    @cached_property
    def results(self) -> Mapping[str, Quantity]:
        """All that is reported, in order. The built-in problems list theirs in full."""
        if self.is_normalised:
            return self.quantities
        usual = BODY_QUANTITIES if self.bodies else GAS_QUANTITIES
        unnamed = {name: Quantity(name) for name in self.measured if name not in usual}
        return self.quantities | unnamed | usual | self.quantities  # type: ignore[operator]

    @property
    def headline(self) -> Sequence[str]:
        """The results of short tables. A run has settled when the first and the last have."""
        return list(self.results)[:3]

    @property
    def plotted(self) -> Sequence[tuple[str, str]]:
        """Pairs of curves to watch against time."""
        first, second, *_ = (q.curve or name for name, q in self.results.items())
        return [(first, second)]

    @property
    def trends(self) -> tuple[str, Sequence[str]]:
        """The first word of the files that compare runs, and the results in them."""
        return f"{self.kind}-trend", self.headline

    def sources(self) -> dict[str, float]:
        """The source terms that are on, each with its key's value."""
        values = {name: self.scene.value(term.key.name) for name, term in SHARED_TERMS.items()}
        values["cooling"] *= self.scene.gas.eos != "isothermal"
        return {name: value for name, value in values.items() if value}

    def convergence_plan(self) -> ConvergencePlan | None:
        """None if it has no ℓ0 and no `mesh.box`."""
        return None

    def require_code(self) -> None:
        """Refuses a new run or simulation of a problem that a run stored only in part."""

    def implied_values(self, given_in: Mapping[str, int]) -> dict[str, Value]:
        """Keys that follow from others. `given_in` numbers the file or override that set each."""
        return {}

    def resolved(self) -> dict[str, Any]:
        """The values of its own keys that are "auto"."""
        return {}

    def derived(self) -> dict[str, str]:
        """What follows from its keys, for `bbh show`."""
        return {}

    def analytic_mdot(self) -> dict[str, float]:
        """What theories expect, by name."""
        return {}
