"""The conserved estimator leads wherever a result is read. A run of format 1 falls back."""

import json

import numpy as np
import pytest
from commands import bbh as command
from synthetic_runs import synthetic_run

import bbh
from bbh.analysis.secular import PREDATES_CONSERVED
from bbh.cli.foreground import RunningResult
from bbh.cli.result_tables import results_table
from bbh.cli.terminal import console
from bbh.figures.catalogue import plan_figures
from bbh.figures.plotted_run import open_runs
from bbh.survey.results import result_rows

LABELS = {"mdot": "ṁ", "l0": "ℓ0", "adot": "ȧ/a"}

PAPER, COMOVING, CONSERVED = 0.17, 0.187, 0.204
SYSTEM = {"binary_mass": "100 Msun", "central_mass": "1e8 Msun", "distance": "1 pc"}
KEYS = {"physical": SYSTEM | {"surface_density": "10 g/cm2"}}


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    return synthetic_run(tmp_path_factory.mktemp("runs") / "new", keys=KEYS, flows=True)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return synthetic_run(tmp_path_factory.mktemp("runs") / "old", keys=KEYS, flows=True, old=True)


def near(*values):
    return pytest.approx(values, abs=1e-3)


def mdot_row(text):
    words = next(line for line in text.splitlines() if line.startswith("ṁ ")).split()
    return tuple(float(words[index]) for index in (1, 4, 7))


def test_the_table_has_the_papers_estimator_between_the_conserved_and_the_published(new, old):
    text = command("analyze", new, "--physical").out
    assert mdot_row(text) == near(CONSERVED, PAPER, 0.17)
    assert "comoving" not in text and "statistical only. `bbh converge`" in text
    text = command("analyze", old, "--physical").out
    assert mdot_row(text) == near(PAPER, COMOVING, 0.17)
    assert PREDATES_CONSERVED in text


def test_released_names_keep_their_meaning(new, old):
    result = bbh.open_run(new).secular()
    found = result["mdot"], result.paper["mdot"], result.comoving["mdot"], result.conserved["mdot"]
    assert tuple(mdot.value for mdot in found) == near(PAPER, PAPER, COMOVING, CONSERVED)
    assert bbh.open_run(old).secular().conserved is None


def test_json(new, old):
    ours, theirs = json.loads(command("analyze", new, old, "--physical", "--json").out)
    assert ours["mdot"] == theirs["mdot"] and ours["comoving"] == theirs["comoving"]
    assert {"mdot", "edot", "l0", "adot", "adot_rate", "e2dot", "eta"} <= set(ours["conserved"])
    assert ours["conserved"]["mdot"] == ours["mdot_removed"]
    assert ours["budgets"] == {"mass": 0, "momentum": 0}
    rates = (
        part["mdot_eddington"]["value"]
        for part in (ours["physical"]["conserved"], ours["physical"])
    )
    assert np.divide(*rates) == pytest.approx(1.2)
    assert (theirs["conserved"], theirs["budgets"], theirs["physical"]["conserved"]) == (None,) * 3


def test_the_lone_accretor(tmp_path):
    def drag(series):
        series["force_sink"][..., 0], series["force_pull"][..., 0] = -1, 3

    folder = synthetic_run(tmp_path / "wind", "BHL", change=drag)
    conserved = json.loads(command("analyze", folder, "--json").out)["conserved"]
    assert (conserved["mdot"]["value"], conserved["force"]["value"]) == near(4.8, 2)
    assert RunningResult(folder).text().startswith("ṁ 4.80")


def test_the_running_result(new, old):
    assert RunningResult(new).text().startswith("ṁ 0.204")
    text = RunningResult(old).text()
    assert text.startswith("ṁ 0.170") and text.endswith("(paper's estimator)")


@pytest.mark.parametrize(
    ("mass", "momentum", "warned"),
    [(0.0019, 0.009, []), (0.0021, 0.009, ["mass"]), (0.0019, 0.011, ["momentum"])],
)
def test_what_a_budget_leaves_over_is_given_and_warned_of(tmp_path, mass, momentum, warned):
    def leak(series):
        series["mass_budget"][:, 0] *= 1 + mass
        series["momentum_budget"][:, 0, 1] += 0.5 * momentum

    folder = synthetic_run(tmp_path / "run", change=leak, rows=300)
    document = json.loads(command("analyze", folder, "--json").out)
    assert document["budgets"] == pytest.approx({"mass": mass, "momentum": momentum})
    assert [note.split()[1] for note in document["notes"] if "unexplained" in note] == warned
    text = command("analyze", folder).out
    assert f"{mass:.2%} of the mass" in text and "from damping" in text
    assert result_rows(folder, [])[0]["mass_budget"] == mass


def test_survey_tables(new, old):
    def shown(*folders):
        with (out := console()).capture() as capture:
            out.print(results_table([result_rows(folder, [])[0] for folder in folders], LABELS))
        return capture.get()

    row = result_rows(new, [])[0]
    assert (row["mdot"], row["comoving_mdot"], row["conserved_mdot"]) == near(
        PAPER, COMOVING, CONSERVED
    )
    assert "conserved estimator" in shown(new) and "0.204" in shown(new)
    assert "predates" in shown(new, old) and "0.204" not in shown(new, old)


@pytest.mark.parametrize("kind", ["series", "orbit", "torques"])
def test_figures(new, old, kind):
    def words(folder):
        plan = plan_figures(open_runs([folder]), [kind])
        texts = plan.figures[kind]().findobj(lambda artist: hasattr(artist, "get_text"))
        return " ".join(text.get_text() for text in texts), plan.cautions

    text, cautions = words(new)
    assert "conserved" in text and "comoving" not in text and not cautions
    text, cautions = words(old)
    assert "conserved" not in text and "paper's" in text and PREDATES_CONSERVED in cautions[0]
