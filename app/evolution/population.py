"""`bbh.step_binaries`: one step of a population code, for arrays of binaries."""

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
)
from bbh.atlas.chart import CHUNK
from bbh.atlas.lookup import Atlas
from bbh.evolution.disc import Place, kepler
from bbh.evolution.equations import (
    FATES,
    SUN,
    YEAR,
    Equations,
    cap_of,
    chart_of,
    orbit_of,
    power_of,
    state_of,
)
from bbh.evolution.stepper import march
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
    """As wide as its Hill sphere, or wider."""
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
    may have any unit. All broadcast. `eddington` and `beyond` are as for `evolve_binary`.
    """
    if (aspect_ratio is None) == (sound_speed is None):
        raise InputError("Give the disc's aspect_ratio or its sound_speed, and not both.")
    central = _read(central_mass, "central_mass", "kg", SUN, POSITIVE)
    radius = GRAVITY * central / LIGHT**2
    thickness = (
        {"aspect_ratio": _read(aspect_ratio, "aspect_ratio", "", 1, POSITIVE)}
        if sound_speed is None
        else {"sound_speed": _read(sound_speed, "sound_speed", "m/s", 1, POSITIVE)}
    )
    shape, (m_1, m_2, a, e, end, backward, central, r, density, height) = broadcast(
        {
            "mass_1": _read(mass_1, "mass_1", "kg", SUN, POSITIVE),
            "mass_2": _read(mass_2, "mass_2", "kg", SUN, POSITIVE),
            "separation": _read(separation, "separation", "m", radius, NOT_NEGATIVE),
            "eccentricity": _read(eccentricity, "eccentricity", "", 1, BOUND),
            "years": _read(years, "years", "s", YEAR, NOT_NEGATIVE),
            "sense": is_retrograde(sense),
            "central_mass": central,
            "distance": _read(distance, "distance", "m", radius, POSITIVE),
            "surface_density": _read(surface_density, "surface_density", "kg/m2", 1, NOT_NEGATIVE),
            **thickness,
        }
    )
    omega = kepler(central, r)
    place = Place(central, r, density, height * r if sound_speed is None else height / omega, omega)
    power, cap = np.full(len(a), power_of(beyond)), cap_of(eddington)
    with np.errstate(divide="ignore"):  # one that has merged already
        state = state_of(a, e, m_1, m_2)
    start, time, flags = state.copy(), np.zeros_like(a), np.zeros((len(FATES) + 1, len(a)), bool)
    for retrograde in (False, True):
        alike = np.flatnonzero(backward == retrograde)
        chart = chart_of(atlas, retrograde) if density[alike].any() else None
        for first in range(0, len(alike), CHUNK):
            own = alike[first : first + CHUNK]
            equations = Equations(chart, Place(*(x[own] for x in place)), power[own], cap)
            time[own], state[:, own], flags[:, own] = _follow(equations, state[:, own], end[own])

    # What has not changed comes back as it was given, with no rounding from the logarithms.
    a, e, m_1, m_2 = np.where(state == start, [a, e, m_1, m_2], orbit_of(state))
    a[flags[0]] = e[flags[0]] = 0

    def like(given: object, found: Floats, unit: str, plain: Any) -> Any:
        if isinstance(given, units.Quantity):
            return units.Quantity(found.reshape(shape), unit).to(given.unit)
        return (found.reshape(shape) / plain)[()]

    return Step(
        like(separation, a, "m", radius),
        like(None, e, "", 1),
        like(mass_1, m_1, "kg", SUN),
        like(mass_2, m_2, "kg", SUN),
        like(years, time, "s", YEAR),
        *(flag.reshape(shape)[()] for flag in flags),
    )


def _read(given: Any, name: str, unit: str, plain: Any, rule: Rule) -> Floats:
    """In SI, where `plain` is the unit of a plain number."""
    if getattr(given, "unit", None) is not None:
        try:
            plain, given = given.unit.to(unit), given.value
        except units.UnitsError:
            raise InputError(
                f"{name} is in {given.unit}, not in a unit like {unit or 1}."
            ) from None
    values = numbers(given, name, rule)
    broadcast({name: values, "central_mass": np.asarray(plain)})
    return values * plain


def _follow(equations: Equations, start: Floats, end: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """The times, the last state, and the flags: the `FATES`, and whether it left the atlas."""
    plunging, strayed = np.zeros((2, len(end)), bool)
    with np.errstate(all="ignore"):
        for time, state, moved, going in march(equations, start, end, TOLERANCE):
            within = moved[~strayed[moved]]
            strayed[within] = equations.outside(state[:, within], within).any(axis=0)
            # The last of a plunge would take most of the steps, and none of the time.
            a, e, m_1, m_2 = orbit_of(state[:, moved])
            left = 1 / (4 * wave_rates(m_1, m_2, a, 1.0)[0])
            ends = (left < TOLERANCE * time[moved]) & (time[moved] + left < end[moved])
            plunging[moved[ends]], going[moved[ends]] = True, False
            time[moved[ends]] += (left * (1 - e * e) ** 3.5)[ends]
        fates = equations.margins(state, np.arange(len(end))) <= TOLERANCE
    fates[0] |= plunging
    return time, state, np.vstack([fates, strayed & (time > 0)])
