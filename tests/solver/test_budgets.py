"""The conserved estimator and the budgets, on the real meshes of real scenes."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from solver_runs import series_of, simulation_of

from bbh.analysis.budgets import budgets
from bbh.analysis.rates import rates
from bbh.checks.common import cells_of, conserved_of

pytestmark = pytest.mark.xdist_group("split-ppm-hllc-f32")

END = 1.5
SCENES = {
    "I-FID": ("I-FID", {}),
    "I-qb0.1": ("I-qb0.1", {}),
    "I-eb0.5": ("I-eb0.5", {}),
    "I-ret": ("I-ret", {}),
    "isothermal": ("I-FID", {"gas.eos": "isothermal"}),
    "gradual": ("I-qb0.5", {"sink.kind": "gradual"}),
    "torque-free": ("I-qb0.5", {"sink.kind": "torque-free"}),
    "van Leer": ("I-qb0.5", {"numerics.integrator": "vl2"}),
    "viscous": ("I-qb0.5", {"gas.eos": "isothermal", "gas.viscosity": 1e-3}),
    "very viscous": ("I-qb0.5", {"gas.eos": "isothermal", "gas.alpha": 0.1}),
    "lone accretor": ("BHL", {"mesh.cells_per_a": 32, "sink.radius": 0.1}),
}


@functools.cache
def outcome(case):
    name, keys = SCENES[case]
    scene, simulation = simulation_of(name, keys)
    before = cells_of(simulation).total(conserved_of(simulation)[:3])
    series = series_of(simulation, END)
    change = cells_of(simulation).total(conserved_of(simulation)[:3]) - before
    return scene, series, change


def without(budget, term):
    return replace(budget, terms={name: x for name, x in budget.terms.items() if name != term})


@pytest.mark.parametrize("case", SCENES)
def test_both_budgets_close_in_f32(case):
    """The kernels' f32 total of the box's whole mass is the limit; the next tests get round it."""
    found = budgets(outcome(case)[1], (0, END))
    assert found["mass"].left_over < 4e-4
    assert found["momentum"].left_over < 3e-5


@pytest.mark.xdist_group("split-ppm-hllc-f64")
@pytest.mark.parametrize("case", ["I-eb0.5", "gradual", "torque-free", "lone accretor"])
def test_both_budgets_close_in_f64(case):
    series = series_of(simulation_of(*SCENES[case], "f64")[1], 0.5)
    assert max(budget.left_over for budget in budgets(series, (0, 0.5)).values()) < 1e-11


@pytest.mark.parametrize("case", SCENES)
def test_the_conserved_rate_is_the_mass_that_left_the_grid(case):
    """The grid's mass is summed here, on the host and in f64, and not by the kernels."""
    scene, series, change = outcome(case)
    terms = budgets(series, (0, END))["mass"].terms
    came_in = END * (terms["edges"] + terms["damping"] + terms["floors"])
    accreted = rates(series, scene, "conserved")["mdot"] @ series["dt"]
    assert accreted == pytest.approx(came_in - change[0], rel=1e-5)


def test_the_kernels_count_the_momentum_that_the_grid_holds():
    _, series, change = outcome("I-qb0.1")
    counted = END * budgets(series, (0, END))["momentum"].terms["change"]
    np.testing.assert_allclose(counted, change[1:], atol=1e-3 * np.hypot(*change[1:]))


@pytest.mark.parametrize(
    ("case", "budget", "term"),
    [
        ("I-qb0.1", "mass", "sinks"),
        ("I-qb0.1", "mass", "damping"),
        ("lone accretor", "mass", "edges"),
        ("I-qb0.1", "momentum", "sinks"),
        ("I-qb0.1", "momentum", "gravity"),
        ("I-qb0.1", "momentum", "frame"),
        ("I-qb0.1", "momentum", "damping"),
        ("lone accretor", "momentum", "edges"),
    ],
)
def test_a_budget_opens_when_a_term_is_left_out(case, budget, term):
    whole = budgets(outcome(case)[1], (0, END))[budget]
    assert without(whole, term).left_over > max(100 * whole.left_over, 3e-4)


@pytest.mark.xdist_group("split-ppm-hllc-f64")
def test_the_floors_are_in_both_budgets():
    """Cold gas opens voids at the edges of levels. In f64 nothing else is left over."""
    keys = {"disc.q": 1e-4, "gas.gamma": 1.001, "binary.mass_ratio": 0.5}
    _, simulation = simulation_of("I-FID", keys, "f64")
    for whole in budgets(series_of(simulation, 4.0), (0, 4.0)).values():
        assert whole.left_over < 1e-11
        assert without(whole, "floors").left_over > 1e-7
