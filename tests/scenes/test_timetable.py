import numpy as np
import pytest

from bbh.scenes.loading import load_scene
from bbh.scenes.timetable import KEY_PHASES, timetable

BACKTRACKING = {"binary.eccentricity": 0.8, "disc.lambda": 1.5}


@pytest.mark.parametrize("start", [0, 123.4])
@pytest.mark.parametrize(
    ("name", "overrides"), [("I-FID", {}), ("I-ret", {}), ("II-eb0.5", {}), ("I-FID", BACKTRACKING)]
)
def test_snapshots_land_on_the_key_phases_of_the_last_orbit(name, overrides, start):
    scene = load_scene(name, overrides)
    times, orbit = timetable(scene, start), scene.problem.orbit
    when = {label: time for time, label in times.snapshots}
    assert list(when.values()) == sorted(when.values())
    assert times.snapshots[-1] == (start + 500, "final")
    assert min(when.values()) > times.end - (1.4 if orbit.eccentricity else 1) * times.period

    def separation(label):
        first, second = orbit.at(np.array([when[label]])).position[0] @ [1, 1j]
        return first - second

    directions = [separation(label) / abs(separation(label)) for label in KEY_PHASES]
    assert directions == pytest.approx(np.exp(1j * np.pi * np.arange(1, 5) / 4), abs=1e-9)
    assert ("pericentre" in when) == (orbit.eccentricity > 0)
    if e := orbit.eccentricity:
        apsides = abs(separation("pericentre")), abs(separation("apocentre"))
        assert apsides == pytest.approx((1 - e, 1 + e), abs=1e-12)


def test_the_defaults_keep_two_orbits_of_frames_and_ten_of_maps():
    times = timetable(load_scene("I-FID"))
    assert (times.end, times.average_from, times.notes) == (500, 200, ())
    assert len(times.frames) == 192 and times.frames[-1] <= 500
    np.testing.assert_allclose(np.diff(times.frames), times.period / 96)
    assert times.maps_from == pytest.approx(500 - 10 * times.period)


def test_no_two_outputs_are_a_rounding_error_apart():
    for name, end in [("I-FID", 500), ("I-eb0.3", 4 * np.pi + 1e-13), ("BHL", 0.3)]:
        times = timetable(load_scene(name, {"time.end": end}))
        stops = sorted({*times.frames, *(time for time, _ in times.snapshots)})
        assert np.diff(stops).min() > 1e-6 and stops[-1] == end


def test_a_short_run_keeps_what_fits_and_says_how_it_averages():
    times = timetable(load_scene("I-FID", {"time.end": 2.5}))
    assert [label for _, label in times.snapshots] == ["phase-045", "phase-090", "final"]
    assert (times.average_from, times.maps_from) == (pytest.approx(1), 0)
    assert times.frames[0] == pytest.approx(times.period / 96)
    assert "last 60%" in times.notes[0]
    assert timetable(load_scene("I-FID", {"time.end": 200})).average_from == pytest.approx(80)


def test_a_warm_start_averages_after_three_orbits_unless_told_otherwise(tmp_path):
    times = timetable(load_scene("II-FID"), start=100)
    assert (times.end, times.average_from) == pytest.approx((600, 100 + 3 * times.period))
    assert timetable(load_scene("I-FID", {"time.average_from": 200}), 100).average_from == 300
    (tmp_path / "own.toml").write_text('extends = "I-FID"\ntime.average_from = 5')
    assert timetable(load_scene(tmp_path / "own.toml"), 100).average_from == 105


def test_frames_and_maps_can_be_switched_off():
    times = timetable(load_scene("I-FID", {"output.frames_per_orbit": 0, "output.map_orbits": 0}))
    assert (times.frames, times.maps_from) == ((), None)


def test_a_lone_body_has_frames_and_a_final_snapshot_only():
    times = timetable(load_scene("BHL"))
    assert (times.period, times.maps_from, times.snapshots) == (None, None, ((60, "final"),))
    assert len(times.frames) == 240 and times.frames[-1] == 60
