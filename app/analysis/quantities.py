"""The names, symbols and units of the results: those of the paper's Table 1."""

from typing import NamedTuple


class Quantity(NamedTuple):
    label: str
    unit: str
    tex_label: str
    tex_unit: str


_FLOW = "Σ v_b a_b", r"\Sigma_\infty v_{\rm b} a_{\rm b}"
_TORQUE = "Σ v_b² a_b²", r"\Sigma_\infty v_{\rm b}^2 a_{\rm b}^2"
_POWER = "Σ v_b³ a_b/m_b", r"\Sigma_\infty v_{\rm b}^3 a_{\rm b}/m_{\rm b}"
_SPECIFIC = "v_b a_b", r"v_{\rm b} a_{\rm b}"
_GROWTH = "ṁ/m_b", r"\langle\dot m_{\rm b}\rangle/m_{\rm b}"
_RATE = "Σ v_b a_b/m_b", r"\Sigma_\infty v_{\rm b} a_{\rm b}/m_{\rm b}"
_WIND_FLOW = "Σ c_s r_HL", r"\Sigma_\infty c_{\rm s} r_{\rm HL}"
_WIND_FORCE = "Σ c_s² r_HL", r"\Sigma_\infty c_{\rm s}^2 r_{\rm HL}"


def _quantity(label: str, tex_label: str, units: tuple[str, str] = ("", "")) -> Quantity:
    return Quantity(label, units[0], tex_label, units[1])


BINARY = {
    "mdot": _quantity("ṁ", r"\dot m_{\rm b}", _FLOW),
    "edot": _quantity("Ė", r"\dot{\mathcal{E}}_{\rm b}", _POWER),
    "l0": _quantity("ℓ0", r"\ell_0", _SPECIFIC),
    "adot": _quantity("ȧ/a", r"\dot a_{\rm b}/a_{\rm b}", _GROWTH),
    "e2dot": _quantity("d(e²)/dt", r"{\rm d}e_{\rm b}^2/{\rm d}t", _GROWTH),
    "eta": _quantity("η", r"\eta"),
    "adot_rate": _quantity("ȧ/a, absolute", r"\dot a_{\rm b}/a_{\rm b}", _RATE),
    "e2dot_rate": _quantity("d(e²)/dt, abs.", r"{\rm d}e_{\rm b}^2/{\rm d}t", _RATE),
    "l0_crit": _quantity("ℓ0 critical", r"\ell_{0,\rm crit}", _SPECIFIC),
    "qdot": _quantity("dq/dt", r"\dot q_{\rm b}", _GROWTH),
    "torque": _quantity("torque", r"\dot L_{\rm b}", _TORQUE),
    "torque_acc": _quantity("accretion torque", r"\dot L_{\rm acc}", _TORQUE),
    "torque_pres": _quantity("pressure torque", r"\dot L_{\rm pres}", _TORQUE),
    "torque_grav": _quantity("gravity torque", r"\dot L_{\rm grav}", _TORQUE),
    "torque_visc": _quantity("viscous torque", r"\dot L_{\rm visc}", _TORQUE),
    "spin_torque_1": _quantity("spin torque 1", r"\dot S_1", _TORQUE),
    "spin_torque_2": _quantity("spin torque 2", r"\dot S_2", _TORQUE),
    "mdot_removed": _quantity("ṁ removed", r"\dot m_{\rm removed}", _FLOW),
}

LONE_BODY = {
    "mdot": _quantity("ṁ", r"\dot m", _WIND_FLOW),
    "force": _quantity("force", r"F_x", _WIND_FORCE),
    "force_acc": _quantity("accretion force", r"F_{\rm acc}", _WIND_FORCE),
    "force_pres": _quantity("pressure force", r"F_{\rm pres}", _WIND_FORCE),
    "force_grav": _quantity("gravity force", r"F_{\rm grav}", _WIND_FORCE),
    "force_visc": _quantity("viscous force", r"F_{\rm visc}", _WIND_FORCE),
    "mdot_removed": _quantity("ṁ removed", r"\dot m_{\rm removed}", _WIND_FLOW),
}

ESTIMATOR_LABELS = {"conserved": "conserved", "paper": "paper's estimator", "comoving": "comoving"}
