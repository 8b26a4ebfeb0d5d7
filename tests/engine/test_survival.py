"""Runs survive kills, full disks, damage, moves and changes of plan."""

import errno
import os
import re
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from commands import ONE_CORE
from commands import bbh as command
from steering import contents, finish, go_to, notices, stepwise, stop_at
from stored import queued_run
from tiny import assert_same_results, results_of

import bbh
from bbh import InputError, RunError
from bbh.engine.device import Cpu
from bbh.engine.runtime import probe
from bbh.store import control
from bbh.store.checkpoints import list_checkpoints, newest_checkpoint, write_checkpoint


@pytest.fixture(scope="module")
def stopped_original(tmp_path_factory):
    folder = queued_run(tmp_path_factory.mktemp("stopped") / "run").path
    stop_at(folder, 17)
    stop_at(folder, 20)
    return folder


@pytest.fixture
def stopped(stopped_original, tmp_path):
    """The tiny run, moved, with checkpoints near t = 17 and t = 20."""
    return Path(shutil.copytree(stopped_original, tmp_path / "moved é"))


def checkpoint_time(folder):
    return newest_checkpoint(folder)[0].state.time


def test_a_kill_drops_and_repeats_nothing(stopped, tiny_run, tmp_path):
    events = stepwise(stopped)
    go_to(events, 23.5)
    killed = Path(shutil.copytree(stopped, tmp_path / "killed"))
    events.close()
    (killed / "frames" / ".t000023.9.h5.partial").write_bytes(b"half a file")
    assert bbh.open_run(killed).status().state == "interrupted"
    assert bbh.open_run(killed).frames[-1].time > checkpoint_time(killed)
    finish(killed)
    assert_same_results(killed, tiny_run)
    assert not list(killed.rglob("*.partial"))


@pytest.mark.parametrize("damage", ["cut short", "one bit"])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(stopped, tiny_run, damage):
    newest = list_checkpoints(stopped)[0]
    content = bytearray(newest.read_bytes())
    content[len(content) // 2] ^= 1
    newest.write_bytes(content[:1000] if damage == "cut short" else content)
    assert f"{newest} is damaged, so the run goes on from t = 17" in notices(finish(stopped))
    assert_same_results(stopped, tiny_run)


def test_with_no_sound_checkpoint_the_folder_is_left_as_it_is(stopped):
    for path in list_checkpoints(stopped):
        path.write_bytes(b"")
    before = contents(stopped)
    with pytest.raises(InputError, match="Every checkpoint"):
        finish(stopped)
    assert contents(stopped) == before


@pytest.mark.parametrize("also_lost", [[], ["status.json"]])
def test_a_run_that_has_lost_its_checkpoints_is_not_begun_again(tiny_copy, also_lost):
    for path in (*list_checkpoints(tiny_copy), *(tiny_copy / name for name in also_lost)):
        path.unlink()
    before = contents(tiny_copy)
    with pytest.raises(InputError, match="lost its checkpoints"):
        finish(tiny_copy, {"time.end": 30})
    assert contents(tiny_copy) == before


def test_half_a_copy_is_not_taken_for_a_shorter_run(tiny_copy):
    (tiny_copy / "series" / "00000.h5").unlink()
    with pytest.raises(InputError, match=r"00000\.h5 is missing"):
        bbh.open_run(tiny_copy).secular()


def test_a_full_disk_fails_the_run_with_its_reason_and_loses_nothing(
    stopped, tiny_run, monkeypatch
):
    def no_room(_):
        if (stopped / "live.h5").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    events = stepwise(stopped)
    go_to(events, 23.9)
    with monkeypatch.context() as full, pytest.raises(RunError, match=r"No space left.*resume"):
        full.setattr(os, "fsync", no_room)
        list(events)
    status = bbh.open_run(stopped).status()
    assert (status.state, "No space left" in status.reason) == ("failed", True)
    assert not list(stopped.rglob("*.partial"))
    finish(stopped)
    assert_same_results(stopped, tiny_run)


@contextmanager
def read_only_copy(folder):
    """Permissions do not bind root, so root looks at the copy as another user."""
    with tempfile.TemporaryDirectory() as parent:
        copy = Path(shutil.copytree(folder, Path(parent) / "run"))
        for path in (*copy.rglob("*"), copy, copy.parent):
            path.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)
        try:
            yield copy
        finally:
            os.seteuid(user)


def test_a_read_only_folder_can_be_read_but_not_resumed(stopped):
    results = results_of(stopped)
    with read_only_copy(stopped) as folder:
        assert list(results_of(folder)) == list(results)
        with pytest.raises(InputError, match=r"Cannot write to .*Permission denied"):
            finish(folder)


@pytest.mark.parametrize(
    ("energy", "cause"), [(np.nan, "became non-finite"), (1e12, "time step collapsed")]
)
def test_a_fault_ends_the_run_with_its_place_and_time(stopped, energy, cause):
    run = bbh.open_run(stopped)
    checkpoint, _ = newest_checkpoint(stopped)
    root, time = run.live_frame().patches[0], checkpoint.state.time
    checkpoint.state.conserved[0][3, 5, 3] = energy
    write_checkpoint(stopped, checkpoint, run.provenance)
    checkpoints = contents(stopped / "checkpoints")

    outcome = command("resume", stopped, *ONE_CORE)
    assert (outcome.status, run.status().state) == (1, "failed")
    assert run.status().reason in outcome.err
    found = re.search(cause + r" at t = (\S+), near \(x, y\) = \((\S+), (\S+)\)", outcome.err)
    when, *where = map(float, found.groups())
    assert when == pytest.approx(time, abs=0.1)
    assert where == pytest.approx(root.origin + root.spacing * np.array([3.5, 5.5]), abs=1)
    assert contents(stopped / "checkpoints") == checkpoints


@pytest.mark.parametrize(
    ("faults", "status", "words"),
    [(3, 0, "3 non-finite steps redone at half length"), (4, 1, "became non-finite at t = 24")],
)
def test_a_non_finite_step_is_redone_three_times(tiny_copy, monkeypatch, faults, status, words):
    spoilt, launch = iter(range(faults)), Cpu.run

    def faulty_launch(*arguments):
        sums = launch(*arguments)
        return sums if next(spoilt, None) is None else sums * np.nan

    monkeypatch.setattr(Cpu, "run", faulty_launch)
    outcome = command("resume", tiny_copy, "--set=time.end=24.2", *ONE_CORE)
    assert (outcome.status, words in outcome.err) == (status, True)
    assert np.isfinite(bbh.open_run(tiny_copy).series["mdot"]).all()


def test_a_second_command_on_a_folder_is_refused_and_harms_nothing(stopped, tiny_run, monkeypatch):
    monkeypatch.setattr(control, "LOCK_SECONDS", 0)
    first = stepwise(stopped)
    go_to(first, 23)
    with pytest.raises(InputError, match=f"in use by process {os.getpid()}"):
        finish(stopped, {"time.end": 30})
    list(first)
    assert_same_results(stopped, tiny_run)


@pytest.mark.parametrize(
    ("overrides", "edit", "message"),
    [
        ({"gas.gamma": 1.4}, None, r"cannot change gas\.gamma.*new run"),
        ({}, ("gamma = 1.6", "gamma = 1.4"), r"scene\.toml has been changed.*gas\.gamma"),
        ({"time.edn": 30}, None, r"Did you mean time\.end"),
        ({"time.end": 10}, None, "before t = 20"),
    ],
)
def test_a_bad_change_is_refused_and_writes_nothing(stopped, overrides, edit, message):
    if edit:
        (stopped / "scene.toml").write_text((stopped / "scene.toml").read_text().replace(*edit))
    before = contents(stopped)
    with pytest.raises(InputError, match=message):
        finish(stopped, overrides)
    assert contents(stopped) == before


def test_a_new_cadence_holds_from_the_resume_on(stopped):
    run, now = bbh.open_run(stopped), checkpoint_time(stopped)
    rows, frames = run.series["t"], contents(stopped / "frames")
    scene_file = stopped / "scene.toml"
    scene_file.write_text(scene_file.read_text().replace("interval = 0.05", "interval = 1"))
    finish(stopped, {"output.frames_per_orbit": 32})
    np.testing.assert_array_equal(run.series["t"][: len(rows)], rows)
    assert run.series["dt"][len(rows) :].round().tolist() == [1, 1, 1, 1]
    assert frames.items() < contents(stopped / "frames").items()
    later = [frame.time for frame in run.frames[len(frames) :]]
    assert later == pytest.approx([time for time in run.timetable.frames if time > now])
    assert np.diff(later) == pytest.approx(run.timetable.period / 32)


def test_an_extension_keeps_the_old_last_orbits_until_the_new_are_whole(tiny_copy, tmp_path):
    run, old = bbh.open_run(tiny_copy), results_of(tiny_copy)
    events = stepwise(tiny_copy, {"time.end": 42})
    go_to(events, 40)
    killed = Path(shutil.copytree(tiny_copy, tmp_path / "killed"))
    list(events)
    midway = results_of(killed)
    for name in old:
        if name.startswith(("snapshots", "frames", "maps", "series")):
            assert midway[name].tobytes().startswith(old[name].tobytes()), name

    times = run.timetable
    assert [(s.read().time, s.label) for s in run.snapshots] == list(times.snapshots)
    assert [frame.time for frame in run.frames] == pytest.approx(times.frames)
    assert run.maps().window == pytest.approx((times.maps_from, 42))
    finish(killed)
    assert_same_results(killed, tiny_copy)


def test_a_short_extension_still_has_every_key_phase_and_says_its_maps_window(tiny_copy):
    run = bbh.open_run(tiny_copy)
    maps_from = run.timetable.maps_from
    finish(tiny_copy, {"time.end": 26})
    assert [s.label for s in run.snapshots] == [label for _, label in run.timetable.snapshots]
    assert [frame.time for frame in run.frames] == pytest.approx(run.timetable.frames)
    assert run.maps().window == pytest.approx((maps_from, 26))


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"lanes": 1}, {"precision": "f64"}, {"backend": "vulkan"}])
def test_other_lanes_precision_or_back_end_go_on_with_the_same_flow(stopped, tiny_run, change):
    if why_not := probe(change.get("backend", "cpu"), "f32"):
        pytest.skip(why_not)
    ((name, value),) = change.items()
    run = bbh.open_run(stopped)
    first = len(run.series["t"])
    events = stepwise(stopped, **change)
    assert f"{name} {value} in place of" in next(events).text
    go_to(events, run.status().time + 0.15)  # software Vulkan takes seconds over a step
    events.close()
    assert [entry[name] == value for entry in run.description.history] == [False, True]
    ours = run.read_series(["mdot"], first)["mdot"]
    theirs = bbh.open_run(tiny_run).read_series(["mdot"], first)["mdot"]
    assert len(ours) > 0
    np.testing.assert_allclose(ours, theirs[: len(ours)], rtol=1e-3)
