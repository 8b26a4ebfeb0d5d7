"""The planes and the volume of a 3D run, against flows whose pictures are known."""

from dataclasses import replace

import imageio.v2 as imageio
import numpy as np
import pytest
from commands import bbh
from known_flows import blob_run, brightest
from known_volumes import BLOBS, SCENE, blobs, known_instant, known_state, undisturbed, volume_run

from bbh.scenes.build import build_setup
from bbh.store.checkpoints import Checkpoint, write_checkpoint
from bbh.store.status import write_status
from bbh.viewer import style
from bbh.viewer.fields import FIELDS, pixel_values, shown_field
from bbh.viewer.moment import Moment
from bbh.viewer.renderer import Renderer, Streamlines, sink_circles
from bbh.viewer.screen import DRAFT_PICTURES, Screen
from bbh.viewer.view import OVERLAYS, VOLUME, View

pytestmark = pytest.mark.usefixtures("taichi")

SETUP = build_setup(SCENE)
SIZE, SCALE = (160, 120), 30
BARE = View(2.0, overlays=frozenset())
FLAGS = ["--zoom=2", "--size=160x120", f"--hide={','.join(OVERLAYS)}"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return volume_run(tmp_path_factory.mktemp("volume") / "run")


def moment_of(flow, time=0.0):
    return Moment.of(SETUP, known_instant(SETUP, flow, time))


def pixel(right, up):
    return np.divide(SIZE, 2) + SCALE * np.array([right, -up])


def seen_from(azimuth, elevation, point):
    """Its pixel, for a camera in that direction with z up."""
    turn, rise = np.radians([azimuth, elevation])
    eye = np.array([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)])
    right = np.array([-np.sin(turn), np.cos(turn), 0])
    return pixel(right @ point, np.cross(eye, right) @ point)


def inked(moment, view, overlay):
    """The centres of the pixels that an overlay changes."""
    both = view, replace(view, overlays=frozenset([overlay]))
    bare, drawn = (np.asarray(Renderer(SIZE).draw(moment, one, (1, 1e6))) for one in both)
    return np.argwhere((bare != drawn).any(axis=-1))[:, ::-1] + 0.5


@pytest.mark.parametrize(
    ("flags", "peak"),
    [
        ([], pixel(1, 0)),
        (["--plane=column"], pixel(1, 0)),
        (["--plane=xz"], pixel(1, 0)),
        (["--plane=YZ"], pixel(-1.2, 0)),
        (["--plane=xz", "--follow=1"], pixel(1 - SETUP.bodies_at(1.0).position[0, 0], 0)),
        (["--volume"], seen_from(-60, 25, BLOBS[0])),
        (["--volume", "--azimuth=140", "--elevation=-50"], seen_from(140, -50, BLOBS[0])),
    ],
)
def test_a_picture_has_the_densest_gas_at_its_place(run, tmp_path, flags, peak):
    outcome = bbh("view", run.path, *FLAGS, *flags, "--out", out := tmp_path / "a.png")
    assert outcome.status == 0, outcome.err
    assert brightest(imageio.imread(out)) == pytest.approx(peak, abs=2)


@pytest.mark.parametrize(
    ("plane", "field", "expected", "label"),
    [
        ("xy", "vorticity", 3 - 1, "ω_{z}"),
        ("xz", "vorticity", -2, "−ω_{y}"),
        ("yz", "vorticity", -5, "ω_{x}"),
        ("column", "vorticity", 3 - 1, "mean flow"),
        ("xy", "density", 4, "ρ / ρ_{0}"),
        ("column", "density", 4, "Σ / Σ_{∞}"),
        ("xy", "pressure", 7, "P / P_{0}"),
        ("column", "pressure", 7, "∫P dz"),
    ],
)
def test_a_field_and_its_label_are_those_of_the_plane(plane, field, expected, label):
    moment = moment_of(lambda x, y, z: (4, y + 2 * z, 3 * x + 5 * z, 0, 7))
    view = replace(BARE, plane=plane, field=field, radius=0.2, pan=(0.5, 0.5), height=0.6)
    values = FIELDS[field].from_scale(pixel_values(moment, view, (4, 4)))
    np.testing.assert_allclose(values, expected, rtol=0.02)
    assert label in shown_field(SETUP, view).label


def test_a_slice_cuts_the_spheres_of_the_sinks():
    moment = moment_of(undisturbed, time=0.25)
    (x, y), _ = moment.positions
    assert 0.5 < y / 0.15 < 0.8
    xz, yz = (replace(BARE, plane=plane) for plane in ("xz", "yz"))
    cut = SCALE * np.sqrt(0.15**2 - y**2)
    assert sink_circles(moment, xz, SIZE)[0] == pytest.approx([*pixel(x, 0), cut])
    assert sink_circles(moment, yz, SIZE)[0] == pytest.approx([*pixel(y, 0), 0])
    followed = sink_circles(moment, replace(yz, follows=0), SIZE)
    assert followed[0] == pytest.approx([*pixel(0, 0), SCALE * 0.15])


def test_the_hill_sphere_is_cut_by_a_slice_and_by_the_midplane():
    moment, wide = moment_of(undisturbed), replace(BARE, radius=3.0)
    off_centre = inked(moment, replace(wide, plane="yz", follows=0), "hill") - pixel(0, 0)
    assert np.hypot(*off_centre.T).mean() == pytest.approx(20 * np.sqrt(2.5**2 - 0.5**2), abs=0.3)
    leaning = inked(moment, replace(wide, plane=VOLUME, elevation=30), "hill") - pixel(0, 0)
    assert abs(leaning).max(axis=0) == pytest.approx([50, 25], abs=1.5)


@pytest.mark.parametrize("plane", ["xz", "yz"])
def test_edge_on_streamlines_leave_the_body_that_is_followed(plane):
    (x1, y1), (u1, v1) = (vectors[0] for vectors in SETUP.bodies_at(1.0)[1:])
    moment = moment_of(lambda x, y, z: (1, u1 + x - x1, v1 + y - y1, z, 1), time=1.0)
    view = replace(BARE, plane=plane, follows=0)
    segments = Streamlines().trace(moment, view, view.plane_camera(moment, SIZE), ease=1)
    start, end = (segments[:, n : n + 2] @ (1, 1j) - pixel(0, 0) @ (1, 1j) for n in (0, 2))
    assert len(start) > 50
    assert np.percentile(abs(np.sin(np.angle((end - start) / start))), 70) < 0.01  # but arrowheads


def test_the_outermost_surface_is_where_the_density_has_its_value():
    """A ball that reaches across every level, and both sides of the midplane."""
    width = SETUP.atmosphere.scale_height

    def ball(x, y, z):
        return 100 * np.exp(-(x**2) - y**2 - z**2 + 0.5 * (z / width) ** 2), 0, 0, 0, 1

    view = replace(BARE, plane=VOLUME, radius=3.0)
    picture = np.asarray(Renderer(SIZE).draw(moment_of(ball), view, (1, 1e5))).astype(int)
    light = (picture - style.BACKGROUND).sum(axis=-1)
    lit = np.argwhere(light > light[60, 104] / 2)[:, ::-1] + 0.5  # beyond the second surface
    assert lit.mean(axis=0) == pytest.approx(pixel(0, 0), abs=0.5)
    assert np.sqrt(len(lit) / np.pi) == pytest.approx(20 * np.sqrt(np.log(100 / 10)), abs=1)


def test_a_sink_hides_what_is_behind_it_only():
    view = replace(BARE, plane=VOLUME, radius=0.4, follows=0, elevation=0)
    before, behind = (
        Renderer(SIZE).draw(moment_of(blobs), replace(view, azimuth=azimuth), (1, 60))
        for azimuth in (0, 180)
    )
    assert sum(before.getpixel((80, 60))) > 200
    assert sum(behind.getpixel((80, 60))) < 0.5 * sum(behind.getpixel((80, 30)))


def test_a_movie_circles_the_snapshot(run, tmp_path):
    flags = "--volume", "--azimuth=10", "--elevation=60", "--every=45", "--to=0.5"
    assert bbh("movie", run.path, *FLAGS, *flags, "--out", tmp_path / "a.gif").status == 0
    pictures = imageio.mimread(tmp_path / "a.gif")
    for picture, azimuth in zip(pictures, (10, 100, 190, 280), strict=True):
        assert brightest(picture) == pytest.approx(seen_from(azimuth, 60, BLOBS[0]), abs=2)


def test_a_checkpoint_serves_if_it_is_later_than_the_snapshots(tmp_path):
    run = volume_run(tmp_path / "run", times=[1.0])
    state = known_state(SETUP, lambda x, y, z: blobs(-x, y, z), time=2.0)
    checkpoint = Checkpoint(state, 0, np.zeros(1, run.description.row_type), None, 0.0)
    (run.path / "checkpoints").mkdir(exist_ok=True)
    write_checkpoint(run.path, checkpoint, run.provenance)
    write_status(run.path, replace(run.status(), checkpoint_time=2.0))
    picture = Screen(run, replace(BARE, plane=VOLUME), SIZE, None).picture()
    assert brightest(picture) == pytest.approx(seen_from(-60, 25, -BLOBS[0]), abs=2)


def test_a_movie_of_a_plane(run, tmp_path):
    assert bbh("movie", run.path, *FLAGS, "--plane=yz", "--out", tmp_path / "a.png").status == 0
    peaks = [brightest(imageio.imread(path)) for path in tmp_path.iterdir()]
    np.testing.assert_allclose(peaks, [pixel(-1.2, 0)] * 2, atol=2)


def test_the_window_goes_round_the_planes_and_turns_the_volume(run):
    screen = Screen(run, replace(BARE, field="mach", frame="binary"), SIZE, None)
    screen.player.pause_at(0)
    screen.next_plane()
    assert screen.view == replace(BARE, plane="xz") and "Mach" in screen.notice
    screen.next_plane()
    screen.drag(np.array([30, -15]))
    assert brightest(screen.picture()) == pytest.approx(pixel(-0.2, 0.5), abs=2)

    screen.toggle_volume()
    assert screen.player.moment.time == 0.5
    screen.drag(np.array([-160, 80]))
    drafts = [screen.picture(may_draft=True) for _ in range(DRAFT_PICTURES + 1)]
    assert drafts[0] is drafts[-2] is not drafts[-1] is screen.picture()
    expected = seen_from(-20, 45, BLOBS[0] - (0, -1, 0))
    assert brightest(drafts[-1]) == pytest.approx(expected, abs=2)
    screen.toggle_volume()
    assert screen.view.plane == "yz" and not screen.player.moment.volume


@pytest.mark.parametrize(
    ("command", "flags", "words"),
    [
        ("view", "--plane=xz --field=mach", "velocity across it"),
        ("view", "--plane=column --field=torque", "only in the xy plane"),
        ("view", "--plane=yz --frame=binary", "cannot turn"),
        ("view", "--plane=xz --show=paths", "no paths"),
        ("view", "--volume --show=streamlines", "no streamlines"),
        ("view", "--volume --field=vorticity", "density or the pressure"),
        ("view", "--volume --plane=xy", "one of them"),
        ("view", "--azimuth=0", "Add --volume"),
        ("view", "--volume --elevation=nan", "-90 to 90"),
        ("movie", "--plane=xz --zoom-to=disc", "cannot follow"),
        ("movie", "--volume --strip", "Leave out --strip"),
        ("movie", "--volume --orbits=1", "Leave out --orbits"),
        ("movie", "--volume --from=2", "t = 0.500, 1.000"),
    ],
)
def test_what_cannot_be_shown_is_refused(run, tmp_path, command, flags, words):
    outcome = bbh(command, run.path, *flags.split(), "--out", tmp_path / "a.png")
    assert outcome.status == 2 and words in " ".join(outcome.err.split())
    assert not list(tmp_path.iterdir())


def test_a_2d_run_has_one_plane_and_a_young_one_no_volume(tmp_path):
    flat, young = blob_run(tmp_path / "flat"), volume_run(tmp_path / "young", times=())
    for command in ("view", "movie"):
        for flag in ("--plane=xz", "--plane=yz", "--plane=column", "--volume"):
            assert "is 2D" in bbh(command, flat.path, flag, "--out", tmp_path / "a.png").err
        outcome = bbh(command, young.path, "--volume", "--out", tmp_path / "a.png")
        assert outcome.status == 2 and "checkpoint" in outcome.err
    screen = Screen(flat, BARE, SIZE, None)
    for press in (screen.next_plane, screen.toggle_volume):
        screen.notice = ""
        press()
        assert screen.view == BARE and "is 2D" in screen.notice
