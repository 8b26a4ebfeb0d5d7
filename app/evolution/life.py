"""`bbh.evolve_binary`: one binary from its start to its end, beside others that give its errors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from bbh.analysis.physical import EDDINGTON, GRAVITY
from bbh.atlas.arguments import is_retrograde
from bbh.atlas.lookup import Atlas
from bbh.atlas.model import AXES
from bbh.evolution.disc import Disc, Place
from bbh.evolution.equations import (
    AU,
    FATES,
    HEAVIEST,
    RULES,
    SUN,
    WIDEST,
    YEAR,
    Equations,
    cap_of,
    chart_of,
    orbit_of,
    power_of,
    state_of,
)
from bbh.evolution.stepper import march
from bbh.evolution.terms import Term, in_si, pure_number, shown
from bbh.evolution.track import Track
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats

TOLERANCE = 1e-5
DRAWS = 60
FOR_EVER = 1e90
"""In seconds: longer than the waves take over any binary that may be given."""
DISC_LIFE = 1e8 * YEAR

NOWHERE = Place(math.inf, math.nan, 0.0, math.nan, 0.0)


def evolve_binary(
    binary_mass: Term,
    separation: Term,
    *,
    mass_ratio: float | str = 1.0,
    eccentricity: float | str = 0.0,
    sense: str = "prograde",
    disc: Disc | None = None,
    distance: Term | None = None,
    eddington: float | str | None = None,
    beyond: str | float = "hold",
    until: Term | None = None,
    atlas: Atlas | None = None,
) -> Track:
    """Follow a, e, q_b and the mass under gravitational waves, and the gas of a `disc` if given.

    Terms are text such as "60 Msun", or astropy quantities. `eddington` caps each body's growth at
    that many Eddington rates, and leaves the torque as it is. `beyond` is the rule past the atlas's
    largest λ: "hold", "supply", "stop", or a power of λ.
    """
    if not isinstance(disc, Disc | None):
        raise InputError("disc must be a Disc. Use bbh.Disc.from_numbers, from_csv or from_pagn.")
    if (disc is None) != (distance is None):
        raise InputError("Give a disc and the binary's distance in it, or for no gas give neither.")
    place = disc.at(distance) if disc else NOWHERE
    mass = in_si(binary_mass, "Msun", "The binary's mass")
    a = in_si(separation, "au", "The separation", disc.central_mass if disc else None)
    q = pure_number(mass_ratio, "The mass ratio, lighter over heavier,", 1e-6, 1)
    e = pure_number(eccentricity, "The eccentricity", 0, 0.999999)
    end = FOR_EVER if until is None else in_si(until, "yr", "The time limit")
    if (backward := is_retrograde(sense)).ndim:
        raise InputError("sense must be one word. For many binaries, use step_binaries.")

    # The binary itself comes first, then one for each rule, and then those of the band.
    powers = np.array([power_of(beyond), *RULES.values(), *[power_of(beyond)] * DRAWS])
    count, first_draw = len(powers), 1 + len(RULES)
    equations = Equations(
        chart_of(atlas, bool(backward)) if place.surface_density else None,
        Place(*(np.full(count, value) for value in place)),
        powers,
        cap_of(eddington),
        np.hstack([np.zeros((4, first_draw)), _deviates()]),
    )
    start = np.tile(state_of(a, e, mass / (1 + q), mass * q / (1 + q))[:, None], count)
    with np.errstate(divide="ignore", invalid="ignore"):  # with no disc there is no Hill sphere
        _require_a_life(equations.margins(start, np.arange(count))[:, 0], place, mass, a)
        times, states = _follow(equations, start, end)
        reached = equations.margins(states[-1], np.arange(count)) <= TOLERANCE
        own = np.flatnonzero((np.diff(states[:, 0, 0], prepend=0) != 0) | _later(times[:, 0]))
        columns, outside = _described(equations, times[own, 0], states[own, :, 0].T)
    years = np.where(reached[0], times[-1] / YEAR, math.inf)
    return Track(
        next((fate for fate, met in zip(FATES, reached[:, 0], strict=True) if met), "unfinished"),
        columns,
        [_orbit(times[:, i], states[:, :, i].T) for i in range(first_draw, count)],
        years[first_draw:],
        float(powers[0]),
        dict(zip(RULES, years[1:first_draw].tolist(), strict=True)),
        outside,
        [*(atlas or Atlas.load()).notes, *_notes(equations, place, columns)]
        if equations.chart
        else [],
    )


def _later(times: Floats) -> Any:
    return np.diff(times, prepend=-1) > 0


def _deviates() -> Floats:
    """A Latin hypercube of normal deviates. Each is kept for a whole life, which errs on the wide
    side, as the atlas's errors partly cancel along a track."""
    normal = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    return np.random.default_rng(0).permuted(np.tile(normal, (4, 1)), axis=1)


def _require_a_life(margins: Floats, place: Place, mass: float, a: float) -> None:
    touches, is_wide, is_heavy = margins <= TOLERANCE
    if is_heavy:
        raise InputError(
            f"The binary has {mass / place.central_mass:.3g} of the central mass, and the rates "
            f"hold only under {HEAVIEST:g}. Are the two masses swapped?"
        )
    if is_wide:
        raise InputError(
            f"The binary, at {shown(a, 'au')}, is wider than its Hill sphere, whose radius "
            f"R (q/3)^(1/3) is {shown(place.hill_radius(mass) / WIDEST, 'au')}. Give a smaller "
            "separation, or a larger distance."
        )
    if touches:
        raise InputError(f"At {shown(a, 'au')} the horizons already touch. Give a wider orbit.")


def _follow(equations: Equations, start: Floats, end: float) -> tuple[Floats, Floats]:
    steps = march(equations, start, np.full(start.shape[1], end), TOLERANCE)
    times, states = zip(*((s.time.copy(), s.state.copy()) for s in steps), strict=True)
    return np.array(times), np.array(states)


def _orbit(times: Floats, states: Floats) -> dict[str, Floats]:
    a, e, m_1, m_2 = orbit_of(states)
    return {
        "time_yr": times / YEAR,
        "separation_au": a / AU,
        "eccentricity": e,
        "mass_ratio": np.minimum(m_1, m_2) / np.maximum(m_1, m_2),
        "mass_msun": (m_1 + m_2) / SUN,
    }


def _described(
    equations: Equations, times: Floats, states: Floats
) -> tuple[dict[str, Any], dict[str, float]]:
    """The track's columns, and the shares of its time that lie beyond the atlas."""
    itself, (a, _, m_1, m_2) = np.zeros(len(times), np.intp), orbit_of(states)
    points, outside = equations.points(*orbit_of(states), itself), equations.outside(states, itself)
    growth = equations.place.surface_density[0] * np.sqrt(GRAVITY * a / (m_1 + m_2))
    columns = _orbit(times, states) | {
        "lambda": points[0],
        "thermal_mass": points[1],
        "inflow_eddington": equations.gas(points, itself)[0] * growth / EDDINGTON,
        "extrapolated": outside.any(axis=0),
    }
    flags = {"all": outside.any(axis=0)} | {
        n: x for n, x in zip(AXES, outside, strict=True) if x.any()
    }
    return columns, {n: float(np.trapezoid(1.0 * x, times) / times[-1]) for n, x in flags.items()}


def _notes(equations: Equations, place: Place, columns: dict[str, Any]) -> Iterator[str]:
    assert equations.chart
    (low, high), thermal_mass = equations.chart.ranges()["thermal_mass"], columns["thermal_mass"][0]
    if not low / 3 < thermal_mass < 3 * high:
        why = "hotter gas accretes less" if thermal_mass < low else "the binary would open a gap"
        yield (
            f"q/h³ starts at {thermal_mass:.3g}, far from the atlas's {low:.2g} to {high:.2g}. The "
            f"rates are those of its edge, though {why}."
        )
    if equations.cap == math.inf and (inflow := columns["inflow_eddington"].max()) > 10:
        yield (
            f"The bodies keep all that the sinks take, up to {inflow:.2g} Eddington rates. An "
            "Eddington cap would limit the mass gained."
        )
    toomre = place.scale_height * place.omega**2 / (math.pi * GRAVITY * place.surface_density)
    if toomre < 0.9:  # pAGN's discs hold it at 1
        yield f"The disc has Toomre Q = {toomre:.2g} and would fragment, which no run can."
    if columns["time_yr"][-1] * YEAR > DISC_LIFE:
        yield "The disc and the binary's place in it are held fixed, here for over 100 Myr."
