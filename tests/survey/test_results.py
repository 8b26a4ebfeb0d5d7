import csv

import pytest
from rich.console import Console
from tiny import tiny_scene

from bbh.cli.result_tables import convergence_table
from bbh.survey.results import convergence, write_table

LABELS = {"mdot": "ṁ", "l0": "ℓ0", "adot": "ȧ/a"}


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    rows = [{"scene": name, "adot": -7.5} for name in ("=1+1", "@x", "-a", 'b,"c"')]
    write_table(tmp_path / "t.csv", [*rows, {"adot": float("nan"), "on": True}])
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.reader(file)) == [
            ["scene", "adot", "on"],
            *([name, "-7.5", ""] for name in ("'=1+1", "'@x", "'-a", 'b,"c"')),
            ["", "", "true"],
        ]


def refined(value, error, **keys):
    return {
        tiny_scene(mesh__cells_per_a=n, **keys): {"run": n, "l0": value(n), "l0_error": error}
        for n in (64, 16, 32)
    }


def test_a_second_order_result_is_reported_as_such():
    coarse, middle, fine = convergence(refined(lambda n: 1 + 256 / n**2, error=0.001))
    assert (coarse.cells_per_a, coarse.change) == (16, None)
    assert (middle.change, middle.significant, middle.order) == (-0.75, True, None)
    assert fine.order == pytest.approx(2)


def test_changes_within_the_errors_get_no_order():
    steps = convergence(refined(lambda n: 1 + 256 / n**2, error=1))
    assert [(step.significant, step.order) for step in steps[1:]] == [(False, None)] * 2


def test_only_runs_of_the_same_physics_are_compared():
    rows = refined(lambda n: 1.0, 0.1) | refined(lambda n: 9.0, 0.1, gas__gamma=1.2)
    assert [step.change for step in convergence(rows)] == [None, 0, 0] * 2
    assert convergence(dict(list(rows.items())[2:4])) == []


def test_the_conserved_estimator_leads_where_every_run_has_it():
    rows = refined(lambda n: 1.0, 0.1)
    for row in rows.values():
        row |= {"run": str(row["run"]), "conserved_l0": row["run"], "conserved_l0_error": 0.1}
    steps = convergence(rows)
    assert [step.quantity for step in steps] == ["conserved_l0"] * 3 + ["l0"] * 3
    console = Console(width=100, record=True)
    console.print(convergence_table(steps, LABELS))
    assert "32.00 ± 0.14" in (printed := console.export_text())
    assert "conserved" in printed.lower()

    del next(iter(rows.values()))["conserved_l0"]  # the finest
    assert {step.quantity for step in convergence(rows)} == {"l0"}
