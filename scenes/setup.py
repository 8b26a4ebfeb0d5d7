"""A problem as plain numbers and flows: gas, a frame, bodies, boundaries and a mesh. G is 1."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, get_args

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.atmosphere import UNSTRATIFIED, Atmosphere
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.scales import Scales, measure_scales
from bbh.scenes.units import Units

Floats = NDArray[np.float64]
Side = Literal["open", "inflow", "periodic"]
Fields = Sequence[Floats | float]
"""Density, x and y velocity and pressure. In 3D the z velocity may come before the pressure."""
Flow = Callable[..., Fields]
"""Of x and y, or of x, y and z."""
Integrator = Literal["vl2", "split"]
SinkKind = Literal["absorbing", "gradual", "torque-free"]


def z_parameter(flow: Flow) -> inspect.Parameter | None:
    with suppress(TypeError, ValueError):  # a callable from C may have no signature
        return inspect.signature(flow).parameters.get("z")
    return None


def fields_at(flow: Flow, x: Floats, y: Floats, z: Floats | None = None) -> Floats:
    """(4, ...), or (5, ...) with `z`, whether the flow gives arrays or numbers."""
    height = {"z": z} if z is not None and z_parameter(flow) else {}
    if (fields := flow(x, y, **height)) is None:
        raise ValueError("a flow must return the density, vx, vy and pressure, not None")
    fields = [*fields]
    vz = fields.pop(3) if len(fields) == 5 and z_parameter(flow) else 0.0
    density, vx, vy, pressure = fields
    parts = density, vx, vy, *[vz] * (z is not None), pressure
    return np.array([np.broadcast_to(part, x.shape) for part in parts], float)


class _FlatCells(NamedTuple):
    time: float
    bodies: Floats
    """Their positions, (body, xy)."""
    x: Floats
    y: Floats
    area: Floats
    density: Floats
    vx: Floats
    vy: Floats
    pressure: Floats


class Cells(_FlatCells):
    """The gas at a `time`: flat arrays, with an entry for each cell that no finer one covers.

    `z` and `vz` are 0 in 2D. In 3D the cells lie above the midplane, and `area` is the volume of
    each together with its mirror image.
    """

    @cached_property
    def z(self) -> Floats:
        return np.zeros_like(self.x)

    @cached_property
    def vz(self) -> Floats:
        return np.zeros_like(self.x)

    @classmethod
    def of(
        cls, time: float, bodies: Floats, centres: Sequence[Floats], area: Floats, fields: Any
    ) -> "Cells":
        cells = cls._make([time, bodies, *centres[:2], area, *fields[:3], fields[-1]])
        if len(centres) == 3:
            cells.z, cells.vz = centres[2], fields[3]
        return cells

    def _replace(self, **fields: Any) -> "Cells":
        cells = super()._replace(**fields)
        vars(cells).update(vars(self))
        return cells

    def total(self, values: Floats) -> Any:
        """The integral over the box."""
        return values @ self.area

    def mean(self, values: Floats) -> float:
        """Over the box's area or volume."""
        return float(np.average(values, weights=self.area))


Followed = int | Literal["pair"] | None
"""A body's index, the bodies' centre of mass, or nothing."""


class Zoom(NamedTuple):
    """A view round the origin, or round what it `follows`."""

    half_width: float
    follows: Followed = None


class Kinematics(NamedTuple):
    """The bodies at n times. Vectors are (n, body, 2), in the box's axes."""

    position: Floats
    velocity: Floats
    """The rate of change of `position`: the paper's v_SB."""
    orbital_velocity: Floats
    """The Kepler velocity turned with the orbit, against which forces do work."""
    angle: Floats
    """(n,) the direction of the first body from the second, not wrapped; 0 for a lone body."""
    inverse_separation: Floats
    """(n,) 1 / r_b; 0 for a lone body."""


class BodyStates(NamedTuple):
    """The bodies at one time, or at many along a leading axis. Vectors are (body, xy)."""

    mass: Floats
    position: Floats
    velocity: Floats
    """In the box."""


@dataclass(frozen=True)
class Live:
    """How bodies move that are free to."""

    release: float = 0.0
    """Until this time they keep to their `Motion`."""
    gas_weight: float = 1.0
    """The mass of a unit of the gas's density on a unit of area, in the bodies' units."""
    retention: float = 1.0
    collision: float = 1e-5
    endings: tuple[str, ...] = ()
    """Those of `endings.REASONS` that apply. A body at the box's edge always ends a run."""


class Motion(Protocol):
    @property
    def top_speed(self) -> float:
        """A bound on any body's speed in the box."""

    def at(self, times: Floats) -> Kinematics: ...


@dataclass(frozen=True)
class SteadyMotion:
    """Bodies that keep their velocities; by default there are none."""

    starts: tuple[tuple[float, float], ...] = ()
    velocities: tuple[tuple[float, float], ...] = ()
    """By default they are at rest."""

    def __post_init__(self) -> None:
        starts, velocities = np.array(self.starts, float), np.array(self.velocities, float)
        starts = starts.reshape(-1, 2)
        if velocities.size not in (0, 2, starts.size):
            raise ValueError("SteadyMotion needs one (vx, vy) for each (x, y)")
        velocities = np.resize(velocities, starts.shape)
        object.__setattr__(self, "starts", tuple(map(tuple, starts.tolist())))
        object.__setattr__(self, "velocities", tuple(map(tuple, velocities.tolist())))

    @property
    def top_speed(self) -> float:
        return max((float(np.hypot(*velocity)) for velocity in self.velocities), default=0.0)

    def at(self, times: Floats) -> Kinematics:
        velocity = np.tile(np.reshape(self.velocities, (1, -1, 2)), (len(times), 1, 1))
        position = np.reshape(self.starts, (1, -1, 2)) + velocity * times[:, None, None]
        nothing = np.zeros(len(times))
        return Kinematics(position, velocity, velocity, nothing, nothing)


@dataclass(frozen=True)
class Body:
    mass: float
    sink_radius: float
    eval_radii: tuple[float, ...]
    """Every body has the same number of them; the first is the headline."""
    softening: float = 1e-8


@dataclass(frozen=True)
class Gas:
    gamma: float
    sound_speed: float
    """Far from the bodies, and everywhere if `isothermal`."""
    isothermal: bool = False
    viscosity: float = 0.0

    @property
    def adiabatic_index(self) -> float:
        return 1.0 if self.isothermal else self.gamma

    @property
    def ambient_pressure(self) -> float:
        return self.sound_speed**2 / self.adiabatic_index


@dataclass(frozen=True)
class Frame:
    """A box that turns at `omega`, in which the undisturbed gas moves at wind − shear ω x ŷ."""

    omega: float = 0.0
    shear: float = 0.0
    wind: tuple[float, float] = (0.0, 0.0)
    stratified: bool = True
    """Whether, in 3D, the gas also feels the central mass's vertical gravity, −ω² z."""

    def __post_init__(self) -> None:
        if np.shape(self.wind) != (2,):
            raise ValueError(f"a Frame's wind must be (vx, vy), not {self.wind!r}")
        object.__setattr__(self, "wind", tuple(map(float, self.wind)))

    def background(self, gas: Gas, x: Floats) -> Fields:
        """The gas that no body disturbs."""
        return 1.0, self.wind[0], self.wind[1] - self.shear * self.omega * x, gas.ambient_pressure


class Default(float):
    """A number that the user did not give."""


@dataclass(frozen=True)
class Boundaries:
    """The low and high sides in x and y: "open", "inflow" or "periodic". One word sets both."""

    x: tuple[Side, Side] = ("open", "open")
    y: tuple[Side, Side] = ("open", "open")
    damping_time: float = Default(1.0)
    damping_width: float = 0.0
    """The fraction of each half-width in which the gas relaxes to the far flow in that time."""
    damping_radius: float = math.inf
    """Or a round zone, in which the rate grows by 1 / `damping_time` with each unit of depth."""
    top: Side = "open"
    """In 3D. It is also the bottom, by the mirror symmetry about the midplane."""

    def __post_init__(self) -> None:
        if self.top not in get_args(Side):
            raise ValueError(f"top = {self.top!r} must be one of {get_args(Side)}")
        for axis, given in (("x", self.x), ("y", self.y)):
            sides = (given, given) if isinstance(given, str) else tuple(given)
            if len(sides) != 2 or {*sides} - {*get_args(Side)} or sides.count("periodic") == 1:
                raise ValueError(
                    f"{axis} = {given!r} must be one or two of {get_args(Side)}, and if one side "
                    "is periodic then both must be"
                )
            object.__setattr__(self, axis, sides)

    @property
    def has_zone(self) -> bool:
        return self.damping_width > 0 or self.damping_radius < math.inf


@dataclass(frozen=True)
class Numerics:
    reconstruction: Literal["plm", "ppm"] = "ppm"
    riemann: Literal["hllc", "roe", "hlle"] = "hllc"
    cfl: float = 0.45
    """The step is cfl Δx / `signal_speed`; either integrator is stable up to 0.5."""
    integrator: Integrator = "split"

    def consistent(self) -> "Numerics":
        """Roe's H-correction reads along a face, which a sweep cannot."""
        return replace(self, integrator="vl2") if self.riemann == "roe" else self

    def signal_speed(self, sound: Any, *components: Any) -> Any:
        """Of gas with this sound speed and these sizes of its velocity's components."""
        if self.integrator == "split":
            return (sound + np.max(components, axis=0)) / 2
        return sound + sum(components) / 2


@dataclass(frozen=True)
class Setup:
    mesh: MeshPlan
    gas: Gas
    frame: Frame = Frame()
    boundaries: Boundaries = Boundaries()
    numerics: Numerics = Numerics()
    bodies: tuple[Body, ...] = ()
    motion: Motion = SteadyMotion()
    live: Live | None = None
    """If there is one, `bodies` has the first masses, and `motion` holds only until the release."""
    sink_kind: SinkKind = "absorbing"
    sink_rate: float = 0.0
    sink_profile: Literal["parabolic", "gaussian"] = "parabolic"
    seed: int = 0
    """Of faint noise in the starting density; 0 for none."""
    sources: tuple[tuple[str, float], ...] = ()
    """The source terms that are on, each with its key's value."""
    initial: Flow | None = field(default=None, compare=False)
    far: Flow | None = field(default=None, compare=False)
    """Both are the `wind` by default."""
    known_scales: Scales | None = field(default=None, compare=False)
    """In place of those that are measured on the two flows."""
    units: Units = field(default=Units())
    zooms: Mapping[str, Zoom] = field(default_factory=dict, compare=False)
    relaxation: float = 0.0
    """For how long the gas relaxes round one merged sink, before t = 0."""

    @property
    def hill_radius(self) -> float:
        """As the paper defines it, R q^(1/3), without the usual 3^(-1/3); 0 if there is none."""
        mass, omega = sum(body.mass for body in self.bodies), self.frame.omega
        return float(np.cbrt(mass / omega**2)) if omega else 0.0

    def wind(self, x: Floats, y: Floats) -> Fields:
        return self.frame.background(self.gas, x)

    @property
    def disc_atmosphere(self) -> Atmosphere:
        """What the gas would have in 3D."""
        if not (self.frame.omega and self.frame.stratified):
            return UNSTRATIFIED
        temperature = self.gas.ambient_pressure
        return Atmosphere(math.sqrt(temperature) / abs(self.frame.omega), temperature)

    @property
    def atmosphere(self) -> Atmosphere:
        return self.disc_atmosphere if self.mesh.dimensions == 3 else UNSTRATIFIED

    def relative_fields(self, flow: Flow, *centres: Floats) -> Floats:
        """A flow's density and pressure over the `atmosphere`'s density, and its velocity.

        A flow that takes no z gives those already: its density is a column.
        """
        fields = fields_at(flow, *centres)
        if len(centres) == 3 and z_parameter(flow):
            fields[[0, -1]] /= self.atmosphere.density(centres[2])
        return fields

    @property
    def has_rings(self) -> bool:
        return self.sink_kind == "absorbing" and self.mesh.dimensions == 2

    @cached_property
    def scales(self) -> Scales:
        if self.known_scales:
            return self.known_scales

        def disturbance(flow: Flow, centres: list[Floats]) -> Floats:
            fields = self.relative_fields(flow, *centres)
            fields[1:3] -= fields_at(self.wind, *centres[:2])[1:3]
            if self.gas.isothermal:
                fields[-1] = self.gas.ambient_pressure * fields[0]
            return fields

        flows = self.initial or self.wind, self.far or self.wind
        mean_motion = float(self.motion.at(np.zeros(1)).inverse_separation[0] > 0)
        return measure_scales(
            (disturbance(flow, centres) for centres in self.centres_at_start() for flow in flows),
            self.gas.adiabatic_index,
            rate=max(abs(self.frame.omega), mean_motion),
        )

    def on(self, mesh: MeshPlan | None) -> "Setup":
        """The same problem after a regrid."""
        return replace(self, mesh=mesh, known_scales=self.scales) if mesh else self

    def bodies_at(self, times: Floats | float) -> BodyStates:
        """Where their `motion` has them."""
        moving, shape = self.motion.at(np.atleast_1d(times)), (*np.shape(times), len(self.bodies))
        masses = np.broadcast_to([body.mass for body in self.bodies], shape).astype(float)
        return BodyStates(masses, *(x.reshape(*shape, 2) for x in moving[:2]))

    def corners_at(self, time: float) -> NDArray[np.int64]:
        return self.mesh.corners(self.motion.at(np.array([time])).position[0])

    def centres_at_start(self, ghosts: int = 0) -> list[list[Floats]]:
        """The coordinates of each patch's cells."""
        return [self.mesh.cell_centres(*patch, ghosts) for patch in enumerate(self.corners_at(0))]

    def damping_rate(self, x: Floats, y: Floats) -> Floats:
        half, sides = self.mesh.size / 2, self.boundaries
        centre = self.mesh.origin + half
        outward = np.maximum(abs(x - centre[0]) / half[0], abs(y - centre[1]) / half[1])
        is_in_frame = (outward >= 1 - sides.damping_width) & (sides.damping_width > 0)
        weight = is_in_frame + (np.hypot(x, y) - sides.damping_radius).clip(0)
        return weight / sides.damping_time if sides.has_zone else weight

    @cached_property
    def damped_patches(self) -> set[int]:
        """Those that reach the damping zone. One that follows a body is taken not to."""
        centres = enumerate(self.centres_at_start())
        reached = (index for index, (x, y, *_) in centres if self.damping_rate(x, y).any())
        return {index for index in reached if self.mesh.patches[index].follows is None}

    def cut_radius(self, body: Body) -> float:
        """The gravitational force on a body leaves out the gas within this."""
        return body.eval_radii[0] if self.has_rings else 0.0
