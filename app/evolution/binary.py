"""`bbh.evolve_binary`: one binary from its start to its end, with samples that give its errors."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from bbh.atlas.arguments import is_retrograde
from bbh.atlas.lookup import Atlas
from bbh.atlas.model import AXES, LAW_NEEDS
from bbh.evolution.disc import Disc
from bbh.evolution.equations import (
    FATES,
    MAX_Q,
    MEASURED_LAW,
    RULES,
    TIDAL_LAMBDA,
    UNSTABLE,
    Equations,
    Mask,
    Setting,
    cap_of,
    orbit_of,
    power_of,
    state_of,
)
from bbh.evolution.integrator import integrate
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import AU, SUN, YEAR, Scalar, in_si, pure_number, shown
from bbh.evolution.track import Track
from bbh.evolution.validity import ALPHA, LIMITS, alpha_of, measures
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats

TOLERANCE = 1e-5
SAMPLES = 60
SAMPLE_STEPS = 1500
"""A sample that needs more is taken not to merge. Its a and e go round a limit cycle."""
FOR_EVER = 1e90
"""In seconds: longer than the waves take over any binary that may be given."""
DISC_LIFETIME = 1e8 * YEAR

NO_LAW = (
    "The atlas's {part.dimensions}D {part.sense} runs show no power law for tight binaries, so the "
    "rule beyond them is hold."
)
NO_DISC = LocalDisc(math.inf, math.nan, 0.0, math.nan, 0.0)


def evolve_binary(
    binary_mass: Scalar,
    separation: Scalar,
    *,
    mass_ratio: float | str = 1.0,
    eccentricity: float | str = 0.0,
    sense: str = "prograde",
    disc: Disc | None = None,
    distance: Scalar | None = None,
    eddington: float | str | None = None,
    beyond: str | float = MEASURED_LAW,
    until: Scalar | None = None,
    atlas: Atlas | None = None,
    alpha: float | str = ALPHA,
    dimensions: int | None = None,
) -> Track:
    """Follow a, e, q_b and the mass under gravitational waves, and the gas of a `disc` if given.

    Values are text such as "60 Msun", or astropy quantities. `eddington` caps each body's growth at
    that many Eddington rates, and leaves the torque as it is. `beyond` is the rule past the atlas's
    largest λ: "measured", "hold", "supply", "stop", or a power of λ. `alpha` is the disc's
    viscosity, and sets only the supply that the inflow is compared with. The rates are those of a
    3D disc if the atlas has them, unless `dimensions` is 2.
    """
    if not isinstance(disc, Disc | None):
        raise InputError("disc must be a Disc. Use bbh.Disc.from_numbers, or another from_ method.")
    if (disc is None) != (distance is None):
        raise InputError("Give a disc and the binary's distance in it, or for no gas give neither.")
    local = disc.at(distance) if disc else NO_DISC
    mass = in_si(binary_mass, "Msun", "The binary's mass")
    a = in_si(separation, "au", "The separation", disc.central_mass if disc else None)
    q = pure_number(mass_ratio, "The mass ratio, lighter over heavier,", 1e-6, 1)
    e = pure_number(eccentricity, "The eccentricity", 0, 0.999999)
    end = FOR_EVER if until is None else in_si(until, "yr", "The time limit")
    viscosity = alpha_of(alpha)
    if (retrograde := is_retrograde(sense)).ndim:
        raise InputError("sense must be one word. For many binaries, use step_binaries.")

    # The binary itself comes first, then one for each rule, and then those of the band.
    powers = np.array([power_of(beyond), *RULES.values(), *[power_of(beyond)] * SAMPLES])
    count, first_sample = len(powers), 1 + len(RULES)
    discs = LocalDisc(*(np.full(count, value) for value in local))
    deviates = np.hstack([np.zeros((5, first_sample)), _deviates()])
    start = np.tile(state_of(a, e, mass / (1 + q), mass * q / (1 + q))[:, None], count)
    with np.errstate(all="ignore"):  # with no disc there is no Hill sphere
        equations = Equations(Setting.of(discs, powers), cap_of(eddington), deviates)
        _require_valid_start(equations.fates(start)[:, 0], local, mass, a)
        equations = equations.with_atlas(atlas, bool(retrograde), dimensions)
        times, states = _follow(equations, start, end)
        reached = equations.fates(states[-1])
        is_later = np.diff(times[:, 0], prepend=-1) > 0
        own = np.flatnonzero((np.diff(states[:, 0, 0], prepend=0) != 0) | is_later)
        track, alone = states[own, :, 0].T, equations.subset(slice(1))
        found = measures(alone, local, track, viscosity)
        columns, outside = _track_columns(alone, times[own, 0], track, found)
        is_unstable = e == 0 and alone.gas(start[:, :1])[2][0] > 0
    notes = []
    if disc and equations.fit:
        notes = [*(atlas or Atlas.load()).notes, *disc.notes(local), *_notes(equations, columns)]
        notes += [UNSTABLE] * bool(is_unstable)
        is_held = np.isnan(powers[0]) and not equations.law
        if is_held and equations.fit.scales.highest[0] >= LAW_NEEDS:
            notes.append(NO_LAW.format(part=equations.part))
    years = np.where(reached[0], times[-1] / YEAR, math.inf)
    return Track(
        next((fate for fate, met in zip(FATES, reached[:, 0], strict=True) if met), "unfinished"),
        columns,
        [_orbit(times[:, i], states[:, :, i].T) for i in range(first_sample, count)],
        years[first_sample:],
        float(equations.setting.power[0]),
        dict(zip(RULES, years[1:first_sample].tolist(), strict=True)),
        outside,
        notes,
        equations.part.dimensions,
        equations.law.error if equations.law else None,
    )


def _deviates() -> Floats:
    """A Latin hypercube of normal deviates. Each is kept for a whole track, which errs on the wide
    side, as the atlas's errors partly cancel along a track."""
    normal = ndtri((np.arange(SAMPLES) + 0.5) / SAMPLES)
    return np.random.default_rng(0).permuted(np.tile(normal, (5, 1)), axis=1)


def _require_valid_start(fates: Mask, local: LocalDisc, mass: float, a: float) -> None:
    touches, is_wide, is_heavy = fates
    if is_heavy:
        raise InputError(
            f"The binary has {mass / local.central_mass:.3g} of the central mass, and the rates "
            f"hold only under {MAX_Q:g}. Are the two masses swapped?"
        )
    if is_wide:
        raise InputError(
            f"The binary, at {shown(a, 'au')}, is wider than its tidal radius, R (q/3)^(1/3) = "
            f"{shown(local.hill_radius(mass) / TIDAL_LAMBDA, 'au')}. Give a smaller separation, or "
            "a larger distance."
        )
    if touches:
        raise InputError(f"At {shown(a, 'au')} the horizons already touch. Give a wider orbit.")


def _follow(equations: Equations, start: Floats, end: float) -> tuple[Floats, Floats]:
    times, states = [], []
    for progress in integrate(equations, start, np.full(start.shape[1], end), TOLERANCE):
        times.append(progress.time.copy())
        states.append(progress.state.copy())
        if len(times) == SAMPLE_STEPS:
            progress.active[-SAMPLES:] = False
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


def _track_columns(
    equations: Equations, times: Floats, states: Floats, found: dict[str, Floats]
) -> tuple[dict[str, Any], dict[str, float]]:
    """The track's columns, and the shares of its time that lie beyond the atlas."""
    (lam, thermal_mass), outside = np.exp(equations.place(states)[:2]), equations.outside(states)
    columns = _orbit(times, states) | {
        "lambda": lam,
        "thermal_mass": thermal_mass,
        "inflow_eddington": found["inflow_eddington"],
        "extrapolated": outside.any(axis=0),
        **found,
    }
    flags = {name: x for name, x in zip(AXES, outside, strict=True) if x.any()}
    flags = {"all": columns["extrapolated"], **flags}
    return columns, {n: float(np.trapezoid(1.0 * x, times) / times[-1]) for n, x in flags.items()}


def _notes(equations: Equations, columns: dict[str, Any]) -> Iterator[str]:
    assert equations.fit
    (low, high), thermal_mass = equations.fit.ranges()["thermal_mass"], columns["thermal_mass"][0]
    if not low / 3 < thermal_mass < 3 * high:
        why = "hotter gas accretes less" if thermal_mass < low else "the binary would open a gap"
        yield (
            f"q/h³ starts at {thermal_mass:.3g}, far from the atlas's {low:.2g} to {high:.2g}. The "
            f"rates are those of its edge, though {why}."
        )
    for name, limit in LIMITS.items():
        if limit.is_broken(worst := limit.worst(columns[name]), equations.part.dimensions):
            yield f"{limit.failure}: {limit.label} reaches {worst:.2g}, {limit.side}."
    if equations.cap == math.inf and columns["inflow_eddington"].max() > 10:
        growth = columns["mass_msun"][-1] / columns["mass_msun"][0]
        yield (
            f"The bodies keep all that the sinks take, and end with {growth:.3g} times their mass. "
            "An Eddington cap would limit that."
        )
    if columns["time_yr"][-1] * YEAR > DISC_LIFETIME:
        yield "The disc and the binary's place in it are held fixed, here for over 100 Myr."
