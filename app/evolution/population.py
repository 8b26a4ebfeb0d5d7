"""`bbh.step_binaries`: one step of a population code, for arrays of binaries."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from bbh.analysis.physical import GRAVITY, LIGHT, wave_rates
from bbh.atlas.arguments import (
    BOUND,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    broadcast,
    is_retrograde,
    numbers,
    unwrapped,
)
from bbh.atlas.fit import CHUNK
from bbh.atlas.lookup import Atlas
from bbh.evolution.equations import UNSTABLE, Equations, cap_of, orbit_of, power_of, state_of
from bbh.evolution.integrator import integrate
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import ASTRONOMICAL, SUN, YEAR, ZERO_OR_MORE, in_si
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats

TOLERANCE = 3e-3


@dataclass(frozen=True)
class Step:
    """Arrays of the arguments' common shape, in the units that they came in."""

    separation: Any
    """0 once merged, and so is the eccentricity."""
    eccentricity: Any
    mass_1: Any
    mass_2: Any
    years: Any
    """How long each was followed: less than the step if one of the next three ended it."""
    merged: Any
    unbound: Any
    """As wide as the tidal radius, or wider."""
    outgrown: Any
    """At 1% of the central mass, or more."""
    extrapolated: Any
    """Beyond the atlas's runs at some time in the step."""


def step_binaries(
    mass_1: ArrayLike,
    mass_2: ArrayLike,
    separation: ArrayLike,
    eccentricity: ArrayLike = 0.0,
    *,
    years: ArrayLike,
    central_mass: ArrayLike,
    distance: ArrayLike,
    surface_density: ArrayLike,
    aspect_ratio: ArrayLike | None = None,
    sound_speed: ArrayLike | None = None,
    sense: ArrayLike = "prograde",
    eddington: float | None = None,
    beyond: str | float = "hold",
    atlas: Atlas | None = None,
) -> Step:
    """Take binaries through `years` of gas and gravitational waves, however long that is.

    Plain numbers are in solar masses, the central mass's G M/c², kg/m² and m/s. Astropy quantities
    and columns may have any unit. All broadcast. The disc's H/R and sound speed are those of
    √(P/ρ). `eddington` and `beyond` are as for `evolve_binary`.
    """
    if (aspect_ratio is None) == (sound_speed is None):
        raise InputError("Give the disc's aspect_ratio or its sound_speed, and not both.")
    central, _ = _read("central_mass", central_mass, "Msun", SUN, ASTRONOMICAL)
    r_g = GRAVITY * central / LIGHT**2
    thickness, given, unit = "aspect_ratio", aspect_ratio, ""
    if sound_speed is not None:
        thickness, given, unit = "sound_speed", sound_speed, "m/s"
    arguments: dict[str, tuple[Any, str, Any, Rule]] = {
        "mass_1": (mass_1, "Msun", SUN, ASTRONOMICAL),
        "mass_2": (mass_2, "Msun", SUN, ASTRONOMICAL),
        "separation": (separation, "au", r_g, NOT_NEGATIVE),
        "eccentricity": (eccentricity, "", 1, BOUND),
        "years": (years, "yr", YEAR, NOT_NEGATIVE),
        "distance": (distance, "pc", r_g, POSITIVE),
        "surface_density": (surface_density, "kg/m2", 1, ZERO_OR_MORE),
        thickness: (given, unit, 1, POSITIVE),
    }
    read = {name: _read(name, *argument, central) for name, argument in arguments.items()}
    arrays = {name: values for name, (values, _) in read.items()}
    shape, (m_1, m_2, a, e, end, r, density, height, central, retrograde) = broadcast(
        arrays | {"central_mass": central, "sense": is_retrograde(sense)}
    )
    local = LocalDisc.of(central, r, {"surface_density": density, thickness: height})
    shaped = LocalDisc(*(x.reshape(shape) for x in local))
    shaped.require_possible("For the binary" + " " * bool(shape), matters=a.reshape(shape) > 0)
    population = Equations(local, np.full(len(a), power_of(beyond)), cap_of(eddington))
    with np.errstate(divide="ignore"):  # one that has merged already
        state = state_of(a, e, m_1, m_2)
    start, time, flags = state.copy(), np.zeros_like(a), np.zeros((4, len(a)), bool)
    for are_retrograde in (False, True):
        same_sense = np.flatnonzero(retrograde == are_retrograde)
        for first in range(0, len(same_sense), CHUNK):
            own = same_sense[first : first + CHUNK]
            equations = population.subset(own).with_atlas(atlas, are_retrograde)
            circular = np.flatnonzero((e[own] == 0) & (a[own] > 0) & are_retrograde)
            if equations.subset(circular).is_unstable(start[:, own[circular]]).any():
                warnings.warn(f"A retrograde binary is circular. {UNSTABLE}", stacklevel=2)
            time[own], state[:, own], flags[:, own] = _follow(equations, state[:, own], end[own])

    # What has not changed comes back as it was given, with no rounding from the logarithms.
    a, e, m_1, m_2 = np.where(state == start, [a, e, m_1, m_2], orbit_of(state))
    a[flags[0]] = e[flags[0]] = 0

    def as_given(name: str, found: Floats) -> Any:
        (_, unit, plain, _), (_, own_unit) = arguments[name], read[name]
        if own_unit is None:
            return (found.reshape(shape) / plain)[()]
        with np.errstate(divide="ignore"):  # a merged binary's separation in dex
            return units.Quantity(found.reshape(shape), units.Unit(unit).si.bases[0]).to(own_unit)

    return Step(
        as_given("separation", a),
        e.reshape(shape)[()],
        as_given("mass_1", m_1),
        as_given("mass_2", m_2),
        as_given("years", time),
        *(flag.reshape(shape)[()] for flag in flags),
    )


def _read(
    name: str, given: Any, unit: str, plain: Any, rule: Rule, central_mass: Any = None
) -> tuple[Floats, Any]:
    """The values in SI, and their own unit if they have one. A plain number is in `plain`."""
    if isinstance(given, str) and unit and re.search("[a-df-zA-DF-Z]", given):  # "1e4 years"
        mass = None if np.ndim(central_mass) else central_mass
        return np.array(in_si(given, unit, name, mass, rule)), units.Unit(unit)
    values = numbers(given := unwrapped(given, name), name, rule, unit)
    if isinstance(given, units.Quantity):
        return units.Quantity(values, unit).si.value, given.unit
    broadcast({name: values, "central_mass": np.asarray(plain)})
    return values * plain, None


def _follow(equations: Equations, start: Floats, end: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """The times, the last state, and the flags: the `FATES`, and whether it left the atlas."""
    plunging, extrapolated = np.zeros((2, len(end)), bool)
    with np.errstate(all="ignore"):
        for time, state, moved, active in integrate(equations, start, end, TOLERANCE):
            within = moved[~extrapolated[moved]]
            extrapolated[within] = equations.subset(within).outside(state[:, within]).any(axis=0)
            # The last of a plunge would take most of the steps, and none of the time.
            a, e, m_1, m_2 = orbit_of(state[:, moved])
            left = 1 / (4 * wave_rates(m_1, m_2, a, 1.0)[0])
            ends = (left < TOLERANCE * time[moved]) & (time[moved] + left < end[moved])
            plunging[moved[ends]], active[moved[ends]] = True, False
            time[moved[ends]] += (left * (1 - e * e) ** 3.5)[ends]
        fates = equations.fates(state)
    fates[0] |= plunging
    return time, state, np.vstack([fates, extrapolated & (time > 0)])
