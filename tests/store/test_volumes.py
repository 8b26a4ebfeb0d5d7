"""What a 3D run stores, against formulas and against yt."""

import numpy as np
import pytest
from known_volumes import SCENE, known_instant, known_state, undisturbed, volume_run
from tiny import tiny_scene

from bbh.scenes.build import build_setup
from bbh.scenes.setup import BodyStates
from bbh.store.conserved import cells_of
from bbh.store.grids import patch_grids, sample, uncovered_areas
from bbh.store.planes import PLANES, normalised

NAMES = ("density", "velocity_x", "velocity_y", "velocity_z", "pressure")


def swirling(x, y, z):
    peak = 50 * np.exp(-((x - 0.4) ** 2 + (y - 0.2) ** 2 + z**2) / 0.02)
    return np.exp(0.05 * x) + peak, 2 * y, z - 3 * x, 0.5 * z, 2 + np.sin(y)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return volume_run(tmp_path_factory.mktemp("volume") / "run", swirling, times=[1.0])


@pytest.fixture(scope="module")
def dataset(run):
    import yt

    return yt.load(run.snapshots[0])


def test_yt_has_half_of_our_mass_and_the_same_centre_of_it(run, dataset):
    ours, theirs = cells_of(run.setup, known_state(run.setup, swirling, 1.0)), dataset.all_data()
    mass = ours.total(ours.density)
    assert 2 * theirs["gas", "mass"].d.sum() == pytest.approx(mass, rel=1e-6)
    centre = [ours.total(ours.density * axis) / mass for axis in (ours.x, ours.y, ours.z)]
    assert theirs.quantities.center_of_mass().d == pytest.approx(centre, abs=1e-6)
    columns = patch_grids(run.snapshots[0].read().planes["column"], 0)
    parts = zip(columns, uncovered_areas(columns), strict=True)
    assert sum((grid.values * area).sum() for grid, area in parts) == pytest.approx(mass, rel=1e-3)


def test_yts_midplane_is_ours(run, dataset):
    cut = dataset.slice("z", 0.0)
    grids = patch_grids(run.snapshots[0].read().patches)
    ours = sample(grids, cut["index", "x"].d, cut["index", "y"].d, to_edges=True)
    theirs = [cut["gas", name].d for name in NAMES if name != "velocity_z"]
    np.testing.assert_allclose(theirs, ours, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("plane", "axis"), [("xz", 0), ("yz", 1)])
def test_our_edge_on_slice_lies_midway_between_two_of_yts(run, dataset, plane, axis):
    sides = []
    for place in (-1e-6, 1e-6):
        cut = dataset.slice(1 - axis, place)
        names = "density", NAMES[1 + axis], "velocity_z", "pressure"
        table = [cut["index", plane[0]].d, cut["index", "z"].d, *(cut["gas", n].d for n in names)]
        sides.append(np.array(table)[:, np.lexsort(np.round(table[:2], 9))])
    along, z, *theirs = np.mean(sides, axis=0)
    grids = patch_grids(run.snapshots[0].read().planes[plane])
    for sign in (1, -1):
        ours = sample(grids, along, sign * z, to_edges=True) * np.c_[[1, 1, sign, 1]]
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


def test_yts_projection_is_half_of_our_column(run, dataset):
    """Where a coarse cell lies over fine ones, yt takes it as flat and we as linear."""
    projection = dataset.proj(("gas", "density"), "z")
    grids = patch_grids(run.snapshots[0].read().planes["column"], 0)
    ours = sample(grids, projection["px"].d, projection["py"].d, to_edges=True)
    np.testing.assert_allclose(2 * projection["gas", "density"].d, ours, rtol=0.01)
    x, y, half, column = (projection[name].d for name in ("px", "py", "pdx", ("gas", "density")))
    root = grids[0]
    masses = np.histogram2d(y, x, [root.edges(1), root.edges(0)], weights=4 * half**2 * column)[0]
    np.testing.assert_allclose(2 * masses, root.values * root.spacing**2, rtol=1e-5)


def test_a_frame_holds_the_snapshots_planes(run):
    frame, snapshot = run.frames[0].read(), run.snapshots[0].read()
    assert frame.volume is None and frame.planes.keys() == {"xz", "yz", "column"}
    for name, patches in snapshot.planes.items():
        for ours, theirs in zip(frame.planes[name], patches, strict=True):
            assert (ours.origin, ours.parent) == (theirs.origin, theirs.parent)
            np.testing.assert_allclose(ours.fields[::3], theirs.fields[::3], rtol=3e-4)
            np.testing.assert_allclose(ours.fields[1:3], theirs.fields[1:3], atol=3e-4)


def test_the_slices_go_through_live_bodies_centre_of_mass():
    bodies = BodyStates(np.array([3.0, 1.0]), np.array([[1, 0.4], [-1, 0]]), np.zeros((2, 2)))
    flow = known_instant(build_setup(SCENE), lambda x, y, z: (1, y, x, 0, 1), bodies=bodies)
    for plane, place in (("xz", 0.3), ("yz", 0.5)):
        for patch in flow.planes[plane]:
            np.testing.assert_allclose(patch.fields[1], place, rtol=1e-5)


@pytest.mark.parametrize("plane", PLANES)
def test_a_thin_undisturbed_disc_is_the_same_on_every_level(plane):
    setup = build_setup(tiny_scene(mesh__dimensions=3, disc__h=0.001))
    width, flow = setup.atmosphere.scale_height, known_instant(setup, undisturbed)
    assert setup.mesh.root_spacing > width
    for grid in patch_grids(normalised(setup, flow.planes.get(plane, flow.patches), plane)):
        z = grid.centres()[1] * plane.endswith("z")
        expected = np.exp(-0.5 * (z / width) ** 2) + 0 * grid.values[0]
        np.testing.assert_allclose(grid.values[0], expected, rtol=1e-4, atol=2e-8)
        pressure = grid.values[3] / setup.gas.ambient_pressure
        np.testing.assert_allclose(pressure, expected, rtol=1e-4, atol=2e-8)
