"""A problem that is edited between a run and its resume."""

import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from own_problems import own_scene, problem
from steering import contents, stop_at

import bbh
from bbh.store import writer
from bbh.store.creation import create_run

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:The run goes on with (backend|lanes)"
)

STORED = Path(__file__).parents[1] / "format-2"
WAVE = {"initial": lambda self, x, y: (1 + 0.1 * np.cos(x), 0, 0, 1 + 0.1 * np.cos(x))}


def speed(factor=1):
    return lambda self, gas: {"speed": factor * abs(gas.vx).max(), "drift": gas.total(gas.vx)}


@pytest.fixture
def edited(tmp_path):
    """Makes the stored run of format 2, with its problem's file changed."""

    def make(old, new):
        source = (STORED / "cloud.py").read_text()
        assert old in source
        exec(source.replace(old, new), {"__name__": "cloud"})
        return bbh.open_run(shutil.copytree(STORED / "own", tmp_path / "run"))

    return make


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("gas.density - 1", "gas.density - 1.001", "would mix two quantities"),
        ("density.max()", "pressure.max()", "peak = .* would mix two quantities"),
        ('"peak"', '"top"', "no longer gives the column peak"),
        ("def measure", "def _measure", "no longer gives the column excess"),
    ],
)
def test_an_edited_measure_is_refused_and_the_run_still_opens(edited, old, new, said):
    run = edited(old, new)
    before = contents(run.path)
    with pytest.raises(bbh.InputError, match=said):
        bbh.resume(run.path, time__end=0.6)
    assert before.items() <= contents(run.path).items()
    assert run.secular().conserved["peak"].value > 1


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"peak":', '"more": 1, "peak":', "new more is not recorded"),
        ("[0.3]", "[0.4]", "has been edited"),
        ("1 + 0.1 *", "1 + 0.2 *", "has been edited"),
    ],
)
def test_other_edits_draw_a_warning(edited, old, new, said):
    run = edited(old, new)
    with pytest.warns(UserWarning, match=said):
        bbh.resume(run.path, threads=1, time__end=0.6)
    assert run.setup.bodies[0].mass == 0.3 and run.secular().window[1] == 0.6


@pytest.mark.parametrize("masses", [[], [0.1]])
@pytest.mark.parametrize("hook", ["mesh", "frame", "initial", "far", "masses"])
def test_a_run_that_needs_no_code_outlasts_any_edit(hook, masses, tmp_path):
    create_run(own_scene(masses=masses), tmp_path)
    edit = ([] if masses else [0.1]) if hook == "masses" else lambda *_: 1 / 0
    problem(**{"masses": masses, hook: edit})
    with pytest.warns(UserWarning, match="has been edited"):
        assert bbh.resume(tmp_path, threads=1, time__end=0.05).status().state == "finished"


def stopped(folder):
    times = {"time.end": 0.5, "output.series_interval": 0.2}
    create_run(own_scene(**WAVE, measure=speed(), defaults=times), folder)
    return stop_at(folder, 0.25).time


def test_an_edit_shows_in_a_run_that_stopped_between_rows(tmp_path):
    assert stopped(tmp_path) > bbh.open_run(tmp_path).series["t"][-1]
    problem(**WAVE, measure=speed(factor=1.01))
    with pytest.raises(bbh.InputError, match="would mix"):
        bbh.resume(tmp_path)
    problem(**WAVE, measure=speed())
    assert bbh.resume(tmp_path, threads=1).status().state == "finished"


def test_such_a_run_of_format_2_says_what_it_cannot_check(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "with_measurements", lambda _, checkpoint: checkpoint)
    stopped(tmp_path)
    with pytest.warns(UserWarning, match="check that measure.. is unchanged"):
        bbh.resume(tmp_path, threads=1)


def test_a_measure_that_is_random_or_keeps_a_state_is_not_taken_for_an_edit(tmp_path):
    random, start = np.random.default_rng(1), time.perf_counter()

    def measure(self, gas):
        self.calls = getattr(self, "calls", 0) + 1
        return {"noise": random.random(), "calls": self.calls, "clock": time.perf_counter() - start}

    bbh.run(own_scene(measure=measure), tmp_path, threads=1)
    start -= 3600
    assert bbh.resume(tmp_path, threads=1, time__end=0.3).status().time == 0.3


@pytest.mark.parametrize("seed", [0, None])
def test_noise_in_the_starting_flow_is_not_taken_for_an_edit(seed, tmp_path):
    def initial(self, x, y):
        return np.random.default_rng(seed).uniform(1, 1.1, x.shape), 0, 0, 1

    scene = own_scene(initial=initial, mesh=lambda self: self.nested(4, 4, 2))
    assert bbh.run(scene, tmp_path, threads=1).status().state == "finished"


def test_a_run_measures_with_its_own_class_and_not_a_later_one_of_that_kind(tmp_path):
    first, _ = (own_scene(measure={"which": number}) for number in (1, 2))
    assert set(bbh.run(first, tmp_path, threads=1).series["which"]) == {1}
