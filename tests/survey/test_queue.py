import os
import signal
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest
from commands import bbh, tiny_survey, wait_until
from stored import queued_run
from tiny import tiny_scene

from bbh import InputError
from bbh.store.status import read_status
from bbh.survey import child, queue
from bbh.survey.queue import RunOptions, Ticket, read_ticket, read_tickets, ticket_path
from bbh.survey.runner import next_in_line, serve


def line(*groups, jobs=2, threads=1):
    return [Ticket(str(n), [], threads, n, group, jobs) for n, group in enumerate(groups)]


def starting(tickets, cores=2):
    return [int(ticket.folder) for ticket in next_in_line(tickets, cores)]


def test_one_run_to_a_core_in_order():
    tickets = line("", "", "", "")
    assert starting(tickets) == [0, 1]
    assert starting([replace(tickets[0], process=(1, 0)), *tickets[1:]]) == [1]


def test_a_survey_keeps_to_its_jobs_and_lets_others_by():
    assert starting(line("a", "a", "b", jobs=1)) == [0, 2]
    assert starting(line("a", "a", "a", "a", jobs=3)) == [0, 1, 2]


def test_a_run_of_many_threads_is_not_overtaken():
    first, wide, last = line("", "", "", jobs=3)
    wide = replace(wide, threads=8)
    assert starting([first, wide, last], cores=3) == [0]
    assert starting([wide, last], cores=3) == [1]


@pytest.fixture
def stand_in(monkeypatch):
    """Have the queue run this shell script in place of the solver, with the folder as $0."""

    def use(script):
        monkeypatch.setattr(queue, "resume_command", lambda run, _: ["sh", "-c", script, str(run)])

    return use


def test_a_child_that_dies_at_once_fails_its_run_with_the_reason(tmp_path, stand_in):
    stand_in("echo 'Error: no such back end' >&2; exit 2")
    queue.enqueue_run(tiny_scene(), tmp_path / "run")
    wait_until(lambda: not read_tickets())
    status = read_status(tmp_path / "run")
    assert (status.state, status.reason) == ("failed", "no such back end")


def test_a_run_that_is_stopped_in_the_queue_never_starts(tmp_path, stand_in, monkeypatch):
    stand_in('touch "$0/started"')
    monkeypatch.setattr(queue, "ensure_runner", lambda: None)
    folder = queued_run(tmp_path / "run").path
    queue.enqueue_resume(folder)
    assert read_status(folder).state == "queued"
    queue.stop_runs([folder])
    serve()
    assert read_status(folder).state == "stopped"
    assert not (folder / "started").exists()


@pytest.mark.slow
def test_a_new_runner_counts_the_children_of_a_killed_one(tmp_path, stand_in):
    first, second = (queued_run(tmp_path / name).path for name in "ab")
    stand_in(f'cd "$0"; ls {first} > saw; until [ -e {first}/go ]; do sleep 0.1; done')
    queue.enqueue([first, second], RunOptions(), "survey", jobs=1)
    wait_until(lambda: read_ticket(ticket_path(first)).process)
    runner = psutil.Process(read_ticket(ticket_path(first)).process[0]).parent()
    os.kill(runner.pid, signal.SIGKILL)
    runner.wait()

    other = queued_run(tmp_path / "other").path
    stand_in("true")
    queue.enqueue([other], RunOptions(), jobs=2)
    wait_until(lambda: not ticket_path(other).exists())
    (first / "go").touch()
    wait_until(lambda: not read_tickets())
    assert "go" in (second / "saw").read_text().split()


def test_a_queue_that_cannot_be_kept_is_named_before_any_run_is_made(tmp_path, monkeypatch):
    spec = tiny_survey(tmp_path / "s.toml", "")
    monkeypatch.setenv("BBH_QUEUE_DIR", str(spec / "queue"))
    outcome = bbh("survey", spec, "--out", tmp_path / "out")
    assert (outcome.status, "Set BBH_QUEUE_DIR" in outcome.err) == (2, True)
    with pytest.raises(InputError, match="Set BBH_QUEUE_DIR"):
        queue.enqueue_run(tiny_scene(), tmp_path / "run")
    assert list(tmp_path.iterdir()) == [spec]


def test_on_windows_a_child_gets_a_console_and_a_process_group_of_its_own(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(subprocess, "Popen", lambda _, **options: options)
        options = child.spawn(["bbh"], tmp_path / "log")
    create_no_window, create_new_process_group = 0x08000000, 0x200
    assert options["creationflags"] == create_no_window | create_new_process_group
