import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from synthetic_series import circular_series, empty_series

from bbh.analysis.published import published_table
from bbh.analysis.secular import has_converged, secular
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.timetable import timetable

FIDUCIAL = load_scene("I-FID")


def analyse(series, scene=FIDUCIAL, start=None, stop=None):
    return secular(series, scene, timetable(scene), start, stop)


@pytest.mark.parametrize("row", published_table(), ids=lambda row: f"{row.scene}-{row.eval_radius}")
def test_the_formulas_tie_each_published_row_together(row):
    """Given a row's ṁ, η, ℓ0 and ȧ, its Ė and d(e²)/dt follow, to the table's rounding."""
    scene, given = load_scene(row.scene), row.values
    q, e = scene.binary.mass_ratio, scene.binary.eccentricity
    mdot, eta = given["mdot"], given["eta"]
    series = empty_series(scene, rows=40)
    series["mdot"] += mdot * np.array([1 - eta, eta])
    series["mdot_over_r"] += mdot
    series["power_grav"] += q / (1 + q) ** 2 * mdot * (given["adot"] + 1) / 2
    series["torque_grav"] += given["l0"] * mdot - analyse(series, scene)["torque"].value
    found = analyse(series, scene)

    assert found["adot"].value == pytest.approx(given["adot"])
    assert found["edot"].value == pytest.approx(
        given["edot"], abs=0.005 + 0.003 * abs(given["adot"] - 1)
    )
    assert found["e2dot"].value == pytest.approx(given["e2dot"], abs=0.05)
    # ȧ is also how far ℓ0 lies from its critical value.
    slope = 2 * (1 + q) ** 2 / q / math.sqrt(1 - e**2) * (-1 if "ret" in row.scene else 1)
    excess = found["l0"].value - found["l0_crit"].value
    assert excess == pytest.approx(given["adot"] / slope, abs=0.011)


@pytest.mark.parametrize("sense", ["prograde", "retrograde"])
def test_the_rates_match_a_direct_integration_of_a_pushed_and_fed_binary(sense):
    keys = {"binary.mass_ratio": 0.3, "binary.eccentricity": 0.4, "binary.sense": sense}
    scene = load_scene("I-FID", keys | {"time.end": math.tau, "time.average_from": 0})
    orbit = KeplerOrbit(0.3, 0.4, 1 if sense == "prograde" else -1)
    feeding, drag, small = np.array([0.3, 0.5]), np.array([0.7, -0.2]), 1e-6

    series = empty_series(scene, rows=3000)
    bodies = orbit.at(series["t"] - series["dt"] / 2)
    r, v = bodies.position, bodies.velocity
    force = -drag[:, None] * v * bodies.inverse_separation[:, None, None] ** 2
    series["mdot"] += feeding
    series["mdot_over_r"] += feeding.sum() * bodies.inverse_separation[:, None, None]
    series["torque_pres"] += (r[..., 0] * force[..., 1] - r[..., 1] * force[..., 0]).sum(1)[:, None]
    series["power_pres"] += (v * force).sum((1, 2))[:, None]
    found = analyse(series, scene)

    def motion(t, state):
        m1, m2 = np.array(orbit.masses) + small * feeding * t
        slowing = small * (drag[0] * m2 / m1 + drag[1] * m1 / m2) / (m1 + m2)
        slowing /= state[:2] @ state[:2]
        pull = (m1 + m2) / np.hypot(*state[:2]) ** 3
        return [*state[2:], *(-pull * state[:2] - slowing * state[2:])]

    def elements(t, state):
        m1, m2 = np.array(orbit.masses) + small * feeding * t
        x, y, vx, vy = state
        a, ell = 1 / (2 / math.hypot(x, y) - (vx**2 + vy**2) / (m1 + m2)), x * vy - y * vx
        return np.array([a, 1 - ell**2 / ((m1 + m2) * a), m2 / m1, m1 * m2 / (m1 + m2) * ell])

    first = [0.6, 0, 0, orbit.sense * math.sqrt(1.4 / 0.6)]
    last = solve_ivp(motion, (0, math.tau), first, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    change = (elements(math.tau, last) - elements(0, first)) / (small * feeding.sum() * math.tau)
    ours = [found[name].value for name in ("adot", "e2dot", "qdot", "l0")]
    assert ours == pytest.approx(change.tolist(), rel=1e-3)


def test_both_estimators_and_every_radius_are_reported_as_json():
    series = circular_series(FIDUCIAL)
    series["torque_pres"][:, 2] = 0.03
    document = json.loads(json.dumps(analyse(series).as_json(), allow_nan=False))
    assert document["window"] == [200, 500]
    assert document["eval_radius"] == pytest.approx(0.055)
    assert document["mdot"]["value"] == pytest.approx(0.17, abs=0.001)
    assert document["comoving"]["mdot"]["value"] == pytest.approx(0.187, abs=0.001)
    assert document["mdot_removed"] == pytest.approx(document["conserved"]["mdot"])
    assert document["torque_acc"]["value"] == pytest.approx(0.17 / 4, abs=0.001)
    assert document["l0_crit"]["value"] == pytest.approx(3 / 8)
    assert document["adot"]["value"] == pytest.approx(8 * (document["l0"]["value"] - 3 / 8))
    assert document["other_radii"][1]["torque_pres"]["value"] == pytest.approx(0.03)
    assert document["dominant_frequency"] == pytest.approx(2 * math.tau / 7.90, rel=0.002)
    assert document["settled"]


def test_no_accretion_leaves_the_ratios_null():
    document = analyse(empty_series(FIDUCIAL)).as_json()
    assert document["l0"] == {"value": None, "error": None}
    assert document["dominant_frequency"] is None
    json.dumps(document, allow_nan=False)


def test_a_lone_body_has_a_drag_and_no_orbit():
    scene = load_scene("BHL")
    series = empty_series(scene)
    series["mdot"] += 5
    series["force_grav"][..., 0] = 7
    series["force_acc"][..., 0] = -2
    found = analyse(series, scene)
    assert (found["mdot"].value, found["force"].value) == pytest.approx((5, 5))
    assert "adot" not in found.paper


@pytest.mark.parametrize(
    ("reached", "start", "stop", "window", "note"),
    [
        (350, None, None, (200, 350), ""),
        (100, None, None, (40, 100), "last 60%"),
        (201, None, None, (80.4, 201), "last 60%"),
        (500, 300, 400, (300, 400), ""),
        (500, None, 150, (60, 150), "last 60%"),
        (500, -5, 900, (0, 500), "ends at t = 500"),
        (500, 490, None, (490, 500), "errors are rough"),
    ],
)
def test_windows(reached, start, stop, window, note):
    found = analyse(circular_series(FIDUCIAL, reached), start=start, stop=stop)
    assert found.window == pytest.approx(window)
    assert note in " ".join(found.notes)
    assert bool(note) == bool(found.notes)


def test_a_cut_end_is_said():
    scene = load_scene("I-FID", {"time.end": 100})
    found = analyse(circular_series(scene), scene)
    assert found.window == pytest.approx((40, 100))
    assert "last 60%" in found.notes[0]


@pytest.mark.parametrize(
    ("start", "stop"), [(400, 300), (600, None), (None, -1), (math.nan, None), (300, 300 + 1e-9)]
)
def test_impossible_windows_are_refused(start, stop):
    with pytest.raises(InputError):
        analyse(circular_series(FIDUCIAL), start=start, stop=stop)


def test_a_run_may_stop_only_when_settled_and_sure():
    def converged(series, error):
        scene = load_scene("I-FID", {"time.until_error": error})
        return has_converged(series, scene, timetable(scene))

    steady = circular_series(FIDUCIAL, 400)
    assert converged(steady, 0.1)
    assert not converged(steady, 1e-4)
    assert not converged(steady, 0)
    assert not converged(circular_series(FIDUCIAL, 190), 10)
    assert not converged(circular_series(FIDUCIAL, 240), 10)
    steady["power_pull"] += 0.1 * np.exp((200 - steady["t"]) / 60)
    assert not converged(steady, 10)
    assert "drifts" in analyse(steady).notes[0]


def test_a_tight_binary_has_settled_only_over_an_orbit_of_the_disc():
    def result(end):
        scene = load_scene("I-FID", {"disc.lambda": 16, "time.end": end})
        return analyse(circular_series(scene, end), scene)

    assert result(610).settled and not result(590).settled
    assert "orbit of the disc, which takes 402.1" in result(590).notes[0]


def test_hot_2d_gas_has_settled_only_over_the_time_between_its_bursts():
    def result(end, **keys):
        hot = {"disc.lambda": 2, "disc.q": 1e-8, "time.average_from": 100, "time.end": end}
        scene = load_scene("I-FID", hot | keys)
        return analyse(circular_series(scene, end), scene)

    assert result(640).settled and not result(630).settled
    assert "can burst" in result(630).notes[0] and "533.1" in result(630).notes[0]
    assert result(300, **{"disc.q": 1e-7}).settled
    assert result(300, **{"binary.sense": "retrograde"}).settled


def test_the_error_that_stops_a_run_is_the_conserved_estimators():
    scene = load_scene("I-FID", {"time.until_error": 0.1})
    for noisy, stops in (("power_grav", True), ("power_pull", False)):
        series = circular_series(scene, 400)
        series[noisy].T[...] += np.random.default_rng(2).normal(size=len(series["t"]))
        assert has_converged(series, scene, timetable(scene)) == stops
