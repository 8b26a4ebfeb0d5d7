"""Streamlines in flows whose lines are known."""

from itertools import pairwise

import numpy as np
import pytest
from known_flows import known_moment
from scipy.ndimage import distance_transform_edt

from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.viewer import style
from bbh.viewer.painter import Painter
from bbh.viewer.renderer import Streamlines
from bbh.viewer.view import View

pytestmark = pytest.mark.usefixtures("taichi")

SIZE = (720, 720)
SETUP = build_setup(load_scene("I-FID", quality="preview"))
VIEW = View(3, overlays=frozenset({"streamlines"}))
SPACING = style.STREAMLINE_SPACING


def lines_of(flow, view=VIEW):
    """Each line's points and its arrowhead's two tails, from the centre, with y up."""
    moment = known_moment(SETUP, flow)
    segments = Streamlines().trace(moment, view, view.camera(moment, SIZE), ease=1)
    ends = (segments[:, :4].reshape(-1, 2, 2) - 360) * (1, -1)
    is_barb = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) > SPACING / 5
    lines = np.split(ends, np.flatnonzero(is_barb)[1::2] + 1)[:-1]
    return [(line[:-2, 0], line[-1, 0] - line[-2:, 1].mean(axis=0)) for line in lines]


def ink(picture):
    return np.asarray(picture)[..., 1].astype(float)


@pytest.mark.parametrize("sense", [1, -1])
def test_solid_rotation_gives_evenly_spaced_circles_in_its_own_sense(sense):
    lines = lines_of(lambda x, y: (1, -sense * y, sense * x, 1))
    radii = []
    for points, _ in lines:
        radius = np.hypot(*points.T)
        assert np.ptp(radius) < 0.1
        turning = np.diff(np.unwrap(np.arctan2(points[:, 1], points[:, 0])))
        assert (sense * turning > 0).all()
        assert abs(turning.sum()) < 2.15 * np.pi
        radii.append(radius.mean())
    assert min(radii) < SPACING and max(radii) > 360


def test_lines_leave_no_gap_and_do_not_crowd():
    lines = [points for points, _ in lines_of(lambda x, y: (1, 1 + np.sin(y), np.cos(x), 1))]
    empty = np.ones(SIZE, bool)
    for index, points in enumerate(lines):
        empty[*np.clip(points + 360, 0, 719).astype(int).T] = False
        others = np.concatenate(lines[:index] + lines[index + 1 :])
        assert np.linalg.norm(points[:, None] - others, axis=-1).min() > 0.4 * SPACING
    assert distance_transform_edt(empty)[30:-30, 30:-30].max() < 1.5 * SPACING


def test_arrowheads_point_downstream():
    for _, arrow in lines_of(lambda x, y: (1, 3, 4, 1)):
        assert arrow / np.linalg.norm(arrow) == pytest.approx((0.6, 0.8), abs=0.01)


def test_the_binarys_frame_takes_out_its_rotation():
    rate = SETUP.motion.apparent_frequency
    lines = lines_of(lambda x, y: (1, 1 - rate * y, rate * x, 1), View(3, frame="binary"))
    assert len(lines) > 20
    assert max(np.ptp(points[:, 1]) for points, _ in lines) < 0.1


def test_following_a_body_takes_out_its_velocity():
    speed = SETUP.motion.apparent_frequency / 2
    lines = lines_of(lambda x, y: (1, 1, speed, 1), View(3, follows=0))
    assert max(np.ptp(points[:, 1]) for points, _ in lines) < 0.1


def test_lines_show_on_dark_and_on_bright_gas():
    moment = known_moment(SETUP, lambda x, y: (np.where(x < 0, 1, 10), 0, 1, 1))
    pixels = ink(Painter("", SIZE).paint(moment, VIEW, (1, 10), smooth=False))
    assert np.ptp(pixels[:, :300]) > 80 and np.ptp(pixels[:, 420:]) > 80


def test_gas_at_rest_has_no_lines():
    assert not lines_of(lambda x, y: (1, 0, 0, 1))


def test_lines_do_not_flicker_as_the_flow_changes():
    def flicker(smooth):
        """The share of the ink that is new in a picture, away from where there was some."""
        painter, pictures = Painter("", (400, 400)), []
        for phase in np.r_[np.zeros(16), np.linspace(0, 0.16, 8)]:
            moment = known_moment(SETUP, lambda x, y, p=phase: (1, np.sin(y + p), np.cos(x - p), 1))
            pictures.append(ink(painter.paint(moment, VIEW, (1, 10), smooth)))
        pairs = pairwise(pictures[16:])
        return np.mean([b[distance_transform_edt(a < 3) > 4].sum() / b.sum() for a, b in pairs])

    assert flicker(smooth=True) < 0.02
    assert flicker(smooth=False) > 0.1
