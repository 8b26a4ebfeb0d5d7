"""Two bodies as a pair: their relative orbit, and whether they are bound.

Each function takes the bodies at one time, or at many along leading axes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.scenes.setup import BodyStates, Floats, Frame


class Elements(NamedTuple):
    """The osculating Kepler orbit, as seen from inertial space."""

    semi_major_axis: Floats
    """Negative for a hyperbola."""
    eccentricity: Floats
    angular_momentum: Floats
    """Specific. It is positive for an orbit that turns anticlockwise, as the disc does."""


def relative(vectors: Floats) -> NDArray[np.complex128]:
    """The first body's vector less the second's, as x + iy."""
    difference = vectors[..., 0, :] - vectors[..., 1, :]
    return difference[..., 0] + 1j * difference[..., 1]


def separation(bodies: BodyStates) -> Floats:
    return np.abs(relative(bodies.position))


def centre_of_mass(mass: Floats, vectors: Floats) -> Floats:
    """The mean of the bodies' positions or velocities, by mass."""
    return (mass[..., None] * vectors).sum(axis=-2) / mass.sum(axis=-1)[..., None]


def elements(bodies: BodyStates, frame: Frame) -> Elements:
    r, mass = relative(bodies.position), bodies.mass.sum(axis=-1)
    v = relative(bodies.velocity) + 1j * frame.omega * r
    energy, momentum = abs(v) ** 2 / 2 - mass / abs(r), (r.conjugate() * v).imag
    eccentricity = abs(-1j * momentum * v / mass - r / abs(r))
    with np.errstate(divide="ignore"):
        return Elements(-mass / (2 * energy), eccentricity, momentum)


def jacobi_energy(bodies: BodyStates, frame: Frame) -> Floats:
    """½ v² − s Ω² x² − G m/r, which only the gas can change."""
    r, v = relative(bodies.position), relative(bodies.velocity)
    tide = frame.shear * (frame.omega * r.real) ** 2
    return abs(v) ** 2 / 2 - tide - bodies.mass.sum(axis=-1) / abs(r)


def tidal_radius(bodies: BodyStates, frame: Frame) -> Floats:
    """Where the tide balances the pair's gravity: R_H/3^(1/3) in a Keplerian disc."""
    with np.errstate(divide="ignore"):
        return np.cbrt(bodies.mass.sum(axis=-1) / np.float64(2 * frame.shear * frame.omega**2))


def saddle_energy(bodies: BodyStates, frame: Frame) -> Floats:
    """The Jacobi energy of a pair at rest at the tidal radius."""
    return -1.5 * bodies.mass.sum(axis=-1) / tidal_radius(bodies, frame)


def is_captured(bodies: BodyStates, frame: Frame) -> NDArray[np.bool_]:
    """Inside the tidal radius, with too little energy to reach it."""
    is_inside = separation(bodies) < tidal_radius(bodies, frame)
    return is_inside & (jacobi_energy(bodies, frame) < saddle_energy(bodies, frame))
