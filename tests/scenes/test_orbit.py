"""The prescribed orbit against Newton's laws and the paper's printed values."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bbh.scenes.loading import load_scene
from bbh.scenes.orbit import KeplerOrbit

ORBITS = [
    KeplerOrbit(1.0, 0.0, 1, -0.2),
    KeplerOrbit(0.3, 0.0, -1, -0.3),
    KeplerOrbit(0.1, 0.5, 1, -0.21),
    KeplerOrbit(0.5, 0.3, -1, -0.3),
    KeplerOrbit(0.01, 0.9, 1, -0.54),
]


@pytest.mark.parametrize("orbit", ORBITS)
def test_matches_a_direct_integration_in_the_turning_frame(orbit):
    e, turning = orbit.eccentricity, -orbit.precession

    def newton(_, state):
        r, v = state
        return [v, -r / abs(r) ** 3 - 2j * turning * v + turning**2 * r]

    speed = orbit.sense * np.sqrt((1 + e) / (1 - e)) - turning * (1 - e)
    times = np.linspace(0, 15, 400)
    r, v = solve_ivp(
        newton, (0, 15), [1 - e + 0j, 1j * speed], "DOP853", times, rtol=1e-13, atol=1e-13
    ).y
    bodies = orbit.at(times)
    shares = np.array([orbit.mass_ratio, -1]) / (1 + orbit.mass_ratio)
    for vectors, relative in [
        (bodies.position, r),
        (bodies.velocity, v),
        (bodies.orbital_velocity, v + 1j * turning * r),
    ]:
        np.testing.assert_allclose(vectors @ [1, 1j], np.outer(relative, shares), atol=1e-7)
    np.testing.assert_allclose(bodies.inverse_separation, 1 / abs(r), rtol=1e-7)
    np.testing.assert_allclose(bodies.angle, np.unwrap(np.angle(r)), atol=1e-7)


@pytest.mark.parametrize("orbit", ORBITS)
def test_top_speed_and_reach_are_attained_and_never_passed(orbit):
    bodies = orbit.at(np.linspace(0, 2 * np.pi, 2001))
    assert np.linalg.norm(bodies.velocity, axis=-1).max() == pytest.approx(orbit.top_speed)
    assert np.linalg.norm(bodies.position, axis=-1).max() == pytest.approx(orbit.reach)


def test_keplers_equation_is_solved_to_rounding_late_in_a_run():
    e, anomaly = 0.9, np.linspace(1000, 1007, 5000)
    bodies = KeplerOrbit(eccentricity=e).at(anomaly - e * np.sin(anomaly))
    np.testing.assert_allclose(1 / bodies.inverse_separation, 1 - e * np.cos(anomaly), atol=1e-11)


@pytest.mark.parametrize(("name", "period"), [("I-FID", 7.90), ("II-FID", 6.86), ("I-ret", 4.83)])
def test_apparent_periods_are_the_papers(name, period):
    assert load_scene(name).problem.orbit.apparent_period == pytest.approx(period, abs=0.005)


def test_tidal_precession_weakens_with_eccentricity_and_can_be_switched_off():
    frame_only = load_scene("I-noprec").problem.orbit.precession
    assert frame_only == pytest.approx(-(2.5**-1.5))
    eccentric = load_scene("I-FID", {"binary.eccentricity": 0.6}).problem.orbit
    assert eccentric.precession - frame_only == pytest.approx(0.75 * 0.8 / 2.5**3)
