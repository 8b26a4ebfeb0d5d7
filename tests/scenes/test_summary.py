"""What `bbh show` prints, the cost estimate, and the manual's page."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from manual_tables import with_current_keys

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.cost import cell_steps, level_steps
from bbh.scenes.loading import load_scene
from bbh.scenes.writing import derived_values, show_scene

PAGE = (Path(__file__).parents[2] / "docs" / "scenes.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("II-ret", {"time.end": 10}),
        ("BHL", {}),
        ("I-FID", {"name": 'a "b" \\ [red]é😀 # $x$', "sink.radius": [0.04, 0.1 / 3]}),
        ("I-FID", {"physical.binary_mass": "70 Msun", "physical.central_mass": "3e7 Msun"}),
    ],
)
def test_what_is_shown_is_strict_toml_for_the_same_scene(tmp_path, name, overrides):
    scene = load_scene(name, overrides, "preview")
    text = show_scene(scene, rate=1e7)
    assert tomllib.loads(text)["sink"]["eval_radii"] == "auto"
    (tmp_path / "scene.toml").write_text(text, "utf-8")
    assert load_scene(tmp_path) == scene


def test_an_edited_copy_derives_its_values_afresh(tmp_path):
    text = show_scene(load_scene("I-FID", quality="paper"))
    assert 'eval_radii = "auto"  # [0.0475, 0.055, 0.065]' in text
    (tmp_path / "copy.toml").write_text(text.replace("lambda = 2.5", "lambda = 5"), "utf-8")
    assert resolve(load_scene(tmp_path / "copy.toml")).mesh.box == 50


def test_derived_values():
    scene = load_scene("I-FID", {"gas.viscosity": 0.01})
    steps = cell_steps(build_setup(scene), 500)
    derived = derived_values(scene, rate=steps / 600)
    assert f"α = {0.01 / (0.4**0.5 * 2.5):.3g}," in derived["Viscosity"]  # c_s² = 0.4, H = 2.5
    assert derived["Frames"] == "192, 130 MB of disk"
    assert derived["Run time"] == "about 10 min"
    assert "Run time" not in derived_values(scene)


def test_cost_grows_with_the_cube_of_the_resolution():
    standard, paper = (build_setup(load_scene("I-FID", quality=q)) for q in ("standard", "paper"))
    assert cell_steps(paper, 500) == pytest.approx(8 * cell_steps(standard, 500))


def test_each_level_steps_as_its_own_gas_allows():
    setup = build_setup(load_scene("I-FID", {"numerics.integrator": "vl2"}))
    steps = level_steps(setup)
    assert steps == sorted(steps, reverse=True) and steps[-2] > 3 * steps[-1]
    signal_speed = setup.numerics.cfl * setup.mesh.finest_spacing / steps[-1]
    assert 0.7 < signal_speed / (2 * 0.5 / 0.04) ** 0.5 < 1.6  # about the escape speed at the sink
    viscous = load_scene("I-FID", {"numerics.integrator": "vl2", "gas.viscosity": 0.1})
    assert level_steps(build_setup(viscous))[-1] < steps[-1] / 2
    split = build_setup(load_scene("I-FID", {"gas.viscosity": 0.1}))
    assert 0.1 * level_steps(split)[-2] / split.mesh.spacing(4) ** 2 == pytest.approx(0.95)


def test_showing_a_scene_imports_nothing_heavy():
    program = (
        "import sys; from bbh.scenes import loading, writing;"
        "writing.show_scene(loading.load_scene('I-eb0.5'));"
        "print(*{'astropy', 'scipy', 'taichi', 'h5py'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b""


def test_the_manual_lists_todays_keys():
    assert "| `output.map_orbits` |" in PAGE
    assert with_current_keys(PAGE) == PAGE, "run python tests/manual_tables.py docs/scenes.md"


@pytest.mark.parametrize("example", re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL), ids=len)
def test_the_manuals_examples_load(tmp_path, example):
    (tmp_path / "example.toml").write_text(example, "utf-8")
    assert load_scene(tmp_path / "example.toml", {"name": "I-FID"}) != load_scene("I-FID")
