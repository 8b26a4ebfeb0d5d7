"""The queue keeps one process on a GPU, whose runs are still each their own."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from commands import bbh, tiny_survey, wait_until
from tiny import results_of, tiny_scene

from bbh import open_run, run
from bbh.engine.runtime import probe
from bbh.store.control import request_continue, request_pause
from bbh.store.status import read_status
from bbh.survey import queue
from bbh.survey.queue import RunOptions, Ticket, read_tickets
from bbh.survey.runner import _processes, next_in_line

BRIEF = {"mesh__box": 4, "time__average_from": 0, "output__frames_per_orbit": 0}
ON_GPU = RunOptions("vulkan")


@pytest.fixture
def vulkan():
    if reason := probe("vulkan", "f32"):
        pytest.skip(f"Vulkan does not run here: {reason}")


def test_two_surveys_get_one_process_on_the_gpu_and_leave_the_other_cores_free():
    def starting(tickets):
        return [ticket.folder for ticket in next_in_line(_processes(tickets), cores=8)]

    backends = {"a": "cuda", "b": "cuda", "c": "cpu", "d": "vulkan"}
    a, b, c, d = (Ticket(name, [], 1, 0, name, 0, backend=on) for name, on in backends.items())
    assert starting([a, b, c, d]) == ["a", "c"]
    assert starting([a, replace(b, process=(1, 0)), c, d]) == ["c"]


def test_a_back_end_that_does_not_work_fails_each_run_with_the_reason(tmp_path):
    for name in "ab":
        queue.enqueue_run(tiny_scene(), tmp_path / name, RunOptions("vulkan", "f64"))
    wait_until(lambda: not read_tickets())
    for name in "ab":
        status = read_status(tmp_path / name)
        assert status.state == "failed"
        assert "cannot run f64" in status.reason


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [[], ["--jobs=2"]])
def test_a_survey_runs_in_one_process_and_matches_the_cpu(vulkan, tmp_path, jobs):
    rest = '[vary]\n"gas.gamma" = [1.3, 1.5, 1.6]'
    spec = tiny_survey(tmp_path / "s.toml", rest, time__end=0.1, **BRIEF)
    bbh("survey", spec, "--out", tmp_path / "gpu", "--backend=vulkan", *jobs)
    folders = sorted(path.parent for path in tmp_path.glob("gpu/*/run.h5"))
    statuses = [read_status(folder) for folder in folders]
    assert [status.state for status in statuses] == 3 * ["finished"]
    assert len({status.pid for status in statuses}) == 1
    for folder in folders:
        run(open_run(folder).scene, twin := tmp_path / folder.name, backend="cpu", threads=1)
        ours, theirs = (results_of(each)["state"] for each in (folder, twin))
        np.testing.assert_allclose(ours, theirs, 0, 2e-4 * abs(theirs).max())


@pytest.mark.slow
def test_the_runs_of_a_batch_are_steered_one_by_one(vulkan, tmp_path):
    first, second, late, other = (tmp_path / name for name in ("first", "second", "late", "other"))

    def wait_for_headway(folder):
        start = read_status(folder).time
        wait_until(lambda: read_status(folder).time > start)

    for folder in (first, second):
        queue.enqueue_run(tiny_scene(**BRIEF), folder, ON_GPU)
    try:
        wait_for_headway(second)
        request_pause(first)
        wait_until(lambda: read_status(first).state == "paused")
        isothermal = tiny_scene(**BRIEF, gas__eos="isothermal", time__end=0.1)
        queue.enqueue_run(isothermal, other, ON_GPU)
        queue.enqueue_run(tiny_scene(**BRIEF), late, ON_GPU)
        wait_for_headway(late)
        queue.stop_runs([second])
        request_continue(first)
        wait_for_headway(first)
        queue.enqueue_resume(second)
        wait_for_headway(second)
        (pid,) = {read_status(folder).pid for folder in (first, second, late)}
        assert read_status(other).state == "queued"  # its kernels differ, so it waits

        os.kill(pid, signal.SIGTERM)
        wait_until(lambda: not read_tickets())
    finally:
        queue.stop_runs([first, second, late, other])
    for status in map(read_status, (first, second, late)):
        assert (status.state, status.reason) == ("stopped", "stopped by SIGTERM")
        assert status.checkpoint_time == status.time > 0
    assert read_status(other).state == "finished"
