"""Where the model fails a binary or an encounter in a disc: heavy gas, and orbits that change."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from bbh.scenes import pair
from bbh.scenes.physical import disc_mass
from bbh.scenes.problems.binary import Binary
from bbh.scenes.problems.disc import InDisc
from bbh.scenes.schema import Scene
from bbh.scenes.setup import BodyStates, Frame

MIN_TOOMRE = 1.5
"""Below about this, a disc's own gravity raises spiral arms. Below 1 it makes it fragment."""
FEW_ORBITS = 30
WEAK_TIDE = 0.01
"""(apocentre/R_H)³. A weaker tide only makes the orbit wobble."""
WIDE_SWING = 0.4
"""In a_b, beyond the prescribed apsides."""


def heavy_gas(scene: Scene) -> Iterator[str]:
    """For live bodies, whose gas has a mass."""
    if isinstance(scene.problem, InDisc) and scene.is_live:
        yield from _self_gravity(scene.problem, scene.disc.mass)


def _self_gravity(problem: InDisc, mass: float) -> Iterator[str]:
    if (toomre := problem.toomre(mass)) < MIN_TOOMRE:
        yield (
            f"The gas is too heavy for a run without self-gravity: disc.mass = {mass:.3g} gives "
            f"Toomre's Q = {toomre:.2g}, so a real disc would "
            f"{'fragment' if toomre < 1 else 'grow spiral arms'}. Q is over {MIN_TOOMRE:g} for "
            f"disc.mass under {mass * toomre / MIN_TOOMRE:.2g}."
        )


def remarks(scene: Scene, rate: float | None = None, mass: float | None = None) -> list[str]:
    """What a real binary would do that a prescribed one does not. None of it is a user's mistake.

    `rate` is the larger of |ȧ/a| and ṁ/m_b, in Σ v_b a_b/m_b, once a run has measured it. `mass`
    is the gas's, as in `disc.mass`; by default it follows from the scene's physical terms.
    """
    if not isinstance(problem := scene.problem, Binary) or scene.is_live:
        return []
    found = [*_tide(problem)]
    if own := disc_mass(scene) if mass is None else None:
        found += _self_gravity(problem, own)
    if mass := mass or own:
        orbits = problem.hill_radius**2 / (math.tau * mass * (rate or 1))
        if orbits < FEW_ORBITS:
            basis = "At these rates" if rate else "At typical rates"
            found.append(
                f"{basis}, gas of this surface density changes the binary's separation or mass in "
                f"about {orbits:.2g} orbits, while a prescribed orbit must change slowly. "
                "binary.live = true follows the change."
            )
    return found


def _tide(problem: Binary) -> Iterator[str]:
    orbit, frame = problem.motion(), problem.frame()
    apocentre = 1 + orbit.eccentricity
    if (apocentre / problem.hill_radius) ** 3 < WEAK_TIDE:
        return
    start = orbit.at(np.zeros(1))
    bodies = BodyStates(np.array(orbit.masses), start.position[0], start.velocity[0])
    r, v = (complex(pair.relative(x)) for x in bodies[1:])
    low, high, orbits = _free_orbit(r, v, frame, 2 * problem.hill_radius)
    if orbits < FEW_ORBITS:
        fate = "tear this binary apart"
    elif max(orbit.pericentre - low, high - apocentre) > WIDE_SWING:
        fate = "swing this binary's separation far from its prescribed range"
    else:
        return
    yield (
        f"The orbit is prescribed. Left free and without gas, the tide would {fate}; "
        "binary.live = true shows what happens."
    )


@lru_cache(maxsize=64)
def _free_orbit(r: complex, v: complex, frame: Frame, far: float) -> tuple[float, float, float]:
    """The least and greatest separation by Hill's equations, and the orbits until it is `far`.

    These are Runge-Kutta steps, as importing SciPy would take longer than they do.
    """

    def pull(r: complex, v: complex) -> complex:
        tide = 2 * frame.shear * frame.omega**2 * r.real
        return tide - 2j * frame.omega * v - r / (abs(r) ** 2 + 1e-8) ** 1.5

    low, high, time = abs(r), abs(r), 0.0
    while high < far and time < FEW_ORBITS * math.tau:
        dt = 0.05 * min(max(abs(r), 1e-4), 1) ** 1.5
        v2 = v + dt / 2 * (a1 := pull(r, v))
        v3 = v + dt / 2 * (a2 := pull(r + dt / 2 * v, v2))
        v4 = v + dt * (a3 := pull(r + dt / 2 * v2, v3))
        a4 = pull(r + dt * v3, v4)
        r, v = r + dt / 6 * (v + 2 * (v2 + v3) + v4), v + dt / 6 * (a1 + 2 * (a2 + a3) + a4)
        low, high, time = min(low, abs(r)), max(high, abs(r)), time + dt
    return low, high, time / math.tau
