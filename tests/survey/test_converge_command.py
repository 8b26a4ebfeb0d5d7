import json
import signal

import pytest
from commands import ONE_CORE, bbh, start, wait_until

import bbh as package

TINY = {
    "sink.radius": 0.3,
    "mesh.cells_per_a": 8,
    "mesh.box": 6,
    "mesh.reach": 0,
    "time.end": 4,
    "time.average_from": 2,
}
COMMAND = ["converge", "I-FID", *(f"--set={key}={x}" for key, x in TINY.items()), *ONE_CORE]
LOOSE = [*COMMAND, "--tolerance=1000", "--json"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("converge") / "out"
    outcome = bbh(*LOOSE, "--out", folder)
    assert outcome.status == 0, outcome.err
    return folder, json.loads(outcome.out)


def numbers(document):
    return {key: value for key, value in document.items() if key != "runs"}


@pytest.mark.xdist_group("converge")
class TestTinySeries:
    def test_it_is_made_of_ordinary_warm_started_runs(self, unbroken):
        folder, document = unbroken
        runs = {run.path.name: run for run in map(package.open_run, document["runs"])}
        assert list(runs) == ["mesh-8", "mesh-11.31", "mesh-16", "box-24", "sink-0.15"]
        sources = [run.provenance.started_from.rpartition("/")[2] for run in runs.values()]
        assert sources == ["", "mesh-8", "mesh-11.31", "mesh-8", "mesh-8"]
        assert runs["mesh-16"].scene.boundary.far_flow == "drift"
        assert document["converged"] is True
        for name in ("l0", "mdot", "edot", "adot", "adot_rate", "e2dot", "eta"):
            assert {"value", "error", "statistical", "mesh", "box"} <= set(document[name])
        assert (folder / "ladder.png").stat().st_size > 1000

    def test_a_second_time_it_only_prints(self, unbroken):
        outcome = bbh(*COMMAND, "--tolerance=1000", "--out", unbroken[0])
        assert (outcome.status, outcome.err) == (0, "")
        for words in ("statistical", "mesh-11.31", "choice of model"):
            assert words in outcome.out

    @pytest.mark.slow
    def test_after_a_kill_it_ends_in_the_same_answer(self, unbroken, tmp_path):
        with start(*LOOSE, "--out", tmp_path) as child:
            wait_until((tmp_path / "mesh-11.31" / "run.h5").exists)
            child.send_signal(signal.SIGKILL)
        outcome = bbh(*LOOSE, "--out", tmp_path)
        assert numbers(json.loads(outcome.out)) == numbers(unbroken[1])

    def test_another_scene_is_refused_by_name(self, unbroken):
        outcome = bbh(*LOOSE, "--set=gas.gamma=1.4", "--out", unbroken[0])
        assert outcome.status == 2
        assert "gas.gamma = 1.6, not 1.4" in outcome.err


def test_when_time_runs_out_it_says_how_to_go_on(tmp_path):
    outcome = bbh(*LOOSE, "--max-wall=0.01", "--out", tmp_path)
    assert outcome.status == 3
    assert json.loads(outcome.out)["converged"] is False
    assert "The same command goes on" in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["BHL"], "no ℓ0"),
        (["I-FID", "--tolerance=0"], "above 0"),
        (["I-FID", "--tolerance=nan"], "nan"),
    ],
)
def test_bad_input_writes_nothing(words, cause, tmp_path):
    outcome = bbh("converge", *words, "--out", tmp_path / "out")
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()
