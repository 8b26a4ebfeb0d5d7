"""Every scheme against theory. The default and van Leer's are quick; the rest are slow."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import bbh
from bbh.checks import suite
from bbh.checks.common import PERIODIC, SolverConfig, cells_of, conserved_of, evolve, square_mesh
from bbh.checks.conservation import conservation_error, removed_mass_error
from bbh.checks.forces import frame_dependence, momentum_imbalance, spin_share
from bbh.checks.suite import AIR
from bbh.checks.waves import exact_density, shock_tube_error, viscous_decay_error
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.scenes.build import build_setup
from bbh.scenes.setup import Numerics, Setup

DEFAULT, VAN_LEER, PAPER = ("split", "ppm", "hllc"), ("vl2", "ppm", "hllc"), ("vl2", "ppm", "roe")
OWN_BUILD = "locally_isothermal"  # no other test would share its compilation
OTHERS = [
    scheme
    for scheme in product(("split", "vl2"), ("ppm", "plm"), ("hllc", "roe", "hlle"))
    if scheme not in (DEFAULT, VAN_LEER, PAPER) and scheme[::2] != ("split", "roe")
]


def config_for(scheme=DEFAULT, precision="f32"):
    numerics = Numerics(*scheme[1:], integrator=scheme[0])
    return SolverConfig(choose_runtime("cpu", precision, threads=1), numerics)


def cases(checks, scheme, precision="f32", *, quick):
    build = "-".join((*scheme, precision))
    marks = [pytest.mark.xdist_group(build), *([] if quick else [pytest.mark.slow])]
    return [
        pytest.param(check, scheme, precision, marks=marks, id=f"{build}: {check.name}")
        for check in checks
    ]


@pytest.mark.parametrize(
    ("check", "scheme", "precision"),
    [
        *cases([c for c in suite.CHECKS_2D if c.name != OWN_BUILD], DEFAULT, quick=True),
        *cases(suite.CHECKS_3D[:1] + suite.CHECKS_3D[3:], DEFAULT, quick=True),
        *cases(suite.CHECKS_3D[1:3], DEFAULT, quick=False),
        *cases([c for c in suite.CHECKS if c.name == OWN_BUILD], DEFAULT, quick=False),
        *cases(suite.SCHEME_CHECKS + suite.SINK_CHECKS, VAN_LEER, quick=True),
        *cases(suite.SCHEME_CHECKS, PAPER, quick=False),
        *cases(suite.ISOTHERMAL_CHECKS + suite.VISCOUS_CHECKS, VAN_LEER, quick=False),
        *cases(suite.ISOTHERMAL_CHECKS, PAPER, quick=False),
        *cases(suite.CHECKS, DEFAULT, "f64", quick=False),
        *(
            case
            for scheme in OTHERS
            for case in cases(suite.SCHEME_CHECKS + suite.ISOTHERMAL_CHECKS, scheme, quick=False)
        ),
    ],
)
def test_against_theory(check, scheme, precision):
    config = config_for(scheme, precision)
    assert check.measure(config) <= check.tolerance(config)


@pytest.mark.xdist_group("split-ppm-hllc-f32")
class TestDefaultScheme:
    def test_the_exact_shock_tube_has_sods_plateaus(self):
        speeds = np.array([-1.19, 0.0, 0.92, 0.94, 1.75, 1.76])
        plateaus = [1, 0.42632, 0.42632, 0.26557, 0.26557, 0.125]
        assert exact_density(AIR, speeds) == pytest.approx(plateaus, abs=1e-5)

    def test_a_shock_tube_is_the_same_along_either_axis(self):
        along_x, along_y = (shock_tube_error(config_for(), AIR, axis) for axis in (0, 1))
        assert along_x == pytest.approx(along_y, rel=1e-3)

    @pytest.mark.parametrize(("seed", "gamma"), [(1, 1.001), (2, 1.1), (3, 5 / 3), (4, 3.0)])
    def test_random_flows_of_any_gas_are_conserved(self, seed, gamma):
        assert conservation_error(config_for(), replace(AIR, gamma=gamma), True, seed) < 1e-6

    def test_a_cold_implosion_over_a_level_edge_is_conserved_and_survived(self):
        def implosion(x, y):
            inward = -3 * np.exp(-((np.hypot(x - 0.4, y - 0.3) - 0.5) ** 2) / 0.05)
            return 1.0, inward * (x - 0.4), inward * (y - 0.3) + 0.1, 1e-3

        setup = Setup(square_mesh(4, 48, 2), replace(AIR, sound_speed=0.04), boundaries=PERIODIC)
        simulation = config_for().start(setup, implosion)
        before = cells_of(simulation).total(conserved_of(simulation)[:3])
        evolve(simulation, 0.2)
        after = cells_of(simulation).total(conserved_of(simulation)[:3])
        assert simulation.counts["first_order_fixes"] > 100
        np.testing.assert_allclose(before, after, rtol=0, atol=1e-5)
        evolve(simulation, 0.6)  # the shell leaves voids at the edge
        assert simulation.counts["halved_steps"] == 0

    def test_a_fast_wind_crosses_level_edges_without_noise(self):
        """Ahead of a bow shock the entropy is the wind's. Slopes of total energy fail this."""
        setup = build_setup(bbh.load_scene("BHL", "preview"))
        evolve(simulation := Solver(setup, config_for().runtime), 0.8)
        cells = cells_of(simulation)
        entropy = cells.pressure / cells.density**3 / setup.gas.ambient_pressure
        error = abs(entropy[cells.x < -0.15] - 1)
        assert error.max() < 0.06 and error.mean() < 3e-3

    @pytest.mark.parametrize("kind", ["gradual", "torque-free"])
    def test_gentle_sinks_report_what_they_remove(self, kind):
        assert removed_mass_error(config_for(), AIR, kind) < 1e-6

    def test_a_torque_free_sink_may_be_far_quicker_than_a_step(self):
        keys = {"sink.kind": "torque-free", "sink.rate": 1e4}
        setup = build_setup(bbh.load_scene("I-FID", "preview", **keys))
        found = evolve(simulation := Solver(setup, config_for().runtime), 0.5)
        assert simulation.counts["halved_steps"] == 0
        assert (abs(found["spin_torque"]) < 1e-6 * found["mdot_removed"]).all()

    def test_an_ordinary_sink_is_spun_up(self):
        assert spin_share(config_for(), AIR, "gradual") > 0.05

    def test_the_papers_estimator_loses_momentum_and_depends_on_the_frame(self):
        paper, comoving = momentum_imbalance(config_for(), AIR)
        assert paper > 10 * comoving
        paper, comoving = frame_dependence(config_for(), AIR)
        assert (paper > 10 * comoving).all()


def test_a_thin_shell_leaves_the_ghost_cells_physical():
    """A parent's cell loses more in a step than its thinnest child holds."""
    gas = replace(suite.ISOTHERMAL, sound_speed=0.03)

    def shell(x, y):
        density = 0.2 + 20 * np.exp(-(((x + y + 1.3) / 0.06) ** 2))
        return density, -1.0, -1.0, gas.ambient_pressure * density

    simulation = config_for().start(Setup(square_mesh(4, 48, 1), gas, boundaries=PERIODIC), shell)
    evolve(simulation, 0.5)
    assert simulation.counts["halved_steps"] == 0
    cells = cells_of(simulation)
    # The shell's own pressure changes the velocity by less than the sound speed.
    np.testing.assert_allclose([cells.vx, cells.vy], -1, atol=gas.sound_speed)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [DEFAULT, VAN_LEER])
def test_viscous_heat_comes_from_the_flow(scheme):
    gas = replace(AIR, viscosity=0.005)
    assert viscous_decay_error(config_for(scheme), gas, levels=2) < 0.02
    assert conservation_error(config_for(scheme), gas, moving=True) < 1e-6
