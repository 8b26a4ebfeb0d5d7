import numpy as np
import pytest

from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.paths import Paths, body_curves, hill_circles, with_passages
from bbh.scenes.setup import BodyStates, Frame


def on_circle(t):
    turn = np.stack([np.cos(t), np.sin(t)], axis=-1)[:, None]
    return Paths(t, BodyStates(np.ones((len(t), 1)), turn, turn @ [[0, 1], [-1, 0]]))


def test_twelve_rows_to_an_orbit_give_a_round_path():
    smooth = on_circle(np.linspace(0, 2 * np.pi, 13)).smoothed(1000)
    assert len(smooth.t) == 97
    assert abs(smooth.bodies.position - on_circle(smooth.t).bodies.position).max() < 1e-3


def test_a_row_that_ends_in_a_close_passage_draws_no_loop():
    position, velocity = np.array([[[-1.0, 0]], [[0, 0]]]), np.array([[[1.0, 0]], [[0, 1e3]]])
    smooth = Paths(np.arange(2.0), BodyStates(np.ones((2, 1)), position, velocity)).smoothed(100)
    assert abs(smooth.bodies.position[..., 1]).max() < 0.25


def test_hill_circles_join_as_the_bodies_meet():
    setup, still = build_setup(load_scene("encounter")), np.zeros((2, 2))
    mass, position = np.array([7.0, 1.0]), np.array([[1.0, 5], [1, 1]])
    apart = hill_circles(setup, BodyStates(mass, position, still))
    assert [(*centre, r) for centre, r in apart] == [(1, 5, pytest.approx(7 ** (1 / 3))), (1, 1, 1)]
    ((centre, radius),) = hill_circles(setup, BodyStates(mass, position / 4, still))
    assert (*centre, radius) == pytest.approx((0.25, 1.125, 2))


def test_elements_are_shown_only_where_they_mean_something():
    """A circular orbit, a hyperbola, and a pair that is far apart."""
    r, v = np.array([0.25, 0.25, 3]), np.array([2, 4, 0.5])
    position, velocity = np.zeros((2, 3, 2, 2))
    position[:, 0, 0], velocity[:, 0, 1] = r, v - r
    curves = body_curves(BodyStates(np.full((3, 2), 0.5), position, velocity), Frame(1, 1.5))
    assert curves["a"] == pytest.approx([0.25, np.nan, np.nan], nan_ok=True)
    assert curves["e"] == pytest.approx([0, 3, np.nan], nan_ok=True)


def test_a_passage_between_rows_joins_the_separation():
    t, r = with_passages(
        np.arange(1.0, 4), np.ones(3), np.array([0, 0, 2.5]), np.array([0, 0, 0.1])
    )
    assert (t.tolist(), r.tolist()) == ([1, 2, 2.5, 3], [1, 1, 0.1, 1])
