"""A problem as the solver sees it: gas, a frame, bodies, boundaries and a mesh.

Nothing here knows of binaries or winds past one accretor; each kind of scene builds a `Setup`.
The ambient density and G are 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.mesh import MeshPlan

Floats = NDArray[np.float64]
Side = Literal["open", "inflow", "periodic"]
Flow = Callable[[Floats, Floats], Sequence[Floats | float]]
"""Density, x and y velocity and pressure at points (x, y)."""
FarFlow = Literal["wind", "drift"]
Integrator = Literal["vl2", "split"]
SinkKind = Literal["absorbing", "gradual", "torque-free"]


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


@dataclass(frozen=True)
class Boundaries:
    """What lies beyond the low and the high side in x and in y, and the damping zone inside."""

    x: tuple[Side, Side] = ("open", "open")
    y: tuple[Side, Side] = ("open", "open")
    damping_time: float = 1.0
    damping_width: float = 0.0
    """The zone's share of each half-width."""
    far_flow: FarFlow = "wind"


@dataclass(frozen=True)
class Numerics:
    reconstruction: Literal["plm", "ppm"] = "ppm"
    riemann: Literal["hllc", "roe", "hlle"] = "hllc"
    cfl: float = 0.45
    """The step is cfl Δx / `signal_speed`; either integrator is stable up to 0.5."""
    integrator: Integrator = "split"

    def suited_to(self, gas: Gas) -> "Numerics":
        """The viscous stress and Roe's H-correction read along a face, which a sweep cannot."""
        return replace(self, integrator="vl2") if gas.viscosity or self.riemann == "roe" else self

    def signal_speed(self, sound: Any, along_x: Any, along_y: Any) -> Any:
        """Of gas with this sound speed and these sizes of its velocity's components."""
        if self.integrator == "split":
            return (sound + np.maximum(along_x, along_y)) / 2
        return sound + (along_x + along_y) / 2


@dataclass(frozen=True)
class Setup:
    mesh: MeshPlan
    gas: Gas
    frame: Frame = Frame()
    boundaries: Boundaries = Boundaries()
    numerics: Numerics = Numerics()
    bodies: tuple[Body, ...] = ()
    motion: Motion = SteadyMotion()
    sink_kind: SinkKind = "absorbing"
    sink_rate: float = 0.0
    seed: int = 0
    """Of faint noise in the starting density; 0 for none."""

    def cut_radius(self, body: Body) -> float:
        """The gravitational force on a body leaves out the gas within this."""
        return body.eval_radii[0] if self.sink_kind == "absorbing" else 0.0
