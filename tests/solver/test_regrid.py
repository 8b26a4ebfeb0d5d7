"""Moving the gas to another mesh conserves it, keeps it physical, and is second order."""

import numpy as np
import pytest

import bbh
from bbh.engine.initial_state import to_conserved
from bbh.engine.regrid import prolonged, regridded
from bbh.scenes.build import build_setup
from bbh.scenes.refinement import adapted
from bbh.scenes.setup import Gas
from bbh.store.conserved import to_primitive, uncovered
from bbh.store.contents import SolverState


def rough_gas(gas, shape, random):
    """Cold and fast, with jumps of a thousand times from cell to cell."""
    density, pressure = 10 ** random.uniform(-3, 0, (2, *shape))
    return to_conserved(gas, np.stack([density, *random.normal(0, 20, (2, *shape)), pressure]))


@pytest.mark.parametrize("eos", ["adiabatic", "isothermal"])
def test_mass_momentum_and_energy_survive_any_regrid(eos):
    setup = build_setup(bbh.load_scene("encounter", "preview", gas__eos=eos))
    random = np.random.default_rng(2)

    def random_mesh():
        places = random.uniform(-4, 4, 2) + random.uniform(-1, 1, (2, 2)) ** 3 * 4
        mesh = adapted(setup.mesh, [0.6, 0.4], places[None], setup.damping_rate)
        return mesh, mesh.corners(places)

    def totals(mesh, corners, conserved):
        cells = uncovered(setup, SolverState(0, corners, conserved, None, mesh=mesh))
        return cells[3:] @ cells[2] ** 2, abs(cells[3:]) @ cells[2] ** 2

    mesh, corners = random_mesh()
    conserved = [rough_gas(setup.gas, patch.shape[::-1], random) for patch in mesh.patches]
    before, scale = totals(mesh, corners, conserved)
    fastest = max(abs(gas[1:3] / gas[0]).max() for gas in conserved)
    for _ in range(8):
        new = random_mesh()
        conserved = regridded(setup.gas, mesh, corners, conserved, *new)
        mesh, corners = new
        assert np.all(abs(totals(mesh, corners, conserved)[0] - before) <= 1e-13 * scale)
        for gas in conserved:
            density, u, v, pressure = to_primitive(setup.gas, gas)
            assert density.min() > 0 and pressure.min() > 1e-12
            assert max(abs(u).max(), abs(v).max()) <= fastest


def test_new_cells_are_second_order():
    gas = Gas(1.4, 1.0)

    def cell_means(cells):
        centres = (np.arange(8 * cells) + 0.5) / (8 * cells)
        x, y = np.meshgrid(centres, centres)
        fields = np.stack([np.exp(x + y), np.sin(x + y / 3), np.exp(x - y), 1 + (x + y) ** 2])
        return to_conserved(gas, fields).reshape(4, cells, 8, cells, 8).mean(axis=(2, 4))

    errors = [
        abs(prolonged(gas, cell_means(n), np.ones(())) - cell_means(2 * n)[:, 2:-2, 2:-2]).mean(
            axis=(1, 2)
        )
        for n in (16, 32)
    ]
    assert np.all(np.log2(errors[0] / errors[1]) > 1.9)
