"""`bbh.step_binaries`: one step of a population code, for arrays of binaries."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from bbh.analysis.physical import GRAVITY, LIGHT
from bbh.atlas.arguments import (
    BOUND,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    broadcast,
    first_index,
    is_retrograde,
    numbers,
    unwrapped,
)
from bbh.atlas.lookup import Atlas
from bbh.evolution.disc import Disc
from bbh.evolution.equations import (
    FATES,
    MEASURED_LAW,
    UNSTABLE,
    Equations,
    Mask,
    Setting,
    cap_of,
    orbit_of,
    power_of,
    state_of,
)
from bbh.evolution.explicit import TOLERANCE, Population
from bbh.evolution.integrator import integrate
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import ASTRONOMICAL, SUN, YEAR, ZERO_OR_MORE, in_si
from bbh.evolution.validity import ALPHA, LIMITS, alpha_of, broken, measures
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats

ACCURACY = 0.01
"""Of a step. A model that does not apply is worth a warning once it changes a binary by more."""

_DISCS = (
    "Give a disc, or else the central_mass and the surface_density, with the aspect_ratio or the "
    "sound_speed and not both."
)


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
    orbits_per_efold: Any
    """In which the gas changes a by a factor e. This and the next three are plain numbers at the
    start of the step, and NaN for a binary that had merged before it."""
    hill_over_height: Any
    """R_H/H, with the disc's own H."""
    inflow_eddington: Any
    """The sinks' accretion rate over the Eddington rate, before any cap."""
    inflow_supply: Any
    """The same over the disc's own accretion rate, 3π α H² Ω Σ."""
    applies: Any
    """Whether those four and the next are all within the model's limits."""
    separation_over_stable: Any
    """Over the widest orbit that the central mass's tide does not break."""
    dimensions: Any
    """Of the rates that acted on each: 2 or 3."""


def step_binaries(
    mass_1: ArrayLike,
    mass_2: ArrayLike,
    separation: ArrayLike,
    eccentricity: ArrayLike = 0.0,
    *,
    years: ArrayLike,
    distance: ArrayLike,
    disc: Disc | None = None,
    central_mass: ArrayLike | None = None,
    surface_density: ArrayLike | None = None,
    aspect_ratio: ArrayLike | None = None,
    sound_speed: ArrayLike | None = None,
    sense: ArrayLike = "prograde",
    eddington: float | None = None,
    beyond: str | float = MEASURED_LAW,
    atlas: Atlas | None = None,
    alpha: float = ALPHA,
    dimensions: int | None = None,
) -> Step:
    """Take binaries through `years` of gas and gravitational waves, however long that is.

    Plain numbers are in solar masses, the central mass's G M/c², kg/m² and m/s. Astropy quantities
    and columns may have any unit. All broadcast. The gas is a `disc`, or else its values at each
    binary, whose H/R and sound speed are those of √(P/ρ). `eddington`, `beyond`, `alpha` and
    `dimensions` are as for `evolve_binary`.
    """
    gas: dict[str, tuple[Any, str, Any, Rule]] = {
        "surface_density": (surface_density, "kg/m2", 1, ZERO_OR_MORE),
        "aspect_ratio": (aspect_ratio, "", 1, POSITIVE),
        "sound_speed": (sound_speed, "m/s", 1, POSITIVE),
    }
    gas = {name: argument for name, argument in gas.items() if argument[0] is not None}
    central = _central_mass(disc, central_mass, [*gas])
    r_g = GRAVITY * central / LIGHT**2
    arguments: dict[str, tuple[Any, str, Any, Rule]] = {
        "mass_1": (mass_1, "Msun", SUN, ASTRONOMICAL),
        "mass_2": (mass_2, "Msun", SUN, ASTRONOMICAL),
        "separation": (separation, "au", r_g, NOT_NEGATIVE),
        "eccentricity": (eccentricity, "", 1, BOUND),
        "years": (years, "yr", YEAR, NOT_NEGATIVE),
        "distance": (distance, "pc", r_g, POSITIVE),
        **gas,
    }
    read = {name: _read(name, *argument, central) for name, argument in arguments.items()}
    arrays = {name: values for name, (values, _) in read.items()}
    shape, (m_1, m_2, a, e, end, r, *values, central, retrograde) = broadcast(
        arrays | {"central_mass": central, "sense": is_retrograde(sense)}
    )
    if disc:
        shaped = disc.at_radii(r.reshape(shape), matters=a.reshape(shape) > 0)
        local = LocalDisc(*(x.ravel() for x in shaped))
        for note in disc.assumptions:
            warnings.warn(note, stacklevel=2)
    else:
        local = LocalDisc.of(central, r, dict(zip(gas, values, strict=True)))
        LocalDisc(*(x.reshape(shape) for x in local)).require_possible(
            lambda bad: f"For the binary {first_index(bad)}".strip(), a.reshape(shape) > 0
        )
    setting = Setting.of(local, np.full(len(a), power_of(beyond)))
    population, alpha = Equations(setting, cap_of(eddington)), alpha_of(alpha)
    with np.errstate(all="ignore"):  # logarithms of zero, and trial steps that overflow
        state = (start := state_of(a, e, m_1, m_2)).copy()
        time, flags = np.zeros_like(a), np.zeros((4, len(a)), bool)
        found, flags[0] = np.full((len(LIMITS), len(a)), np.nan), a == 0
        used = np.full(len(a), 2)
        # Neighbours in λ are beyond the atlas's edge together, which halves their interpolation.
        order = np.argsort(population.place(start)[0])
        for are_retrograde in (False, True):
            own = order[((retrograde == are_retrograde) & (a > 0))[order]]
            equations = population.subset(own).with_atlas(atlas, are_retrograde, dimensions)
            used[retrograde == are_retrograde] = equations.part.dimensions
            here, discs = start.take(own, axis=1), LocalDisc(*(x[own] for x in local))
            circular = np.flatnonzero((e[own] == 0) & are_retrograde)
            if (equations.subset(circular).gas(here[:, circular])[2] > 0).any():
                warnings.warn(f"A retrograde binary is circular. {UNSTABLE}", stacklevel=2)
            found[:, own] = [*measures(equations, discs, here, alpha).values()]
            time[own], state[:, own], flags[:, own] = _follow(equations, here, end[own])
        has_changed = (abs(state - start)[[0, 2, 3]] > ACCURACY).any(axis=0) | flags[0]
    results = dict(zip((*FATES, "extrapolated", *LIMITS), (*flags, *found), strict=True))
    results["dimensions"] = used
    results["applies"] = _applies(results, has_changed)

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
        **{name: x.reshape(shape)[()] for name, x in results.items()},
    )


def _central_mass(disc: Disc | None, central_mass: Any, gas: list[str]) -> Floats:
    """In kg, once it is clear that the gas is given in just one way."""
    if not isinstance(disc, Disc | None):
        raise InputError("disc must be a Disc. Use bbh.Disc.from_numbers, or another from_ method.")
    if disc and (extra := gas + ["central_mass"] * (central_mass is not None)):
        raise InputError(f"The disc has its own {extra[0]}. Give the one or the other.")
    if disc:
        return np.array(disc.central_mass)
    if central_mass is None or len(gas) != 2 or "surface_density" not in gas:
        raise InputError(_DISCS)
    return _read("central_mass", central_mass, "Msun", SUN, ASTRONOMICAL)[0]


def _applies(results: dict[str, Floats], has_changed: Mask) -> Mask:
    """Warns with no numbers, so that Python shows each warning once in a loop."""
    failures = broken(results, results["dimensions"])
    for name, limit in LIMITS.items():
        if (failures[name] & has_changed).any():
            warnings.warn(
                f"The model does not apply to some binaries: their {name} is {limit.side}. "
                f"{limit.failure}. The step's `applies` tells which.",
                stacklevel=3,
            )
    return np.logical_not(np.any([*failures.values()], axis=0))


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


def _follow(equations: Equations, start: Floats, end: Floats) -> tuple[Floats, Floats, Mask]:
    """The times, the last state, and the flags: the `FATES`, and whether it left the atlas."""
    population = Population(equations, start, end)
    population.advance()
    state, time = start + population.change[:4], end * population.change[4]
    merged, extrapolated = population.merged, population.extrapolated
    extrapolated |= merged & equations.has_gas  # the plunge takes it past any atlas's λ

    rest = np.flatnonzero(~merged & (time < end))
    others, left = equations.subset(rest), end[rest] - time[rest]
    for progress in integrate(others, state[:, rest], left, TOLERANCE):
        extrapolated[rest] |= others.outside(progress.state).any(axis=0)
    state[:, rest] = progress.state
    time[rest] = np.where(progress.time < left, time[rest] + progress.time, end[rest])
    fates = equations.fates(state)
    fates[0] |= merged
    return time, state, np.vstack([fates, extrapolated & (time > 0)])
