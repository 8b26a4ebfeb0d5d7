import csv
import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from commands import ONE_CORE, TINY_SETTINGS, bbh, start, wait_until
from tiny import assert_same_results

from bbh import open_run
from bbh.store.layout import is_run
from bbh.store.status import read_status
from bbh.survey.child import bbh_command

RUN = ("run", "I-FID", *TINY_SETTINGS, *ONE_CORE)


def state(folder):
    return json.loads(bbh("status", folder, "--json").out)["state"]


def test_a_run_stopped_by_its_wall_limit_resumes_to_the_unbroken_result(
    tmp_path, monkeypatch, tiny_run
):
    monkeypatch.chdir(tmp_path)
    stopped = bbh(*RUN, "--max-wall=0.001s")
    assert (stopped.status, stopped.out) == (3, "")
    assert "bbh resume runs/tiny" in stopped.err
    assert state("runs/tiny") == "stopped"

    resumed = bbh("resume", "runs/tiny", "--threads=1")
    assert resumed.status == 0
    assert str(open_run(tiny_run).secular()["adot"]) in resumed.out
    assert "\x1b" not in resumed.out + resumed.err
    assert_same_results(tmp_path / "runs/tiny", tiny_run)


def test_a_quiet_extension_prints_nothing(tiny_copy):
    assert bbh("resume", tiny_copy, "--set", "time.end = 25", "--quiet", *ONE_CORE) == (0, "", "")
    assert read_status(tiny_copy).time == 25


def test_a_run_is_never_overwritten_and_its_physics_never_changed(tiny_copy, tiny_run):
    assert bbh(*RUN, "--out", tiny_copy).status == 2
    assert bbh("resume", tiny_copy, "--set=gas.gamma=1.2").status == 2
    assert_same_results(tiny_copy, tiny_run)


@pytest.mark.slow
def test_steering_from_another_process(tmp_path):
    folder = tmp_path / "run"
    with start(*RUN, "--set=time.end=1e4", "--out", folder) as solver:
        try:
            wait_until(lambda: is_run(folder) and read_status(folder).time > 0)
            assert bbh("resume", folder).status == 2
            for command, after in [
                ("pause", "paused"),
                ("continue", "running"),
                ("stop", "stopped"),
            ]:
                assert bbh(command, folder).status == 0
                assert state(folder) == after
            assert solver.wait() == 3
        finally:
            solver.kill()
    assert bbh("pause", folder).status == 2


@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_running_result_and_ctrl_c_checkpoints(tmp_path):
    ours, theirs = pty.openpty()
    command = bbh_command(*RUN, "--set=time.end=1e4", "--out", tmp_path / "run")
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as solver:
        os.close(theirs)
        shown = b""
        while not re.search("━.* left.*ȧ/a".encode(), shown, re.DOTALL):
            shown += os.read(ours, 4096)
        solver.send_signal(signal.SIGINT)
        with suppress(OSError):
            while os.read(ours, 4096):
                pass
        os.close(ours)
        assert solver.wait() == 3
    assert read_status(tmp_path / "run").state == "stopped"


def test_status_of_a_folder_of_runs(tiny_copy):
    (listed,) = json.loads(bbh("status", tiny_copy.parent, "--json").out)
    assert (listed["run"], listed["state"], listed["time"]) == ("tiny", "finished", 24)
    tiny_copy.rename(tiny_copy.with_name("[bold]x\x1b[2J"))
    assert "[bold]x\\x1b[2J" in bbh("status", tiny_copy.parent).out


def test_export_keeps_every_digit_and_no_file_is_lost(tmp_path, tiny_run):
    out = tmp_path / "série 1.csv"
    assert bbh("export", tiny_run, "--out", out).status == 0
    with out.open() as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(header, np.array(rows, float).T, strict=True))
    series = open_run(tiny_run).series
    assert header[0] == "t"
    np.testing.assert_array_equal(columns["t"], series["t"])
    np.testing.assert_array_equal(columns["mdot_comoving_r0_body2"], series["mdot"][:, 1, 0, 1])

    out.write_text("mine")
    assert bbh("export", tiny_run, "--out", out).status == 2
    assert out.read_text() == "mine"
    assert bbh("export", tiny_run, "--out", out, "--force").status == 0
    assert out.read_text() == bbh("export", tiny_run).out


def test_export_writes_into_a_pipe(tmp_path, tiny_run):
    os.mkfifo(pipe := tmp_path / "pipe")
    with subprocess.Popen(["wc", "-l", pipe], stdout=subprocess.PIPE, text=True) as counter:
        assert bbh("export", tiny_run, "--out", pipe).status == 0
        assert int(counter.stdout.read().split()[0]) == 1 + len(open_run(tiny_run).series["t"])


@pytest.mark.slow
def test_doctor_finds_the_cpu():
    outcome = bbh("doctor", "--json")
    found = json.loads(outcome.out)
    assert outcome.status == 0
    assert found["cpu f32"]["works"] and found["cpu f64"]["works"] and found["ffmpeg"]["works"]
    assert all(finding["works"] or finding["detail"] for finding in found.values())
