"""Hill's equations for one or two bodies, which gain mass and momentum at steady rates.

Vectors are complex numbers x + iy. The unknowns are the first body's position, the second's
offset from it, which keeps its digits in a close passage, and the momenta, whose sum a
Runge-Kutta step conserves to rounding.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853, OdeSolution
from scipy.optimize import brentq

from bbh.scenes.errors import RunError
from bbh.scenes.pair import centre_of_mass
from bbh.scenes.setup import BodyStates, Floats, Kinematics, Live, Setup
from bbh.store.contents import Gains

Complex = NDArray[np.complex128]

TOLERANCE = 1e-12
CORE = 0.01
"""Their mutual gravity is softened over this share of the distance at which they collide."""


def _complex(vectors: Floats) -> Complex:
    return vectors[..., 0] + 1j * vectors[..., 1]


def _real(numbers: Complex) -> Floats:
    return np.ascontiguousarray(numbers)[..., None].view(float)


class Trajectory:
    """The bodies over a `span` of time from `time` on. Only a dense one can be sampled."""

    def __init__(
        self,
        setup: Setup,
        live: Live,
        start: BodyStates,
        gains: Gains,
        time: float,
        span: float,
        is_dense: bool = False,
    ) -> None:
        self.time, self.span, self._count = time, span, len(start.mass)
        self._omega, self._tide = setup.frame.omega, 2 * setup.frame.shear * setup.frame.omega**2
        self._mass, self._growth = start.mass, live.retention * gains.mass
        self._core = CORE * live.collision
        lost, forces = gains.mass - self._growth, _complex(gains.momentum)
        self._terms = [
            *zip(*(x.tolist() for x in (start.mass, self._growth, lost, forces)), strict=True)
        ]
        self.passages: list[tuple[float, float]] = []
        """The time and the distance of each minimum of the separation."""

        places = _complex(start.position)
        places[1:] -= places[0]
        state = np.concatenate([places, start.mass * _complex(start.velocity)])
        scales = np.concatenate([np.full(self._count, self._core), start.mass * self._core / span])
        solver = DOP853(
            self._rates, 0, state, span, rtol=TOLERANCE, atol=TOLERANCE * scales, first_step=span
        )
        times, pieces = [0.0], []
        while solver.status == "running":
            was_closing = self._opening(solver.t, solver.y) < 0
            if failure := solver.step():
                raise RunError(f"The bodies' orbit cannot be followed at t = {time:g}: {failure}")
            if is_dense:
                times.append(solver.t)
                pieces.append(solver.dense_output())
            elif was_closing and self._opening(solver.t, solver.y) >= 0:
                self._add_passage(solver.dense_output())
        self.end = self._states(np.array(span), solver.y)
        self._solution = OdeSolution(times, pieces) if is_dense else None

    def _rates(self, t: float, state: Complex) -> list[complex]:
        values = state.tolist()
        places, momenta, pull = values[: self._count], values[self._count :], 0j
        masses = [mass + growth * t for mass, growth, _, _ in self._terms]
        velocities = [p / mass for p, mass in zip(momenta, masses, strict=True)]
        if self._count == 2:
            offset = places[1]
            pull = masses[0] * masses[1] * offset / (abs(offset) ** 2 + self._core**2) ** 1.5
            places[1] = places[0] + offset
        rates = [velocities[0], *(v - velocities[0] for v in velocities[1:])]
        for k, (_, _, lost, force) in enumerate(self._terms):
            frame = masses[k] * self._tide * places[k].real - 2j * self._omega * momenta[k]
            rates.append(frame + (-pull if k else pull) + force - lost * velocities[k])
        return rates

    def _opening(self, t: float, state: Complex) -> float:
        """The separation times its rate of change."""
        if self._count == 1:
            return 0.0
        first, second = state[2:] / (self._mass + self._growth * t)
        return float((state[1].conjugate() * (second - first)).real)

    def _add_passage(self, piece: Any) -> None:
        def opening(t: float) -> float:
            return self._opening(t, piece(t))

        time = piece.t
        if opening(piece.t_old) < 0 < opening(piece.t):
            time = brentq(opening, piece.t_old, piece.t, xtol=1e-14 * self.span)
        self.passages.append((self.time + time, float(abs(piece(time)[1]))))

    def _states(self, elapsed: Floats, state: Complex) -> BodyStates:
        mass = self._mass + elapsed[..., None] * self._growth
        places, momenta = state.T[..., : self._count], state.T[..., self._count :]
        return BodyStates(mass, _real(places.cumsum(axis=-1)), _real(momenta / mass))

    def states(self, times: Floats) -> BodyStates:
        assert self._solution is not None
        return self._states(times - self.time, self._solution(times - self.time))


def kinematics(bodies: BodyStates, omega: float) -> Kinematics:
    """Forces do work against the velocity about the centre of mass, as seen from inertial space."""
    mass, position, velocity = bodies
    nothing = np.zeros(len(mass))
    if mass.shape[-1] == 1:
        return Kinematics(position, velocity, velocity, nothing, nothing)
    arm, speed = (_complex(x - centre_of_mass(mass, x)[:, None]) for x in (position, velocity))
    apart = arm[:, 0] - arm[:, 1]
    inverse = np.divide(1, abs(apart), out=nothing, where=apart != 0)
    return Kinematics(position, velocity, _real(speed + 1j * omega * arm), np.angle(apart), inverse)
