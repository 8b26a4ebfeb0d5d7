"""A failure leaves evidence, and no reader passes it off as a result."""

import csv
import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from commands import bbh as command
from steering import finish, go_to, stepwise
from stored import queued_run
from synthetic_runs import synthetic_run
from tiny import assert_same_results

import bbh
from bbh.analysis.health import Health
from bbh.cli.result_tables import results_table
from bbh.cli.terminal import console
from bbh.engine.device import Cpu
from bbh.figures.catalogue import plan_figures
from bbh.figures.plotted_run import open_runs
from bbh.store.status import Status, read_status, write_status
from bbh.survey.results import ResultsTable

LABELS = {"mdot": "ṁ", "l0": "ℓ0", "adot": "ȧ/a"}

HEALTHY = {
    "root_steps": 4846,
    "cell_steps": 622_454_272,
    "redone_steps": 200,
    "halved_steps": 0,
    "first_order_fixes": 19_278,
    "floors": 138,
}
"""The counts of a preview of I-FID."""


def fail_at(folder, time):
    """Every root step after `time` turns non-finite. Gives the last good time, and the error."""
    events, launch = stepwise(folder), Cpu.run
    reached = go_to(events, time).time
    with pytest.MonkeyPatch.context() as patch, pytest.raises(bbh.RunError) as failure:
        patch.setattr(Cpu, "run", lambda *arguments: launch(*arguments) * np.nan)
        list(events)
    return reached, str(failure.value)


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    run = queued_run(tmp_path_factory.mktemp("failed") / "broken")
    return run, *fail_at(run.path, 5)


def finished(folder, keys=None, **counts):
    synthetic_run(folder, keys=keys, rows=300)
    write_status(folder, Status("finished", "I-FID", 500, 500, counts=HEALTHY | counts))
    return folder


def test_every_good_row_and_the_last_good_state_are_kept(failed, tiny_run, tmp_path):
    run, reached, message = failed
    t = run.series["t"]
    assert t[-1] == reached == run.status().time
    unbroken = bbh.open_run(tiny_run).series["mdot"]
    np.testing.assert_array_equal(run.series["mdot"][:-1], unbroken[: len(t) - 1])

    (snapshot,) = run.snapshots
    assert (snapshot.label, snapshot.read().time) == ("last-good", reached)
    assert message == run.status().reason
    assert "near (x, y)" in message and f"snapshots/{snapshot.path.name}" in message
    twin = queued_run(tmp_path / "twin")
    events = stepwise(twin.path)
    go_to(events, reached)
    events.close()
    kept, sound = (instant.patches[-1].fields for instant in (snapshot.read(), twin.live_frame()))
    np.testing.assert_allclose(kept[0], sound[0], rtol=1e-3)


def test_a_resume_takes_the_evidence_back(failed, tiny_run, tmp_path):
    finish(again := shutil.copytree(failed[0].path, tmp_path / "again"))
    assert_same_results(again, tiny_run)


def test_analyze_and_python_say_that_it_failed(failed):
    run, _, message = failed
    text = command("analyze", run.path).out
    assert message in text and text.index("FAILED") < text.index("ṁ")
    assert not any(advice in text for advice in ("run further", "run longer", "to quote"))
    outcome = command("analyze", run.path, "--json")
    document = json.loads(outcome.out)
    assert (document["health"]["state"], document["health"]["failure"]) == ("failed", message)
    assert not document["settled"] and "FAILED" in outcome.err
    with pytest.warns(UserWarning, match="FAILED"):
        bbh.open_run(run.path).secular()


def test_a_failure_with_nothing_to_average_is_not_told_to_run_further(tmp_path):
    folder = queued_run(tmp_path / "run").path
    write_status(folder, Status("failed", reason="No such back end."))
    outcome = command("analyze", folder)
    assert "No such back end" in outcome.err and "run further" not in outcome.err


def test_an_export_says_so_in_every_row(failed, tiny_run):
    def flags(folder):
        outcome = command("export", folder)
        rows = csv.DictReader(io.StringIO(outcome.out))
        return {(row["run_failed"], row["run_patched_up"]) for row in rows}, outcome.err

    assert flags(tiny_run) == ({("0", "0")}, "")
    marks, said = flags(failed[0].path)
    assert marks == {("1", "1")} and "FAILED" in said


def test_figures_name_the_failure_and_show_the_last_good_state(failed):
    run, reached, _ = failed
    plan = plan_figures(open_runs([run.path]), ["series", "density"])
    for draw in plan.figures.values():
        assert f"(FAILED at t = {reached:.4g})" in draw().get_suptitle()
    assert list(plan.figures) == ["series", "density"] and "FAILED" in plan.cautions[0]


def test_trends_leave_a_failed_run_out_and_ring_a_patched_one(tmp_path):
    folders = [
        finished(tmp_path / str(gamma), {"gas.gamma": gamma}, halved_steps=int(gamma == 1.4))
        for gamma in (1.2, 1.4, 1.6)
    ]
    write_status(folders[0], replace(read_status(folders[0]), state="failed"))
    plan = plan_figures(open_runs(folders), ["trends"])
    axes = plan.figures["trend-gas-gamma"]().axes[0]
    assert axes.containers[0].lines[0].get_xdata().tolist() == [1.4, 1.6]
    (ring,) = (line for line in axes.lines if line.get_label() == "patched up")
    assert ring.get_xdata().tolist() == [1.4]
    assert plan.skipped == ["The trends leave out 1.2: it failed."]


def test_a_surveys_tables_tell_of_failed_and_patched_runs(failed, tmp_path):
    run, _, message = failed
    folders = [finished(tmp_path / "sound"), finished(tmp_path / "repaired", halved_steps=84)]
    table = ResultsTable(tmp_path, [*folders, run.path], [])
    table.update({folder: read_status(folder) for folder in table.folders})
    with (tmp_path / "results.csv").open() as file:
        rows = {row["run"]: row for row in csv.DictReader(file)}
    assert (rows["sound"]["state"], rows["sound"]["patched_up"]) == ("finished", "false")
    assert rows["repaired"]["patched_up"] == "true" and "84 non-finite" in rows["repaired"]["notes"]
    assert (rows["broken"]["state"], rows["broken"]["conserved_mdot"]) == ("failed", "")
    assert message in rows["broken"]["notes"]
    with (out := console()).capture() as shown:
        out.print(results_table([rows[0] for rows in table.rows.values()], LABELS))
    assert [line.split()[0] for line in shown.get().splitlines() if "patched" in line] == [
        "repaired"
    ]


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({"halved_steps": 1}, "1 non-finite step redone"),
        ({"floors": 10**7}, "10,000,000 cells floored"),
        ({"redone_steps": 3000}, "3,000 steps redone"),
        ({"first_order_fixes": 10**8}, "100,000,000 cells redone"),
    ],
)
def test_repairs_beyond_the_routine_are_told(tmp_path, counts, words):
    folder = finished(tmp_path / "run", **counts)
    assert f"patched up: {words}" in command("analyze", folder).out
    assert json.loads(command("analyze", folder, "--json").out)["health"]["patched_up"]
    assert words in command("status", folder).out


def test_routine_repairs_raise_no_alarm(tmp_path, tiny_run):
    text = command("analyze", finished(tmp_path / "run")).out
    assert "patched" not in text and "138 cells floored" in text
    assert not Health(read_status(tiny_run)).warnings
    wind = {"cell_steps": 45_327_360, "first_order_fixes": 602_361, "floors": 165_806}  # Mach 8
    assert not Health(Status("finished", counts=wind)).warnings
