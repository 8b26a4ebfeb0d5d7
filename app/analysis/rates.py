"""From what the solver measures to the rates of the paper's section 2.2, where G m_b = a_b = 1.

Every rate is linear in the columns, so the rate of a mean is the mean of the rate.
"""

import math
from collections.abc import Container

import numpy as np

from bbh.analysis.averages import Columns
from bbh.scenes.schema import BinaryKeys, Scene
from bbh.store.records import COLUMN_AXES, ESTIMATORS, Floats

_RING_PARTS = ("acc", "pres", "grav", "visc")
_CONSERVED_PARTS = {"acc": "sink", "grav": "pull"}
"""The conserved estimator's columns. Pressure and viscosity act through what the sink takes."""


def estimators_in(columns: Container[str]) -> tuple[str, ...]:
    """Those that a series with these columns allows. The first leads, and the second is shown."""
    return ("conserved", *ESTIMATORS) if "force_sink" in columns else ESTIMATORS


def parts_measured(scene: Scene, estimator: str) -> tuple[str, ...]:
    """The parts of the force that can differ from zero."""
    if estimator == "conserved":
        return tuple(_CONSERVED_PARTS)
    return _RING_PARTS if scene.gas.is_viscous else _RING_PARTS[:-1]


def columns_needed(scene: Scene, estimator: str = "paper") -> list[str]:
    """The columns that `rates` reads."""
    kinds = ("torque", "power") if scene.is_binary else ("force",)
    is_conserved = estimator == "conserved"
    parts = _CONSERVED_PARTS.values() if is_conserved else _RING_PARTS
    names = ["mdot", "mdot_removed", *(f"{kind}_{part}" for kind in kinds for part in parts)]
    deepening = "mdot_removed_over_r" if is_conserved else "mdot_over_r"
    return [*names, deepening, "spin_torque"] if scene.is_binary else names


def rates(
    series: Columns, scene: Scene, estimator: str = "paper", radius: int = 0
) -> dict[str, Floats]:
    """Curves by the "conserved" estimator, or by one of `ESTIMATORS` on the ring of that index.

    `adot` (ȧ/a), `e2dot` and `qdot` are in Σ v_b a_b / m_b: not yet divided by ⟨ṁ⟩.
    """

    def measured(kind: str, part: str = "") -> Floats:
        if estimator != "conserved":
            name = f"{kind}_{part}".rstrip("_")
            if "estimator" in COLUMN_AXES[name]:
                return series[name][:, ESTIMATORS.index(estimator), radius]
            return series[name][:, radius]
        if kind == "mdot":
            return series[f"mdot_removed_{part}".rstrip("_")]
        if part in _CONSERVED_PARTS:
            return series[f"{kind}_{_CONSERVED_PARTS[part]}"]
        return np.zeros_like(series[f"{kind}_sink"])

    def parts(kind: str) -> dict[str, Floats]:
        return {f"{kind}_{part}": measured(kind, part) for part in _RING_PARTS}

    accreted = measured("mdot")
    curves = {"mdot": accreted.sum(axis=1), "mdot_removed": series["mdot_removed"].sum(axis=1)}
    if not scene.is_binary:
        drag = {name: force[:, 0, 0] for name, force in parts("force").items()}
        return curves | drag | {"force": _total(drag)}

    curves["mdot_1"], curves["mdot_2"] = accreted.T
    curves["spin_torque_1"], curves["spin_torque_2"] = series["spin_torque"].T
    deepening = measured("mdot", "over_r")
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
