"""How binaries change under gas and gravitational waves, in SI.

A state has a column for each binary, with ln a, ln[e²/(1 − e²)], ln m₁ and ln m₂. No step can take
those out of their range, and a circular orbit, at −∞, stays circular.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from bbh.analysis.physical import EDDINGTON, GRAVITY, LIGHT, wave_rates
from bbh.atlas.fit import Fit
from bbh.atlas.lookup import Atlas
from bbh.atlas.model import AXES, SENSES
from bbh.evolution.local_disc import LocalDisc
from bbh.evolution.quantities import pure_number
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_word, printable

RULES = {"hold": 0.0, "supply": 0.5, "stop": -math.inf}
"""Beyond the atlas's largest λ, the rates in units of Σ v_b a_b go as these powers of λ."""
FADE = 1e-3
"""The share of λ over which the gas stops. A jump would have no Jacobian."""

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

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def power_of(rule: str | float) -> float:
    if plain_word(str(rule)) in RULES:
        return RULES[plain_word(str(rule))]
    try:
        return pure_number(rule, "", -10, 1)
    except InputError:
        raise InputError(
            f"The rule beyond the atlas is {', '.join(RULES)}, or a power of λ from -10 to 1, not "
            f"{printable(rule, 40)}."
        ) from None


def cap_of(eddington: float | str | None) -> float:
    return math.inf if eddington is None else pure_number(eddington, "The Eddington cap", 0, 1e12)


def state_of(separation: Any, eccentricity: Any, mass_1: Any, mass_2: Any) -> Floats:
    return np.array([np.log(separation), logit(eccentricity**2), np.log(mass_1), np.log(mass_2)])


def orbit_of(state: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    return np.exp(state[0]), np.sqrt(expit(state[1])), np.exp(state[2]), np.exp(state[3])


@dataclass(frozen=True)
class Equations:
    """Each array has an entry for each binary, and so for each column of a state."""

    disc: LocalDisc
    power: Floats
    """One of the `RULES`, or any other."""
    cap: float
    """On each body's growth, in units of its Eddington rate."""
    deviates: Floats | None = None
    """By how many errors each binary's rates differ from the atlas's."""
    fit: Fit | None = None
    """The atlas for the binaries' sense; None if there is no gas."""

    def subset(self, which: Indices | slice) -> "Equations":
        disc = LocalDisc(*(column[which] for column in self.disc))
        deviates = None if self.deviates is None else self.deviates[:, which]
        return replace(self, disc=disc, power=self.power[which], deviates=deviates)

    def with_atlas(self, atlas: Atlas | None, retrograde: bool) -> "Equations":
        """The shipped one by default. It takes seconds to load, so only gas calls for it."""
        if not self.disc.surface_density.any():
            return self
        if not isinstance(atlas, Atlas | None):
            raise InputError("atlas must be an Atlas. Make one with bbh.Atlas.load(path).")
        sense, fits = SENSES[retrograde], (atlas or Atlas.load()).fits
        if sense not in fits:
            raise InputError(f"The atlas has no {sense} runs. Use one that has.")
        return replace(self, fit=fits[sense])

    @cached_property
    def gamma(self) -> float:
        """Of the atlas's gas; the paper's if there is none."""
        physics = self.fit.physics if self.fit else {}
        if physics.get("gas.eos") == "isothermal":
            return 1.0
        return pure_number(physics.get("gas.gamma", 1.6), "The atlas's gas.gamma", 1, 3)

    def derivative(self, state: Floats) -> Floats:
        a, e, m_1, m_2 = orbit_of(state)
        mass, roundness = m_1 + m_2, expit(-state[1])
        shrinking, damping = wave_rates(m_1, m_2, a, roundness)
        slope = np.array([-shrinking, -damping / roundness, 0 * a, 0 * a])
        if self.fit:
            mdot, hardening, pumping, eta = self.gas(self.points(a, e, m_1, m_2))
            growth = self.disc.surface_density * np.sqrt(GRAVITY * a / mass)  # Σ v a/m
            gain, share = mdot * growth, np.where(m_2 <= m_1, eta, 1 - eta)
            slope[0] += hardening * growth
            slope[1] += pumping * gain
            slope[2:] = gain * mass * [(1 - share) / m_1, share / m_2]
            slope[2:] = np.minimum(slope[2:], self.cap * EDDINGTON)
        return slope

    def points(self, a: Floats, e: Floats, m_1: Floats, m_2: Floats) -> Floats:
        """On the atlas's axes. Its q/h³ is (R_H/H)³ with the paper's H, √γ times a disc's."""
        hill = self.disc.hill_radius(m_1 + m_2)
        thickness = hill / (math.sqrt(self.gamma) * self.disc.scale_height)
        ratio = np.minimum(m_1, m_2) / np.maximum(m_1, m_2)
        return np.array([hill / a, thickness * thickness * thickness, ratio, e])

    def gas(self, points: Floats) -> Floats:
        """The atlas's `rates`, carried beyond its largest λ."""
        if not self.fit:
            return np.zeros_like(points)
        rates = self.fit.rates(points, self.deviates)
        if self.power.any():
            beyond = np.maximum(points[0] / self.fit.highest[0], 1)
            fading = np.exp(-(((beyond - 1) / FADE) ** 2))
            rates[:2] *= np.where(np.isinf(self.power), fading, beyond**self.power)
        return rates

    def is_unstable(self, state: Floats) -> Mask:
        """Whether an orbit is circular only because nothing has disturbed it."""
        pumping = self.gas(self.points(*orbit_of(state)))[2]
        return np.isneginf(state[1]) & (pumping > 0) & (self.disc.surface_density > 0)

    def outside(self, state: Floats) -> Mask:
        """For each axis, whether gas acts on a binary that lies beyond the atlas's runs."""
        if not self.fit:
            return np.zeros((len(AXES), state.shape[1]), bool)
        found = self.fit.outside(self.points(*orbit_of(state)))
        return found & (self.disc.surface_density > 0)

    def margins(self, state: Floats) -> Floats:
        """How far, in the logarithm, each binary is from each of the `FATES`."""
        a, e, m_1, m_2 = orbit_of(state)
        mass, pericentre = m_1 + m_2, a * expit(-state[1]) / (1 + e)
        ratios = (
            pericentre / (2 * GRAVITY * mass / LIGHT**2),  # the horizons touch
            self.disc.hill_radius(mass) / (TIDAL_LAMBDA * a),
            MAX_Q * self.disc.central_mass / mass,
        )
        return np.log(ratios)

    def fates(self, state: Floats) -> Mask:
        return self.margins(state) <= REACHED
