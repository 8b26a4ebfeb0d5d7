"""The results of live pairs, on orbits whose loss of energy is known."""

import csv
import io
import json

import numpy as np
import pytest
from commands import bbh as command
from synthetic_encounters import dragged_pair, synthetic_encounter

import bbh
from bbh.analysis.encounter import outcome
from bbh.analysis.live_orbit import orbit_change
from bbh.scenes.build import build_setup
from bbh.scenes.orbit import KeplerOrbit

DRAG = 2.0


def dragged(drag, **keys):
    scene = bbh.load_scene("encounter", "preview", encounter__impact=1.1, **keys)
    series, work = dragged_pair(scene, drag)
    return outcome(series, scene, build_setup(scene)), series, work


@pytest.fixture(scope="module")
def captured(tmp_path_factory):
    keys = {"time.end": 4.5, "encounter.impact": 1.1}
    return synthetic_encounter(tmp_path_factory.mktemp("runs") / "captured", keys, DRAG)


def test_without_gas_nothing_is_lost():
    result, _, _ = dragged(0, time__end=6)
    assert result.jacobi_energy.start == pytest.approx(-3 / 8 * 1.1**2 - 1 / np.hypot(1.1, 5))
    assert result.saddle_energy == pytest.approx(-(3 ** (4 / 3)) / 2)
    assert abs(result.first_passage.energy_lost) < 1e-6 and result.first_passage.complete
    assert not result.captured and result.orbit is None


def test_each_passage_costs_the_work_of_the_drag_and_together_they_cost_it_all():
    result, series, work = dragged(DRAG, time__end=4.5)
    first, second, *_ = result.passages
    between = (series["t"] > first.time) & (series["t"] < second.time)
    apart = np.linalg.norm(np.diff(series["body_position"], axis=1)[:, 0], axis=1)
    assert first.energy_lost == pytest.approx(work[np.argmax(apart * between)], rel=1e-6)
    turned = work[-1] - sum(passage.energy_lost for passage in result.passages)
    assert 0 <= turned + 1e-6 < max(passage.energy_lost for passage in result.passages)
    assert result.captured and result.orbit.semi_major_axis < 0.2


def test_a_passage_that_the_series_cuts_short_says_so():
    result, _, _ = dragged(0.5, time__end=3.3)
    assert not result.first_passage.complete and "so far" in repr(result)
    assert dragged(0.5, time__end=2)[0].first_passage is None


def test_rows_too_sparse_for_the_passages_are_noted():
    """The last orbits take 0.3."""
    for interval, is_noted in ((0.15, True), (0.05, False)):
        result, _, _ = dragged(DRAG, time__end=4.5, output__series_interval=interval)
        assert ("series_interval" in repr(result)) == is_noted


def test_the_json_has_the_fixed_names_and_no_word_on_settling(captured):
    ended = command("analyze", captured, "--json")
    found, result = json.loads(ended.out)["encounter"], bbh.open_run(captured).encounter()
    assert found["captured"] is True and found["mass"] == 1 and found["ending"] == "time"
    assert found["first_passage"] == {k: found["passages"][0][k] for k in ("time", "distance")}
    assert found["jacobi_energy"] == {
        "start": result.jacobi_energy[0],
        "end": pytest.approx(result.jacobi_energy[1]),
    }
    assert "settle" not in ended.out.replace('"settled"', "") + ended.err


def test_the_words_give_the_outcome_and_a_window_cuts_it(captured):
    text = command("analyze", captured).out
    assert "The pair is captured, as a" in text and "accretion rate" not in text
    early = command("analyze", captured, "--from", 1, "--to", 2).out
    assert "not captured by t = 2," in early and "--from moves only" in early


def test_the_export_has_the_bodies(captured):
    last = [*csv.DictReader(io.StringIO(command("export", captured).out))][-1]
    position = bbh.open_run(captured).series["body_position"]
    assert float(last["body_position_body2_y"]) == position[-1, 1, 1]


def test_a_binary_is_no_encounter(tmp_path):
    keys = {"binary.live": True, "time.end": 1}
    with pytest.raises(bbh.InputError, match="secular"):
        bbh.open_run(synthetic_encounter(tmp_path / "run", keys, name="I-FID")).encounter()


def live_binary(**keys):
    return bbh.load_scene("I-FID", "preview", binary__live=True, binary__release=0, **keys)


def test_the_means_follow_a_binary_that_shrinks_at_a_known_rate():
    scene, t = live_binary(disc__lambda=100, binary__eccentricity=0.3), np.arange(1, 8000) / 100
    axis, kepler = np.exp(-0.002 * t)[:, None, None], KeplerOrbit(1, 0.3, 1, 0).at(t)
    position = axis * kepler.position
    turning = 1e-3 * position[..., ::-1] * [-1, 1]
    series = {"t": t, "body_mass": np.full((len(t), 2), 0.5), "body_position": position}
    series["body_velocity"] = kepler.velocity / np.sqrt(axis) - turning
    start, end, unbound_at = change = orbit_change(series, scene, None, 80)
    rate = np.log(end.semi_major_axis / start.semi_major_axis) / (end.time - start.time)
    assert rate == pytest.approx(-0.002, rel=0.01) and unbound_at is None
    assert start.eccentricity == pytest.approx(0.3) == end.eccentricity
    assert "did not" in change.caution(0.3)


def test_the_means_remove_the_swings_that_the_tide_causes():
    scene = live_binary(disc__lambda=5, binary__eccentricity=0.3, time__end=150)
    start, end, _ = orbit_change(dragged_pair(scene)[0], scene, None, 150)
    assert end.semi_major_axis == pytest.approx(start.semi_major_axis, abs=0.002)
    assert end.eccentricity == pytest.approx(start.eccentricity, abs=0.005)


def test_a_live_binary_that_the_tide_breaks_is_reported(tmp_path):
    keys = {"binary.live": True, "binary.release": 0, "time.end": 40}
    run = synthetic_encounter(tmp_path / "run", keys, name="I-FID")
    text = " ".join(command("analyze", run).out.split())
    assert "torn apart" in text and "hold only while" in text
    assert 0 < json.loads(command("analyze", run, "--json").out)["live_orbit"]["unbound_at"] < 40


@pytest.mark.slow
def test_a_simulation_and_a_run_tell_the_same_encounter(tmp_path):
    keys = {
        "mesh.cells_per_a": 16,
        "sink.radius": 0.2,
        "time.end": 3.5,
        "output.frames_per_orbit": 0,
    }
    keys["output.frame_orbits"] = 0
    scene = bbh.load_scene("encounter", encounter__impact=1.1, **keys)
    simulation = bbh.Simulation(scene, backend="cpu", threads=1)
    simulation.advance(3.5)
    run = bbh.run(scene, tmp_path / "run", backend="cpu", threads=1)
    assert simulation.encounter().first_passage == pytest.approx(run.encounter().first_passage)
    assert run.encounter().first_passage.energy_lost > 0
