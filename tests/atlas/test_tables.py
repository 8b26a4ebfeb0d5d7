"""From surveys' tables to an atlas's file, and back."""

import csv
import json

import pytest
from commands import bbh as command
from synthetic_surveys import MODEL, PREVIEW, STANDARD, load, row, truth
from tiny import tiny_scene

import bbh
from bbh.atlas.model import MEASURED, atlas_columns
from bbh.atlas.runs import read_runs
from bbh.atlas.shipped import shipped_runs
from bbh.survey.convergence import ConvergenceSeries
from bbh.survey.execution import SeriesCase
from bbh.survey.results import result_rows, write_table
from bbh.survey.spec import load_survey

ROWS = [row((lam, 1, 0.5, 0.2), cells=n) for lam in (2, 3, 4, 6, 8) for n in (PREVIEW, STANDARD)]


def without(rows, *names):
    return [{name: x for name, x in each.items() if name not in names} for each in rows]


def test_a_real_runs_rows_make_an_atlas(tiny_run, tmp_path):
    run = bbh.open_run(tiny_run)
    atlas = load(tmp_path / "results.csv", result_rows(tiny_run, []))
    rates = atlas(run.scene.disc.lambda_, run.scene.disc.q / run.scene.disc.h**3)
    assert atlas.ranges["prograde"]["lambda"] == (2.5, 2.5) and len(atlas.runs.rows) == 1
    for name in ("mdot", "adot", "adot_rate"):
        assert getattr(rates, name).value == pytest.approx(
            run.secular().conserved[name].value, 1e-4
        )
    assert atlas.physics["sink.radius"] == f"{tiny_scene().sink.radius:g}"
    assert atlas.physics["sink.softening"] == "auto"


def test_convergence_series_give_their_whole_errors(tmp_path):
    record = {name: {"value": 0.5, "error": 0.05} for name in MEASURED} | {"converged": True}
    scene = bbh.load_scene("I-qb0.5", disc__h=0.02)
    series = ConvergenceSeries(scene, tmp_path / "a")
    rows = [SeriesCase(series, record=record).row(), SeriesCase(series).row()]
    write_table(tmp_path / "results.csv", rows)
    with pytest.warns(UserWarning, match="1 left out, with a number missing") as caught:
        atlas = bbh.Atlas.load(tmp_path)
    rates = atlas(thermal_mass=1 / 8, mass_ratio=0.5)
    assert len(caught) == 1 and rates.inside
    assert rates.mdot == pytest.approx((0.5, 0.05), abs=0.002)
    assert atlas.runs.numerics["boundary.far_flow"] == "drift"


def test_an_old_table_is_read_with_a_warning(tmp_path):
    old = [each | {"disc.h": 0.02} for each in without(ROWS, *MODEL)]
    write_table(tmp_path / "r.csv", [*old, old[0] | {"ring": 1}, {"state": "failed"}])
    runs = read_runs([tmp_path / "r.csv"])
    assert len(runs.rows) == 10 and runs.rows[0].point == (2, 0.125, 0.5, 0.2)
    assert "does not state its physics" in runs.notes[0] and "1 left out, failed" in runs.notes[1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [*ROWS, ROWS[0] | {"physics": MODEL["physics"].replace("gamma=1.6", "gamma=1.4")}],
            r"gas.gamma is 1.6 in .*line 2 and 1.4 in .*line 12. Keep",
        ),
        ([each | {"sink_radius": 0.01 * each["lambda"]} for each in ROWS], "sink.radius is 0.02"),
        ([{"lambda": 2, "eval_radius": 0.05, "mdot": 0.2}], "needs the conserved estimator"),
        (without(ROWS, "lambda"), "lacks lambda. Give its `bbh survey` command again"),
        ([ROWS[0] | {"lambda": None}], "no finished run of a binary in a disc"),
        ([ROWS[0] | {"thermal_mass": None}], "no finished run of a binary in a disc"),
        ([ROWS[0] | {"mass_ratio": 3}], "line 2: mass_ratio = 3 must be from"),
        ([ROWS[0] | {"conserved_mdot": -0.1}], "conserved_mdot = -0.1 must be at least"),
        ([ROWS[0] | {"sense": "\x1b[2Jup"}], r"sense = \\x1b\[2Jup must be prograde"),
        ([{"t": 1}], "no header that names mdot"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(tmp_path, rows, message):
    with pytest.raises(bbh.InputError, match=message):
        load(tmp_path / "r.csv", rows)


@pytest.mark.parametrize(("key", "value"), [("numerics.riemann", "roe"), ("mesh.box", 50)])
def test_other_numerics_are_noted(tmp_path, key, value):
    rows = [*ROWS, ROWS[0] | {"numerics": f"{key}={value}"}]
    assert f"differ in {key}" in load(tmp_path / "r.csv", rows).notes[0]


def test_the_file_explains_itself_and_gives_the_same_atlas(tmp_path):
    soft = MODEL["physics"].replace("gamma=1.6", "gamma=1.2")
    first = load(tmp_path / "results.csv", [each | {"physics": soft} for each in ROWS])
    path = tmp_path / "atlas.csv"
    outcome = command("atlas", tmp_path, "--out", path, "--check", "--json")
    assert (outcome.status, outcome.err) == (0, "")
    assert json.loads(outcome.out)["check"]["all_fifths"]["mdot"]["median_relative_error"] < 0.02

    text = path.read_text()
    assert "gas.gamma=1.2" in text and "[Sigma v_b a_b/m_b]" in text
    plain = next(csv.DictReader(line for line in text.splitlines() if line[0] != "#"))
    assert float(plain["limit_mdot"]) == pytest.approx(truth(2, 1, 0.5, 0.2)["mdot"], rel=0.01)
    second = bbh.Atlas.load(path)
    assert second.physics == first.physics
    assert second(5, 1, 0.5, 0.2).e2dot == pytest.approx(first(5, 1, 0.5, 0.2).e2dot, rel=1e-3)

    head, rows = text.split("\nlambda,")
    rows = ("\nlambda," + rows).replace(",", ";").replace(".", ",")
    (saved := tmp_path / "saved.csv").write_text(head + rows, "utf-8-sig", newline="\r\n")
    assert read_runs([saved]) == second.runs == read_runs([path, saved])


def test_an_unsettled_run_counts_for_less_and_is_flagged_in_the_file(tmp_path):
    def fitted(settled):
        rows = [row((lam, 1, 1, 0), cells=PREVIEW) | {"settled": True} for lam in (2, 3, 5, 6, 8)]
        drifting = row((4, 1, 1, 0), cells=PREVIEW) | {"settled": settled}
        drifting["conserved_mdot"] *= 1.03
        atlas = load(tmp_path / "results.csv", [*rows, drifting])
        return atlas, atlas(lam=4).mdot.value / truth(4, 1, 1, 0)["mdot"] - 1

    (_, trusted), (atlas, doubted) = fitted(True), fitted(False)
    assert 0 < doubted < trusted / 2 and "1 given less weight" in atlas.notes[0]
    command("atlas", tmp_path, "--out", path := tmp_path / "atlas.csv")
    rows = csv.DictReader(line for line in path.read_text().splitlines() if line[0] != "#")
    assert [each["lambda"] for each in rows if each["settled"] != "true"] == ["4"]
    assert [run.point[0] for run, x in read_runs([path]).settled.items() if x != "true"] == [4]


def test_a_file_from_before_the_settled_column_gives_the_same_atlas(tmp_path):
    write_table(tmp_path / "results.csv", ROWS)
    command("atlas", tmp_path, "--out", path := tmp_path / "atlas.csv")
    runs, text = read_runs([path]), path.read_text()
    path.write_text(text.replace(",settled,dimensions\n", "\n").replace(",,2\n", "\n"))
    assert path.read_text() != text and read_runs([path]) == runs


def test_the_command_replaces_nothing_unasked(tmp_path):
    write_table(table := tmp_path / "results.csv", ROWS[:4])
    (mine := tmp_path / "mine.csv").write_text("mine")
    assert "--force" in command("atlas", table, "--out", mine).err
    assert "also the input" in command("atlas", tmp_path, "--out", table, "--force").err
    assert "5 or more points" in command("atlas", table, "--out", mine, "--force", "--check").err
    assert mine.read_text() == "mine"
    assert "lambda 2 to 3" in command("atlas", table, "--out", mine, "--force").out


def test_too_many_runs_are_refused_before_any_fit(tmp_path):
    write_table(tmp_path / "r.csv", [ROWS[0] | {"lambda": 2 + n / 1000} for n in range(6000)])
    outcome = command("atlas", tmp_path / "r.csv")
    assert outcome.status == 2 and "6,000 prograde runs, over an atlas's limit" in outcome.err


def test_the_shipped_runs_are_those_of_the_built_in_surveys():
    def place(scene):
        keys, thermal_mass = scene.binary, atlas_columns(scene.values())["thermal_mass"]
        axes = scene.value("disc.lambda"), thermal_mass, keys.mass_ratio
        return keys.sense, *(
            round(x, 4) for x in (*axes, keys.eccentricity, scene.mesh.cells_per_a)
        )

    shipped = [(run.sense, *run.point, round(1 / run.cell, 4)) for run in shipped_runs().rows]
    surveys = ("atlas", "atlas-real", "atlas-3d", "tight")
    cases = [case for name in surveys for case in load_survey(name).cases]
    assert sorted(shipped) == sorted(place(case.scene) for case in cases)
    assert not {place(case.scene)[:5] for case in load_survey("blind").cases} & {
        run[:5] for run in shipped
    }
