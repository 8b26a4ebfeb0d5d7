import json
import os
import subprocess
import sys
import time

import h5py
import pytest
from stored import queued_run
from tiny import tiny_scene

import bbh
from bbh import InputError
from bbh.scenes.build import build_setup, resolve
from bbh.store import control, machine
from bbh.store.creation import create_run
from bbh.store.layout import find_runs
from bbh.store.revision import revise_run
from bbh.store.status import Status, read_status, write_status


@pytest.fixture
def run(tmp_path):
    return queued_run(tmp_path / "é run")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(control, "LOCK_SECONDS", 0)


def edit_status(folder, **changes):
    path = folder / "status.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_new_run_keeps_auto_in_its_scene_file_and_the_values_in_hdf5(run):
    scene = tiny_scene()
    assert bbh.load_scene(run.path / "scene.toml") == run.given_scene == scene
    assert run.given_scene.sink.eval_radii == "auto"
    assert run.scene == resolve(scene)
    assert run.setup == build_setup(scene)
    assert (run.status().state, run.status().scene) == ("queued", "tiny")


def test_nothing_is_overwritten(run, tmp_path):
    with pytest.raises(InputError, match="already holds a run"):
        queued_run(run.path)
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "status.json").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        queued_run(tmp_path / "notes")
    with pytest.raises(InputError, match="is a file"):
        queued_run(tmp_path / "notes" / "status.json")
    with pytest.raises(InputError, match="Cannot write"):
        queued_run(tmp_path / "notes" / "status.json" / "run")
    assert [path.read_text() for path in (tmp_path / "notes").iterdir()] == ["mine"]


def test_a_folder_whose_creation_was_cut_short_can_be_used_again(run):
    (run.path / "run.h5").rename(run.path / ".run.h5.partial")
    (run.path / "scene.toml").rename(run.path / "job.log")
    assert queued_run(run.path).status().state == "queued"


def test_fresh_folders_are_named_after_the_scene_and_stay_under_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [create_run(tiny_scene(name="../my run"), None).path for _ in range(2)]
    assert [str(folder) for folder in folders] == ["runs/my-run", "runs/my-run-2"]
    assert find_runs(tmp_path) == [tmp_path / folder for folder in folders]
    with pytest.raises(InputError, match=r"not a run.*Did you mean runs/my-run"):
        bbh.open_run("runs")


def test_a_newer_format_is_refused_by_name(run):
    with h5py.File(run.path / "run.h5", "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match=r"run\.h5 has format version 4.*Upgrade"):
        bbh.open_run(run.path)
    edit_status(run.path, format_version=4)
    with pytest.raises(InputError, match=r"status\.json has format version 4"):
        read_status(run.path)


def test_a_run_is_live_only_while_its_own_process_is(run):
    write_status(run.path, Status("running"))
    assert read_status(run.path).state == "running"
    ended = subprocess.Popen([sys.executable, "-S", "-c", ""])
    ended.wait()
    for change in ({"pid": ended.pid}, {"updated": 1.0}, {"inode": 0}):
        write_status(run.path, Status("paused"))
        edit_status(run.path, **change)
        assert read_status(run.path).state == "interrupted"


@pytest.mark.parametrize(
    ("silence", "compiling", "state"),
    [(5, False, "running"), (120, False, "interrupted"), (120, True, "running")],
)
def test_on_another_host_the_heartbeat_decides(run, silence, compiling, state):
    write_status(run.path, Status("running", compiling=compiling))
    edit_status(run.path, host="node-17", inode=0, updated=time.time() - silence)
    assert read_status(run.path).state == state


def test_a_run_on_another_host_keeps_writers_out_even_without_a_shared_lock(run):
    edit_status(run.path, state="running", host="node-17")
    with pytest.raises(control.RunIsBusy, match=f"process {os.getpid()} on node-17"):
        control.delete_run(run.path)


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1, "state": 3, "time": "x"}'])
def test_a_broken_status_reads_as_interrupted(run, text):
    (run.path / "status.json").write_text(text)
    assert read_status(run.path) == Status("interrupted")


def test_stopping_a_queued_run_needs_no_solver(run):
    control.request_stop(run.path)
    assert run.status().state == "stopped"
    assert control.requests(run.path) == set()


def test_only_an_idle_run_is_deleted(run, tmp_path):
    with control.locked(run.path), pytest.raises(control.RunIsBusy):
        control.delete_run(run.path)
    with pytest.raises(InputError, match="not a run"):
        control.delete_run(tmp_path)
    control.delete_run(run.path)
    assert list(tmp_path.iterdir()) == []


def test_a_reader_sees_a_revision(run):
    revise_run(run.path, {"time.end": "40"})
    assert run.timetable.end == run.status().end == 40
    assert bbh.load_scene(run.path / "scene.toml").time.end == 40


def test_speeds_are_remembered_for_each_back_end(tmp_path, monkeypatch):
    monkeypatch.setenv("BBH_CACHE_DIR", str(tmp_path / "cache"))
    assert machine.measured_speed() is None
    machine.remember_speed(2.5e7, "cpu", "f32")
    assert (machine.measured_speed(), machine.measured_speed("cuda")) == (2.5e7, None)
