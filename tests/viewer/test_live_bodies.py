"""Pictures of live bodies, which are not where the scene's motion has them."""

from dataclasses import replace

import numpy as np
import pytest
from known_flows import brightest, known_moment
from live_runs import live_run

from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.viewer.choices import choose_view
from bbh.viewer.fields import pixel_values
from bbh.viewer.moment import Moment, read_moment, read_paths
from bbh.viewer.movie import Movie
from bbh.viewer.screen import Screen
from bbh.viewer.trails import TURNS, trails
from bbh.viewer.view import OVERLAYS

SIZE = (320, 240)
CENTRE = (160, 120)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return live_run(tmp_path_factory.mktemp("live") / "run")


def shifted(moment, by):
    """The same moment elsewhere in the box."""
    patches = [replace(patch, origin=tuple(patch.origin + by)) for patch in moment.patches]
    bodies = moment.bodies._replace(position=moment.positions + by)
    return Moment(moment.setup, moment.time, patches, bodies)


@pytest.mark.usefixtures("taichi")
def test_a_movie_follows_a_body_while_the_mesh_changes(run):
    view = choose_view(run.setup, "2", follow="1", hide=OVERLAYS)
    assert len({len(frame.read().patches) for frame in run.frames}) > 1
    for picture in Movie(run, run.frames, view, SIZE, limits=(1, 12), has_strip=True).pictures():
        assert brightest(np.asarray(picture)[:180]) == pytest.approx((160, 91), abs=4)


@pytest.mark.usefixtures("taichi")
def test_the_window_draws_the_paths_until_they_are_hidden(run):
    screen = Screen(run, choose_view(run.setup, hide=["streamlines,labels"]), SIZE, None)
    screen.player.pause_at(4)
    drawn = np.asarray(screen.picture())
    screen.toggle_overlay("paths")
    is_inked = (drawn != np.asarray(screen.picture())).any(axis=-1)
    places = screen.view.camera(screen.player.moment, SIZE).to_pixels(run.series["body_position"])
    x, y = np.moveaxis(places.astype(int), -1, 0)
    is_past = run.series["t"] < screen.player.moment.time
    assert is_inked[y[is_past], x[is_past]].all()
    assert not is_inked[y[-1], x[-1]].any()


def test_f_goes_round_the_bodies_and_the_pair(run):
    screen, followed = Screen(run, choose_view(run.setup), SIZE, None), []
    for _ in range(4):
        screen.follow_next()
        followed.append(screen.view.follows)
    assert followed == [0, 1, "pair", None]


@pytest.mark.parametrize("choices", [{"follow": "pair"}, {"frame": "binary"}])
def test_the_camera_and_the_torque_go_with_the_centre_of_mass(run, choices):
    moment = read_moment(run, run.frames[-1])
    moved, view = shifted(moment, np.array([0.7, -2])), choose_view(run.setup, "1", **choices)
    assert view.camera(moved, SIZE).to_pixels(moved.positions).mean(0) == pytest.approx(CENTRE)
    torques = (pixel_values(m, replace(view, field="torque"), (40, 30)) for m in (moment, moved))
    assert next(torques) == pytest.approx(next(torques), abs=1e-6)


@pytest.mark.parametrize("choices", [{}, {"follow": 2}, {"frame": "binary"}])
def test_a_path_ends_on_its_body_in_every_frame_of_reference(run, choices):
    moment, view = (
        read_moment(run, run.frames[7], read_paths(run)),
        choose_view(run.setup, **choices),
    )
    camera = view.camera(moment, SIZE)
    first, second = trails(moment, view, camera)
    assert [first[-1, 2:4], second[-1, 2:4]] == pytest.approx(camera.to_pixels(moment.positions))
    assert (np.ptp(second[:, 1]) < 1e-6) == bool(choices)


def test_a_prescribed_path_is_drawn_on_request_and_fades():
    setup = build_setup(load_scene("I-FID", quality="preview"))
    assert "paths" not in choose_view(setup).overlays
    moment = known_moment(setup, lambda x, y: (1, 0, 0, 1), time=200.0)
    view = choose_view(setup, "1", show=["paths"])
    path, _ = trails(moment, view, view.camera(moment, SIZE))
    length = np.linalg.norm(path[:, 2:4] - path[:, :2], axis=1).sum()
    assert length == pytest.approx(TURNS * 2 * np.pi * 60, rel=0.01)
    assert path[0, 4] < 0.1 and path[-1, 4] == 1


def test_a_lone_body_is_no_pair():
    with pytest.raises(InputError, match="one body"):
        choose_view(build_setup(load_scene("BHL")), follow="pair")
