"""Scenes become the problems that the paper describes."""

import csv
from importlib.resources import files

import numpy as np
import pytest

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.catalogue import builtin_names, builtin_scenes
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene, with_overrides
from bbh.scenes.setup import Boundaries, Frame, Numerics

PUBLISHED = list(csv.DictReader((files("bbh.assets") / "published.csv").read_text().splitlines()))


def test_the_builtin_scenes_are_the_published_ones_and_three_more():
    assert set(builtin_names()) == {row["scene"] for row in PUBLISHED} | {
        "BHL",
        "santa-barbara",
        "encounter",
    }
    assert builtin_names()[0] == "I-FID"
    assert len(set(builtin_scenes().values())) == 42


def test_each_scene_has_its_published_settings():
    for row in PUBLISHED:
        scene = resolve(load_scene(row["scene"].lower(), quality="paper"))
        assert scene.name == row["scene"]
        assert scene.binary.sense == row["sense"]
        assert scene.binary.precession == (row["precession"] == "true")
        ours = {
            "lambda": scene.disc.lambda_,
            "mass_ratio": scene.binary.mass_ratio,
            "eccentricity": scene.binary.eccentricity,
            "sink_radius": scene.sink.radius,
            "box": scene.mesh.box,
            "damping_time": scene.boundary.damping_time,
            "end": scene.time.end,
            "average_from": scene.time.average_from,
        }
        assert ours == {name: float(row[name]) for name in ours}
        # The smallest sink gains a level, so it has the paper's cells at standard quality.
        quality = "standard" if scene.name == "I-rs0.02" else "paper"
        setup = build_setup(load_scene(scene.name, quality=quality))
        assert 1 / setup.mesh.finest_spacing == pytest.approx(float(row["cells_per_a"]))
        assert float(row["eval_radius"]) in setup.bodies[1].eval_radii


@pytest.mark.parametrize(
    ("name", "speeds"), [("I-FID", (0.633, 0.380, 6.33e-3)), ("II-FID", (0.447, 0.134, 4.47e-3))]
)
def test_characteristic_speeds_are_the_papers(name, speeds):
    setup = build_setup(load_scene(name))
    ours = setup.gas.sound_speed, setup.frame.shear * setup.frame.omega, -setup.frame.wind[1]
    assert ours == pytest.approx(speeds, rel=2e-3)
    assert setup.numerics == Numerics()
    assert setup.boundaries == Boundaries(damping_time=0.02, damping_width=0.1, top="inflow")


def test_bhl_is_one_body_at_rest_in_a_wind():
    setup = build_setup(load_scene("bhl", {"wind.mach": 3}, "paper"))
    (body,) = setup.bodies
    assert (body.mass, body.sink_radius, setup.gas.gamma) == (4.5, 0.01, 3)
    assert setup.frame == Frame(wind=(3, 0)) and setup.gas.sound_speed == 1
    assert setup.boundaries == Boundaries(x=("inflow", "open"), y=("periodic", "periodic"))
    assert not setup.motion.at(np.array([7.0])).position.any()
    mesh = setup.mesh
    assert (mesh.levels, mesh.finest_spacing, mesh.origin) == (7, 1 / 1024, (-2, -16))
    assert [n * mesh.root_spacing for n in mesh.patches[0].shape] == [8, 32]


def test_each_body_may_have_its_own_sink():
    keys = {"sink.radius": [0.06, 0.02], "sink.kind": "torque-free", "sink.rate": 20}
    setup = build_setup(load_scene("I-qb0.2", keys | {"sink.eval_radii": [0.07, 0.08]}))
    first, second = setup.bodies
    assert (first.mass, second.mass) == pytest.approx((1 / 1.2, 0.2 / 1.2))
    assert (first.softening, second.softening) == (0.06, 0.02)
    assert second.eval_radii == pytest.approx((0.03, 0.04))
    assert (setup.sink_kind, setup.sink_rate) == ("torque-free", 20)
    assert second.sink_radius / setup.mesh.finest_spacing >= 4


def test_a_sink_that_keeps_its_gas_needs_softening():
    with pytest.raises(InputError, match="must span a cell"):
        load_scene("I-FID", {"sink.kind": "gradual", "sink.softening": 1e-8})


def test_options_reach_the_solver_and_are_off_by_default():
    plain = build_setup(load_scene("I-FID"))
    assert (plain.gas.isothermal, plain.gas.viscosity, plain.sink_rate) == (False, 0, 0)
    assert plain.bodies[0].softening == 1e-8
    keys = {"gas": {"eos": "isothermal", "viscosity": 1e-3}, "sink.softening": 0.01}
    keys |= {"numerics": {"reconstruction": "plm", "riemann": "roe", "cfl": 0.3}}
    setup = build_setup(load_scene("I-FID", keys))
    assert (setup.gas.isothermal, setup.gas.viscosity) == (True, 1e-3)
    assert setup.bodies[1].softening == 0.01
    assert setup.numerics == Numerics("plm", "roe", 0.3, "vl2")


def test_automatic_rings_that_would_cut_the_other_sink_are_left_out():
    scene = load_scene("I-FID", {"binary.eccentricity": 0.8, "sink.radius": 0.08}, "preview")
    assert resolve(scene).sink.eval_radii == (0.11, 0.1175)


def test_a_stored_mesh_is_used_as_it_is():
    stored = build_setup(load_scene("I-FID", {"mesh.layout": "fixed"})).mesh
    assert build_setup(load_scene("I-FID"), stored).mesh is stored


def test_alpha_sets_the_viscosity_of_the_undisturbed_disc():
    scene = load_scene("I-FID", {"gas.alpha": 0.1})
    assert build_setup(scene).gas.viscosity == pytest.approx(0.1 * 0.4**0.5 * 2.5)  # α c_s H
    assert build_setup(scene).gas.viscosity and scene.gas.gamma == 1.6


def test_the_later_of_alpha_and_viscosity_counts():
    by_alpha = load_scene("I-FID", {"gas.alpha": 0.1})
    by_viscosity = with_overrides(by_alpha, {"gas.viscosity": 1e-3})
    assert build_setup(by_viscosity).gas.viscosity == 1e-3
    assert with_overrides(by_viscosity, {"gas.alpha": 0.1}) == by_alpha
    with pytest.raises(InputError, match="not both"):
        load_scene("I-FID", {"gas.alpha": 0.1, "gas.viscosity": 1e-3})
    with pytest.raises(InputError, match=r"Keep it under 0\.632"):
        load_scene("I-FID", {"gas.alpha": 1})
