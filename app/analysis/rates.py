"""From what the solver measures to the rates of the paper's section 2.2, where G m_b = a_b = 1.

Every rate is linear in the columns, so the rate of a mean is the mean of the rate.
"""

import math

from bbh.analysis.averages import Columns
from bbh.scenes.schema import BinaryKeys, Scene
from bbh.store.records import ESTIMATORS, Floats

_PARTS = ("acc", "pres", "grav", "visc")


def columns_needed(scene: Scene) -> list[str]:
    """The columns that `rates` reads."""
    if not scene.is_binary:
        return ["mdot", "mdot_removed", *(f"force_{part}" for part in _PARTS)]
    parts = [f"{kind}_{part}" for kind in ("torque", "power") for part in _PARTS]
    return ["mdot", "mdot_removed", "mdot_over_r", "spin_torque", *parts]


def rates(
    series: Columns, scene: Scene, estimator: str = "paper", radius: int = 0
) -> dict[str, Floats]:
    """Curves by one estimator, at the evaluation radius of that index.

    `adot` (ȧ/a), `e2dot` and `qdot` are in Σ v_b a_b / m_b: not yet divided by ⟨ṁ⟩.
    """
    which = ESTIMATORS.index(estimator)

    def parts(kind: str) -> dict[str, Floats]:
        return {
            name: series[name][:, which, radius] if part == "acc" else series[name][:, radius]
            for part in _PARTS
            for name in [f"{kind}_{part}"]
        }

    accreted = series["mdot"][:, which, radius]
    curves = {"mdot": accreted.sum(axis=1), "mdot_removed": series["mdot_removed"].sum(axis=1)}
    if not scene.is_binary:
        drag = {name: force[:, 0, 0] for name, force in parts("force").items()}
        return curves | drag | {"force": _total(drag)}

    curves["mdot_1"], curves["mdot_2"] = accreted.T
    curves["spin_torque_1"], curves["spin_torque_2"] = series["spin_torque"].T
    deepening = series["mdot_over_r"][:, which, radius]
    return curves | _orbit(scene.binary, curves, parts("torque"), _total(parts("power")), deepening)


def _total(parts: dict[str, Floats]) -> Floats:
    first, *others = parts.values()
    return sum(others, first)


def _orbit(
    binary: BinaryKeys, mass: Columns, torques: dict[str, Floats], power: Floats, deepening: Floats
) -> dict[str, Floats]:
    q, roundness = binary.mass_ratio, 1 - binary.eccentricity**2
    mu = q / (1 + q) ** 2
    ell = math.sqrt(roundness) * (1 if binary.sense == "prograde" else -1)
    mdot, mdot_1, mdot_2 = mass["mdot"], mass["mdot_1"], mass["mdot_2"]

    turning = _total(torques)  # μ dℓ/dt
    loading = (q**2 * mdot_1 + mdot_2) / (1 + q) ** 2 * ell  # ℓ dμ/dt
    edot = power / mu - deepening
    e2dot = 2 * roundness * (edot + mdot - turning / (mu * ell))
    if binary.eccentricity == 0:
        e2dot[:] = 0  # its terms cancel identically, and would leave only their rounding
    return torques | {
        "torque_acc": torques["torque_acc"] + loading,
        "torque_mu": loading,
        "torque": turning + loading,
        # The logarithmic derivative of L = μ √(m a (1 − e²)), with ȧ = 0.
        "torque_crit": loading + mu * ell * (mdot - e2dot / roundness) / 2,
        "edot": edot,
        "adot": 2 * edot + mdot,
        "e2dot": e2dot,
        "qdot": (1 + q) * (mdot_2 - q * mdot_1),
    }
