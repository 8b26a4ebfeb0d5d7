"""The mesh keeps its promises to the solver all round the orbit, for any scene."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.catalogue import builtin_names
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.mesh import MAX_CHILDREN, NESTING_MARGIN, SIBLING_GAP
from bbh.scenes.refinement import adapted, edge_clearance
from bbh.scenes.schema import QUALITIES


def positions_round_the_orbit(scene):
    """(n, body, 2): every separation in every direction, as precession brings in time."""
    if not scene.problem.orbit:
        return scene.problem.motion().at(np.zeros(1)).position
    e, q = scene.binary.eccentricity, scene.binary.mass_ratio
    relative = np.outer(np.linspace(1 - e, 1 + e, 7), np.exp(2j * np.pi * np.arange(64) / 64))
    bodies = np.outer(relative, [q, -1]) / (1 + q)
    return np.stack([bodies.real, bodies.imag], axis=-1)


def check_mesh(scene):
    setup = build_setup(scene)
    mesh, positions = setup.mesh, positions_round_the_orbit(scene)
    if mesh.refinement:
        masses = [body.mass for body in setup.bodies]
        for path in positions[::37, None]:
            check_nesting(adapted(mesh, masses, path, setup.damping_rate), setup.bodies, path)
    else:
        check_nesting(mesh, setup.bodies, positions)
        assert all(patch.shape[0] % 8 == 0 for patch in mesh.patches[1:])
    used = resolve(scene)
    assert 1 / mesh.finest_spacing == pytest.approx(
        scene.mesh.cells_per_a * 2**used.mesh.extra_levels
    )
    assert build_setup(used).mesh == mesh


def check_nesting(mesh, bodies, positions):
    def edges(index):
        """The lowest and highest that the patch's two corners can be, in its own cells."""
        patch = mesh.patches[index]
        lag = mesh.spacing(patch.level)
        lowest, highest = (mesh.corner(index, positions + shift) for shift in (-lag, lag))
        return lowest, highest, lowest + patch.shape, highest + patch.shape

    assert [patch.level for patch in mesh.patches] == sorted(p.level for p in mesh.patches)
    assert not np.any(np.array(mesh.patches[0].shape) % 2)
    for index, patch in enumerate(mesh.patches[1:], 1):
        low, _, _, high = edges(index)
        _, parent_low, parent_high, _ = edges(patch.parent)
        assert mesh.patches[patch.parent].level == patch.level - 1
        assert not np.any(low % 2) and not np.any(high % 2)
        assert np.all(low // 2 - parent_low >= NESTING_MARGIN)
        assert np.all(parent_high - high // 2 >= NESTING_MARGIN)
        assert sum(other.parent == patch.parent for other in mesh.patches) <= MAX_CHILDREN
    for one, other in itertools.combinations(range(len(mesh.patches)), 2):
        if mesh.patches[one].level == mesh.patches[other].level:
            gaps = np.maximum(edges(one)[0] - edges(other)[3], edges(other)[0] - edges(one)[3])
            assert np.all(gaps.max(axis=-1) >= 2 * SIBLING_GAP)
    for number, body in enumerate(bodies):
        assert mesh.patches[mesh.home(number)].level == mesh.levels - 1
        _, low, high, _ = edges(mesh.home(number))
        centre = (positions[:, number] - mesh.origin) / mesh.finest_spacing
        needed = max(body.eval_radii) / mesh.finest_spacing + 3 - 1e-6
        assert np.all(centre - low >= needed) and np.all(high - centre >= needed)


@pytest.mark.parametrize("bodies", [1, 2])
def test_the_levels_follow_bodies_anywhere_in_the_box(bodies):
    setup, random = (
        build_setup(load_scene("encounter", quality="preview")),
        np.random.default_rng(1),
    )
    kinds = set()
    for _ in range(400):
        offsets = random.normal(size=(bodies, 2)) * 10 ** random.uniform(-3, 1)
        start = random.uniform(-11, 11, 2) + offsets
        travel = random.uniform(-0.7, 0.7, (bodies, 2)) * setup.mesh.root_spacing
        path = start + np.linspace(0, 1, 9)[:, None, None] * travel
        if edge_clearance(setup.mesh, start).min() >= 0:
            mesh = adapted(setup.mesh, random.uniform(0.01, 1, bodies), path, setup.damping_rate)
            check_nesting(mesh, setup.bodies[:bodies], path)
            kinds.add(tuple(patch.follows for patch in mesh.patches))
    assert len(kinds) > 3 * bodies


def sizes(name, quality, **overrides):
    mesh = build_setup(load_scene(name, overrides, quality)).mesh
    return [patch.shape[0] for patch in mesh.patches]


@pytest.mark.parametrize("quality", QUALITIES)
def test_every_builtin_scene(quality):
    for name in builtin_names():
        check_mesh(load_scene(name, quality=quality))
        if name not in ("BHL", "encounter"):
            check_mesh(load_scene(name, {"mesh.layout": "fixed"}, quality))


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.fixed_dictionaries(
        {
            "disc.lambda": st.floats(1.5, 20),
            "binary.mass_ratio": st.floats(0.01, 1),
            "binary.eccentricity": st.floats(0, 0.8),
            "sink.radius": st.floats(0.005, 0.08) | st.tuples(*[st.floats(0.005, 0.08)] * 2),
            "mesh.cells_per_a": st.sampled_from([61.44, 122.88, 245.76]) | st.floats(50, 250),
            "mesh.layout": st.sampled_from(["following", "following", "fixed"]),
        }
    )
)
@pytest.mark.slow
def test_binaries_between_and_beyond_the_papers(overrides):
    if overrides["mesh.layout"] == "fixed":  # or its one finest level passes the limit on cells
        assume(np.min(overrides["sink.radius"]) > 0.02)
    check_mesh(load_scene("I-FID", overrides))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.fixed_dictionaries(
        {
            "binary.mass_ratio": st.floats(0.001, 1),
            "binary.eccentricity": st.floats(0, 0.9),
            "sink.radius": st.floats(0.01, 0.3),
            "mesh.cells_per_a": st.floats(8, 300),
            "mesh.extra_levels": st.integers(0, 4) | st.just("auto"),
            "mesh.box": st.floats(2, 12) | st.floats(12, 2000),
            "mesh.layout": st.sampled_from(["following", "fixed"]),
            "boundary.damping_width": st.floats(0, 0.5),
        }
    )
)
def test_odd_meshes_are_sound_or_refused(overrides):
    try:
        scene = load_scene("I-FID", overrides)
    except InputError as error:
        assert "sink.radius" in str(error) or "mesh.box" in str(error)
    else:
        check_mesh(scene)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.floats(8, 2048), st.floats(0.002, 0.1))
def test_winds_of_any_resolution(cells, radius):
    scene = load_scene("BHL", {"mesh.cells_per_a": cells, "sink.radius": radius})
    check_mesh(scene)
    mesh = build_setup(scene).mesh
    assert mesh.origin == pytest.approx((-2, -16), abs=mesh.root_spacing)


def test_sizes_of_the_fiducial_mesh():
    assert sizes("I-FID", "preview") == [48, 48, 80, 80, 56, 24, 24]
    assert sizes("I-FID", "standard") == [96, 96, 160, 160, 96, 48, 48]
    assert sizes("I-FID", "paper") == [192, 192, 320, 320, 192, 96, 96]


def test_wide_levels_reach_twice_the_hill_radius_or_the_scale_height():
    assert sizes("I-FID", "preview", mesh__reach=0) == [48, 48, 48, 48, 56, 24, 24]
    assert sizes("II-FID", "preview") == [48, 48, 80, 80, 80, 56, 24, 24]
    assert sizes("I-LB", "preview", disc__h=0.02) == [48, 48, 80, 80, 80, 56, 24, 24]


def test_the_fixed_layout_is_the_papers():
    assert sizes("I-FID", "paper", mesh__layout="fixed") == [192, 192, 192, 256, 384, 512]
    assert sizes("I-HR", "paper", mesh__layout="fixed")[-2:] == [512, 640]


def test_a_larger_box_adds_outer_levels_and_a_smaller_sink_inner_ones():
    assert sizes("II-ret", "paper") == [192] * 3 + [320] * 3 + [192, 96, 96]
    assert sizes("I-rs0.02", "paper") == [192, 192, 320, 320, 192] + [96] * 4


def test_patches_shrink_and_then_merge_as_the_pericentre_closes():
    assert sizes("I-eb0.5", "standard")[-2:] == [32, 32]
    close = {"binary.eccentricity": 0.7, "sink.radius": 0.02}
    patches = build_setup(load_scene("I-FID", close)).mesh.patches
    assert [(patch.level, patch.follows) for patch in patches[-3:]] == [(5, None), (6, 0), (6, 1)]


def test_the_box_is_rounded_up_to_whole_cells():
    scene = load_scene("I-FID", {"disc.lambda": 3})
    assert 30 <= resolve(scene).mesh.box < 30 + 2 * build_setup(scene).mesh.root_spacing


@pytest.mark.parametrize("layout", ["following", "fixed"])
def test_the_box_that_a_refusal_asks_for_is_accepted(layout):
    with pytest.raises(InputError, match="cannot hold") as refusal:
        load_scene("I-qb0.1", {"mesh.box": 2, "mesh.layout": layout}, "preview")
    box = str(refusal.value).split()[-3]
    check_mesh(load_scene("I-qb0.1", {"mesh.box": box, "mesh.layout": layout}, "preview"))


def test_the_finest_patch_does_not_grow_as_the_sink_shrinks():
    for radius in (0.01, 0.002, 0.0005):
        problem = load_scene("I-FID", {"sink.radius": radius}).problem
        assert problem.mesh().patches[-1].shape == (48, 48)
        assert max(problem.bodies[0].eval_radii) < 2.4 * radius
