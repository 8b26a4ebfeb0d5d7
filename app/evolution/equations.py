"""How binaries change under gas and gravitational waves, in SI.

A state has a column for each binary, with ln a, ln[e²/(1 − e²)], ln m₁ and ln m₂. No step can take
those out of their range, and a circular orbit, at −∞, stays circular. The rates are built from
logarithms too, so that they also fit into single precision.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from bbh.analysis.physical import EDDINGTON, GRAVITY, LIGHT, wave_rates
from bbh.atlas.arguments import dimensions_of
from bbh.atlas.lookup import Atlas
from bbh.atlas.model import AXES, SENSES, Part
from bbh.atlas.table import Law, Table
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import pure_number
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_word, printable

RULES = {"hold": 0.0, "supply": 0.5, "stop": -math.inf}
"""Beyond the atlas's largest λ, the rates in units of Σ v_b a_b go as these powers of λ."""
MEASURED_LAW = "measured"
"""The default rule: the atlas's own `Law`, or `hold` if it has none."""
FADE = 1e-3
"""The share of λ over which the gas stops. A jump would have no Jacobian."""

WAVES = GRAVITY**3 / LIGHT**5
UNIT_SEPARATION = (2 * WAVES) ** (1 / 4)
"""At which `wave_rates` of two unit masses are their factors of eccentricity alone."""

TIDAL_LAMBDA = 3 ** (1 / 3)
"""The λ at which a_b is the tidal radius, R_H/3^(1/3)."""
MAX_Q = 0.01
"""The largest q for which the disc round the binary is a shearing box."""
FATES = ("merged", "unbound", "outgrown")
REACHED = 1e-5
"""The margin within which a binary has met a fate, whatever the tolerance of its steps."""

UNSTABLE = (
    "The gas makes this orbit more eccentric, so e = 0 is an unstable balance that no real binary "
    "keeps. Start from a small eccentricity, such as 0.01, which may merge much sooner."
)
FLAT = Part(2, "prograde")

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def power_of(rule: str | float) -> float:
    """NaN stands for the measured law, until `Equations.with_atlas` knows it."""
    if plain_word(str(rule)) == MEASURED_LAW:
        return math.nan
    if plain_word(str(rule)) in RULES:
        return RULES[plain_word(str(rule))]
    try:
        return pure_number(rule, "", -10, 1)
    except InputError:
        raise InputError(
            f"The rule beyond the atlas is {MEASURED_LAW}, {', '.join(RULES)}, or a power of λ "
            f"from -10 to 1, not {printable(rule, 40)}."
        ) from None


def cap_of(eddington: float | str | None) -> float:
    return math.inf if eddington is None else pure_number(eddington, "The Eddington cap", 0, 1e12)


def state_of(separation: Any, eccentricity: Any, mass_1: Any, mass_2: Any) -> Floats:
    return np.array([np.log(separation), logit(eccentricity**2), np.log(mass_1), np.log(mass_2)])


def orbit_of(state: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    return np.exp(state[0]), np.sqrt(expit(state[1])), np.exp(state[2]), np.exp(state[3])


class Setting(NamedTuple):
    """What stays constant for each binary. All but `power` are logarithms."""

    central_mass: Floats
    surface_density: Floats
    scale_height: Floats
    hill_radius: Floats
    """Of a unit mass."""
    power: Floats
    """One of the `RULES`, or any other."""

    @classmethod
    def of(cls, disc: LocalDisc, power: Floats) -> "Setting":
        terms = disc.central_mass, disc.surface_density, disc.scale_height, disc.hill_radius(1.0)
        with np.errstate(divide="ignore"):  # where there is no gas
            return cls._make([*np.log(terms), power])


@dataclass(frozen=True)
class Equations:
    """Each array has an entry for each binary, and so for each column of a state."""

    setting: Setting
    cap: float
    """On each body's growth, in units of its Eddington rate."""
    deviates: Floats | None = None
    """By how many errors each binary's four rates, and its law, differ from the atlas's."""
    fit: Table | None = None
    """The atlas for the binaries' `part`; None if there is no gas."""
    part: Part = FLAT
    law: Law | None = None
    """If the binaries follow it beyond the atlas."""

    def subset(self, which: Indices | slice) -> "Equations":
        setting = Setting._make(column[which] for column in self.setting)
        deviates = None if self.deviates is None else self.deviates[:, which]
        return replace(self, setting=setting, deviates=deviates)

    def in_single_precision(self) -> "Equations":
        return replace(self, setting=Setting._make(np.array(self.setting, np.float32)))

    def with_atlas(self, atlas: Atlas | None, retrograde: bool, dimensions: Any) -> "Equations":
        """By default the shipped one, and in 3D if it has such runs of this sense."""
        allowed = (3, 2) if dimensions is None else (dimensions_of(dimensions),)
        if not self.has_gas.any():
            return self._following(None)
        if not isinstance(atlas, Atlas | None):
            raise InputError("atlas must be an Atlas. Make one with bbh.Atlas.load(path).")
        sense, fits = SENSES[retrograde], (atlas or Atlas.load()).fits
        if not (parts := [part for n in allowed if (part := Part(n, sense)) in fits]):
            kind = sense if dimensions is None else f"{allowed[0]}D {sense}"
            raise InputError(f"The atlas has no {kind} runs. Use one that has.")
        return replace(self, fit=fits[parts[0]], part=parts[0])._following(fits[parts[0]].law)

    def _following(self, law: Law | None) -> "Equations":
        """The last of the `deviates` is that of the law's power."""
        is_open, (power, error) = np.isnan(self.setting.power), law or (0.0, 0.0)
        own = power + error * (0.0 if self.deviates is None else self.deviates[-1])
        setting = self.setting._replace(power=np.where(is_open, own, self.setting.power))
        return replace(self, setting=setting, law=law if is_open.any() else None)

    @property
    def has_gas(self) -> Mask:
        return self.setting.surface_density > -np.inf

    @cached_property
    def gamma(self) -> float:
        """Of the atlas's gas; the paper's if there is none."""
        physics = self.fit.physics if self.fit else {}
        if physics.get("gas.eos") == "isothermal":
            return 1.0
        return pure_number(physics.get("gas.gamma", 1.6), "The atlas's gas.gamma", 1, 3)

    def derivative(self, state: Floats) -> Floats:
        slope, waves = self.terms(state)
        slope[:2] += waves
        return slope

    def terms(self, state: Floats) -> tuple[Floats, Floats]:
        """The gas's part of the derivative, and the first two rows of the waves'."""
        mass, roundness = _log_mass(state), 1 / (1 + np.exp(state[1]))
        size = -np.exp(math.log(WAVES) + (state[2] + state[3] + mass - 4 * state[0]))
        shrinking, damping = wave_rates(1.0, 1.0, UNIT_SEPARATION, roundness)
        waves = size * np.array([shrinking, damping / roundness])
        if not self.fit:
            return np.zeros_like(state), waves
        mdot, hardening, pumping, eta = self._rates(self.place(state, mass))
        growth = self._growth(state, mass)
        gain, share = mdot * growth, 0.5 + np.copysign(1, state[2] - state[3]) * (eta - 0.5)
        gas = [hardening * growth, pumping * gain, gain - gain * share, gain * share]
        slope = np.array(gas)
        slope[2:] = np.minimum(slope[2:] * np.exp(mass - state[2:]), self.cap * EDDINGTON)
        return slope, waves

    def place(self, state: Floats, mass: Floats | None = None) -> Floats:
        """The atlas's coordinates. Its q/h³ is (R_H/H)³ with the paper's H, √γ times a disc's."""
        hill = self.setting.hill_radius + (_log_mass(state) if mass is None else mass) / 3
        thermal_mass = 3 * (hill - self.setting.scale_height) - 1.5 * math.log(self.gamma)
        e = 1 / np.sqrt(1 + np.exp(-state[1]))
        return np.array([hill - state[0], thermal_mass, -abs(state[2] - state[3]), e])

    def gas(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """ṁ/m before any cap, ȧ/a, and d ln[e²/(1 − e²)]/dt."""
        if not self.fit:
            return (zero := np.zeros_like(state[0])), zero, zero
        mdot, hardening, pumping, _ = self._rates(self.place(state, mass := _log_mass(state)))
        growth = self._growth(state, mass)
        return mdot * growth, hardening * growth, pumping * mdot * growth

    def _growth(self, state: Floats, mass: Floats) -> Floats:
        """Σ v_b a_b/m_b, the unit of the atlas's rates."""
        return np.exp(self.setting.surface_density + (math.log(GRAVITY) + state[0] - mass) / 2)

    def _rates(self, place: Floats) -> tuple[Floats, ...]:
        """The atlas's `rates`, carried beyond its largest λ."""
        assert self.fit
        beyond = np.maximum(place[0] - math.log(self.fit.scales.highest[0]), 0)
        deviates = None if self.deviates is None else self.deviates[:-1]
        if self.law and deviates is not None:  # its error replaces the guess beyond the largest λ
            place = np.vstack([place[0] - beyond, place[1:]])
        mdot, hardening, *others = self.fit.rates(place, deviates)
        if (power := self.setting.power).any():
            factor = np.exp(np.where(np.isinf(power), -((beyond / FADE) ** 2), beyond * power))
            mdot, hardening = mdot * factor, hardening * factor
        return mdot, hardening, *others

    def outside(self, state: Floats) -> Mask:
        """For each axis, whether gas acts on a binary that lies beyond the atlas's runs."""
        if not self.fit:
            return np.zeros((len(AXES), state.shape[1]), bool)
        return self.fit.outside(self.place(state)) & self.has_gas

    def margins(self, state: Floats) -> Floats:
        """How far, in the logarithm, each binary is from each of the `FATES`."""
        mass, odds = _log_mass(state), np.exp(state[1])
        pericentre = state[0] - np.log(1 + odds + np.sqrt(odds * (1 + odds)))
        return np.array(
            [
                pericentre - mass - math.log(2 * GRAVITY / LIGHT**2),  # the horizons touch
                self.setting.hill_radius + mass / 3 - state[0] - math.log(TIDAL_LAMBDA),
                self.setting.central_mass - mass + math.log(MAX_Q),
            ]
        )

    def fates(self, state: Floats) -> Mask:
        return self.margins(state) <= REACHED


def _log_mass(state: Floats) -> Floats:
    """As `np.logaddexp`, which is several times slower."""
    return np.maximum(state[2], state[3]) + np.log(1 + np.exp(-abs(state[2] - state[3])))
