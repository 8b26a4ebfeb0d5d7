"""The checks against theory, each with its tolerance. `bbh validate` and the tests run them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bbh.checks.common import SolverConfig, source_term_error
from bbh.checks.conservation import conservation_error, removed_mass_error
from bbh.checks.forces import (
    frame_dependence,
    gravity_error,
    momentum_imbalance,
    ring_error,
    spin_share,
)
from bbh.checks.keplerian_disc import disc_viscosity_error
from bbh.checks.shearing_box import epicycle_error, wind_drift
from bbh.checks.three_dimensions import (
    atmosphere_speed,
    blast_error,
    bondi_error,
    oblique_wave_convergence,
)
from bbh.checks.viscous_ring import viscous_ring_error
from bbh.checks.waves import shock_tube_error, sound_wave_convergence, viscous_decay_error
from bbh.scenes.setup import Gas
from bbh.scenes.sources import SOURCE_TERMS

AIR = Gas(gamma=1.4, sound_speed=1.0)
ISOTHERMAL = replace(AIR, isothermal=True)
VISCOUS = replace(ISOTHERMAL, viscosity=0.005)

SECOND_ORDER = 2**-1.8
"""An order of 1.8: limiters flatten a wave's crests."""
ROUND_OFF = 100
"""In units of the machine epsilon."""


@dataclass(frozen=True)
class Check:
    name: str
    measure: Callable[[SolverConfig], float]
    limit: float | None = None
    """None for what should hold to rounding."""

    def tolerance(self, config: SolverConfig) -> float:
        epsilon = np.finfo(np.float32 if config.runtime.precision == "f32" else np.float64).eps
        return ROUND_OFF * float(epsilon) if self.limit is None else self.limit


def _waves_and_shocks(gas: Gas, prefix: str = "") -> list[Check]:
    convergence = partial(sound_wave_convergence, gas=gas)
    return [
        Check(f"{prefix}shock tube", partial(shock_tube_error, gas=gas), 0.004),
        Check(f"{prefix}sound wave, error ratio", convergence, SECOND_ORDER),
        Check(
            f"{prefix}sound wave across levels, error ratio",
            partial(convergence, levels=2),
            SECOND_ORDER,
        ),
        Check(
            f"{prefix}conservation, moving patches",
            partial(conservation_error, gas=gas, moving=True),
        ),
    ]


SCHEME_CHECKS = [
    *_waves_and_shocks(AIR),
    Check("conservation, fixed levels", partial(conservation_error, gas=AIR, moving=False)),
    Check("mass removed by sinks", partial(removed_mass_error, gas=AIR)),
    Check("epicyclic frequency", partial(epicycle_error, gas=AIR), 1e-3),
    Check("steady wind", partial(wind_drift, gas=AIR), 1e-3),
    Check("steady wind in a wide box", partial(wind_drift, gas=AIR, side=100), 5e-3),
    Check("gravity sum", partial(gravity_error, gas=AIR), 2e-3),
    Check("ring sums", partial(ring_error, gas=AIR), 2e-3),
]
SINK_CHECKS = [
    Check("momentum balance, comoving estimator", lambda x: momentum_imbalance(x, AIR)[1], 0.03),
    Check("moving accretor, comoving estimator", lambda x: frame_dependence(x, AIR)[1].max(), 0.03),
    Check("spin of a torque-free sink", partial(spin_share, gas=AIR)),
]
ISOTHERMAL_CHECKS = _waves_and_shocks(ISOTHERMAL, "isothermal ")
VISCOUS_CHECKS = [
    Check("viscous shear wave", partial(viscous_decay_error, gas=VISCOUS), 0.02),
    Check(
        "viscous shear wave across levels",
        partial(viscous_decay_error, gas=VISCOUS, levels=2),
        0.02,
    ),
    Check("viscous sound wave", partial(viscous_decay_error, gas=VISCOUS, is_shear=False), 0.02),
    Check("viscous ring", viscous_ring_error, 0.1),
    Check("viscous Keplerian disc across levels", disc_viscosity_error, 0.15),
]
SOURCE_CHECKS = [Check(name, partial(source_term_error, name=name)) for name in SOURCE_TERMS]
CHECKS_2D = [*SCHEME_CHECKS, *SINK_CHECKS, *ISOTHERMAL_CHECKS, *VISCOUS_CHECKS, *SOURCE_CHECKS]
CHECKS_3D = [
    Check(
        "3D wave across levels, error ratio",
        partial(oblique_wave_convergence, gas=AIR),
        SECOND_ORDER,
    ),
    Check("3D blast, Sedov's radius", partial(blast_error, gas=AIR), 0.02),
    Check("3D accretion, Bondi's rate", partial(bondi_error, gas=AIR), 0.03),
    Check("3D atmosphere at rest", partial(atmosphere_speed, gas=AIR), 1e-3),
]
CHECKS = [*CHECKS_2D, *CHECKS_3D]
