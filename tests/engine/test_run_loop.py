"""What a run keeps, and how it is steered."""

import signal
from dataclasses import asdict

import h5py
import numpy as np
import pytest
from steering import contents, finish, go_to, notices, stepwise, stop_at
from stored import queued_run
from tiny import assert_same_results, tiny_scene

import bbh
from bbh.engine import recorder, status_updates
from bbh.engine.driver import drive
from bbh.engine.events import Ended, Started
from bbh.engine.runtime import choose_runtime
from bbh.engine.solver import Solver
from bbh.store import control
from bbh.store.checkpoints import list_checkpoints
from bbh.store.creation import branch_for_frames, create_run


def test_outputs_land_on_the_timetable(tiny_run):
    run = bbh.open_run(tiny_run)
    times = run.timetable
    assert [(s.read().time, s.label) for s in run.snapshots] == list(times.snapshots)
    assert [frame.read().time for frame in run.frames] == pytest.approx(times.frames, abs=1e-8)
    assert run.maps().window == pytest.approx((times.maps_from, times.end), abs=1e-8)
    assert run.live_frame().time == run.status().time == times.end


def test_rows_tile_the_time_and_span_the_interval(tiny_run):
    series = bbh.open_run(tiny_run).series
    assert series["t"][-1] == 24
    np.testing.assert_array_equal(np.diff(series["t"], prepend=0), series["dt"])
    assert 0.05 - 1e-8 < series["dt"][:-1].min() <= series["dt"].max() < 0.05 + 0.1


def test_rows_and_maps_are_exact_means_over_the_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAP_SAMPLES", float("inf"))
    run = queued_run(tmp_path / "run", time__end=0.5, output__frames_per_orbit=0)
    finish(run.path)
    simulation = Solver(run.setup, choose_runtime("cpu", threads=1))
    accreted, density = 0.0, 0.0
    while (before := simulation.time) < 0.5:
        accreted += simulation.advance(0.5)["mdot"]
        density += (simulation.time - before) * simulation.sample_maps()[-1].density
    series = run.series
    np.testing.assert_allclose(np.tensordot(series["dt"], series["mdot"], 1), accreted, rtol=1e-12)
    np.testing.assert_allclose(run.maps().levels[-1].density, density / 0.5, rtol=1e-5)


def test_every_hdf5_file_has_the_format_and_the_provenance(tiny_run):
    provenance = asdict(bbh.open_run(tiny_run).provenance)
    assert (provenance["backend"], provenance["precision"]) == ("cpu", "f32")
    assert provenance["lanes"] >= provenance["threads"] == 1
    paths = list(tiny_run.rglob("*.h5"))
    assert {"series", "checkpoints", "snapshots", "frames"} < {path.parent.name for path in paths}
    for path in paths:
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 3
            assert {name: file.attrs[name] for name in provenance} == provenance


def test_every_way_of_stopping_then_resuming_gives_the_unbroken_run(tiny_run, tmp_path):
    run = queued_run(tmp_path / "run")
    assert list(drive(run.path, threads=1, max_wall=0))[-1].status.time > 0
    assert run.status().reason == "stopped at the limit on wall time"
    assert stop_at(run.path, 5).reason == "stopped on request"
    for number, time in ((signal.SIGINT, run.timetable.frames[2]), (signal.SIGTERM, 19)):
        handler = signal.getsignal(number)
        events = stepwise(run.path)
        reached = go_to(events, time).time
        signal.raise_signal(number)
        *_, last = events
        assert (last.status.state, last.signal) == ("stopped", number)
        assert reached <= last.status.time <= reached + 0.1
        assert signal.getsignal(number) == handler
    events = stepwise(run.path)
    reached = go_to(events, 22).time
    events.close()
    assert (run.status().state, run.status().time) == ("stopped", reached)
    mapped_from, last_sample = run.maps().window
    assert mapped_from == pytest.approx(run.timetable.maps_from)
    assert 0 <= reached - last_sample < run.timetable.period / recorder.MAP_SAMPLES
    assert next(e for e in finish(run.path) if isinstance(e, Started)).time == reached
    assert_same_results(run.path, tiny_run)
    assert len(list_checkpoints(run.path)) == 2


def test_ctrl_c_while_compiling_stops_the_run_at_once(tmp_path, monkeypatch):
    def interrupted_compilation(*_):
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the compilation went on")

    run = queued_run(tmp_path / "run")
    monkeypatch.setattr(Solver, "__init__", interrupted_compilation)
    assert list(drive(run.path))[-1].status.reason == "stopped by Ctrl-C"
    assert run.status().state == "stopped"
    with pytest.raises(KeyboardInterrupt):
        bbh.resume(run.path)


def test_pausing_holds_the_run_at_a_checkpoint_and_watching_shows_every_row(tmp_path, monkeypatch):
    for share in ("LIVE_SHARE", "LIVE_WALL_SHARE"):
        monkeypatch.setattr(status_updates, share, float("inf"))
    run = queued_run(tmp_path / "run")
    events, follower = stepwise(run.path), run.follow(["mdot"])
    go_to(events, 0.3)
    follower.poll()
    now = next(events).status.time
    assert follower.poll()
    assert now - 0.05 < follower.series["t"][-1] <= now == run.live_frame().time

    control.request_pause(run.path)
    paused = [next(events).status for _ in range(3)]
    assert paused[0] == paused[-1]
    assert (run.status().state, len(list_checkpoints(run.path))) == ("paused", 1)
    control.request_continue(run.path)
    assert go_to(events, paused[0].time + 1e-6).state == run.status().state == "running"
    control.request_pause(run.path)
    next(events)
    control.request_stop(run.path)
    assert list(events)[-1].status.state == "stopped"
    assert control.requests(run.path) == set()


def test_resuming_a_finished_run_changes_nothing(tiny_copy):
    before = contents(tiny_copy)
    assert "time.end above 24 would extend" in notices(finish(tiny_copy))
    assert contents(tiny_copy) == before


@pytest.mark.slow
def test_until_error_ends_one_orbit_after_it_holds_however_the_run_is_broken(tmp_path):
    def run_with_stops(name, stops):
        run = queued_run(tmp_path / name, time__end=100, time__average_from=1, time__until_error=1)
        options = {"converged": lambda: run.series["t"][-1] > 12}
        for time in stops:
            stop_at(run.path, time, **options)
        if stops:  # back to before the decision
            list_checkpoints(run.path)[0].write_bytes(b"")
        assert "one orbit later" in notices(finish(run.path, **options))
        return run

    unbroken = run_with_stops("unbroken", ())
    times, period = unbroken.timetable, unbroken.timetable.period
    assert unbroken.status().time == times.end == pytest.approx(1 + 3 * period, abs=0.15)
    assert "until_error was met" in unbroken.status().reason
    assert len(unbroken.snapshots) == 5
    assert unbroken.maps().window == (1, times.end)
    assert_same_results(run_with_stops("broken", (16, 20)).path, unbroken.path)


def test_a_run_that_starts_from_another_keeps_its_flow_and_phase_on_a_new_clock(tiny_run, tmp_path):
    source = bbh.open_run(tiny_run)
    scene = bbh.load_scene("I-FID", sink__radius=0.15, mesh={"cells_per_a": 32, "box": 8})
    run = create_run(scene, tmp_path / "finer", "cpu", start_from=tiny_run)
    assert run.timetable.average_from == pytest.approx(3 * run.timetable.period)
    stop_at(run.path, 0, {"time.end": 8, "output.frames_per_orbit": 0})
    coarse, fine = (r.live_frame().patches[0].fields[0] for r in (source, run))
    n = len(coarse)
    coarsened = fine.reshape(n, len(fine) // n, n, -1).mean(axis=(1, 3))
    assert abs(coarsened - coarse).mean() < 0.2 * abs(coarse - 1).mean()
    finish(run.path)

    assert run.provenance.started_from == str(tiny_run.resolve())
    assert (run.series["t"][0], run.series["t"][-1]) == (run.series["dt"][0], 8)
    ours, theirs = run.setup.motion.at(np.zeros(1)), source.setup.motion.at(np.array([24.0]))
    np.testing.assert_array_equal(ours.position, theirs.position)
    (quarter,) = (snapshot for snapshot in run.snapshots if snapshot.label == "phase-090")
    with h5py.File(quarter) as file:
        np.testing.assert_allclose(file.attrs["body_positions"][0], (0, 0.5), atol=1e-7)
    with h5py.File(run.path / "start.h5") as start, h5py.File(source.snapshots[-1]) as final:
        for name, field in final["data/grid_0000000001"].items():
            np.testing.assert_allclose(start[field.name], field, rtol=1e-3, atol=1e-5, err_msg=name)


def test_a_source_with_another_orbit_is_refused_before_anything_is_written(tiny_run, tmp_path):
    with pytest.raises(bbh.InputError, match=r"binary\.mass_ratio is 1\.0, not 0\.5"):
        bbh.run(tiny_scene(binary__mass_ratio=0.5), tmp_path / "run", start_from=tiny_run)
    assert list(tmp_path.iterdir()) == []


def test_recording_more_orbits_leaves_the_run_alone(tiny_run, tmp_path):
    before = contents(tiny_run)
    branch_for_frames(tiny_run, 0.5, tmp_path)
    assert isinstance(list(drive(tmp_path, threads=1))[-1], Ended)
    assert contents(tiny_run) == before
    run, more = bbh.open_run(tiny_run), bbh.open_run(tmp_path)
    times = [frame.time for frame in (run.frames[-1], *more.frames)]
    assert np.diff(times) == pytest.approx([run.timetable.period / 8] * 4)
    np.testing.assert_array_equal(more.series["mdot"][: len(run.series["t"])], run.series["mdot"])
