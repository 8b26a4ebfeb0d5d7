"""A user's own problem: one file that gets every command, and that never runs unless named."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from commands import bbh as in_process
from tiny import assert_same_results

import bbh
from bbh.scenes.problem import PROBLEMS
from bbh.scenes.problems import _kinds_in
from bbh.scenes.units import tex

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
SMALL = {
    "kelvin_helmholtz": ["mesh.cells_per_a=24", "time.end=1", "time.average_from=0.2"],
    "planet": ["mesh.cells_per_a=16", "time.end=1", "time.average_from=0.2", "gas.eos=adiabatic"],
}
TRIPWIRE = "import pathlib\npathlib.Path(__file__).with_name('ran').touch()\n"

pytestmark = pytest.mark.xdist_group("problems")


def command(*words, status=0):
    """It knows no problem but those that it is told of, and forgets them."""
    with patch.dict(PROBLEMS), patch.dict(os.environ):
        outcome = in_process(*words)
    _kinds_in.cache_clear()
    assert outcome.status == status, outcome.err
    return outcome.out + outcome.err * bool(status)


def start(name, out, *more, status=0):
    settings = [f"--set={setting}" for setting in SMALL[name]]
    code = EXAMPLES / f"{name}.py"
    return command("run", code, "--out", out, "--threads=1", *settings, *more, status=status)


@pytest.fixture(scope="module", params=SMALL)
def finished(request, tmp_path_factory):
    start(request.param, out := tmp_path_factory.mktemp("own") / request.param)
    return out


def test_each_example_is_short():
    assert all(len(path.read_text().splitlines()) < 80 for path in EXAMPLES.rglob("*.py"))


def test_a_run_is_read_and_drawn_without_its_code(finished, tmp_path):
    document = json.loads(command("analyze", finished, "--json"))
    own = "stirring" if finished.name == "kelvin_helmholtz" else "mdot"
    assert document["conserved"][own]["value"] > 0
    command("plot", finished, "--out", tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"density", "series", "spectrum"}
    command(
        "movie", finished, "--out", tmp_path / "a.gif", "--size=160x120", "--every=60", "--strip"
    )
    assert len(bbh.open_run(finished).series["t"]) > 10


def test_a_stopped_run_goes_on_from_its_own_arrays(finished, tmp_path):
    start(finished.name, out := tmp_path / "run", "--max-wall=0.001s", status=3)
    if finished.name == "planet":
        command("resume", out, "--threads=1")
    else:  # its measurements are code
        assert "--problem" in command("resume", out, status=2)
        edited = tmp_path / "edited.py"
        source = (EXAMPLES / "kelvin_helmholtz.py").read_text()
        edited.write_text(source.replace("width=1,", "width=3,").replace('"periodic"', '"open"'))
        command("resume", out, "--threads=1", "--problem", edited)
    assert_same_results(out, finished)


@pytest.mark.parametrize("finished", ["planet"], indirect=True)
def test_opening_never_runs_code(finished, tmp_path):
    run = shutil.copytree(finished, tmp_path / "run")
    for folder in (tmp_path, run):
        for name in ("planet.py", "kelvin-helmholtz.py", "code.py"):
            (folder / name).write_text(TRIPWIRE)
    (tmp_path / "a.toml").write_text('kind = "planet"')
    (tmp_path / "b.toml").write_text('extends = "planet.py"')
    (tmp_path / "c.toml").write_text('scene = "planet.py"')
    main = [sys.executable, "-P", "-m", "bbh.cli"]
    for words in ("show a.toml", "show b.toml", "survey c.toml", "show run"):
        assert (
            subprocess.run(main + words.split(), cwd=tmp_path, capture_output=True).returncode == 2
        )
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.slow
def test_a_survey_takes_the_named_problem(tmp_path, monkeypatch):
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path / "queue"))
    monkeypatch.setenv("BBH_PROBLEMS", os.fspath(EXAMPLES / "kelvin_helmholtz.py"))
    settings = "\n".join(SMALL["kelvin_helmholtz"])
    text = f'scene = "kelvin-helmholtz"\n[set]\n{settings}\n[vary]\nlayer.speed = [0.2, 0.4]'
    (tmp_path / "survey.toml").write_text(text)
    slow, fast = bbh.run_survey(tmp_path / "survey.toml", tmp_path / "out")
    assert (slow["layer.speed"], fast["layer.speed"]) == (0.2, 0.4)
    assert fast["kinetic_energy"] == pytest.approx(4 * slow["kinetic_energy"], rel=0.02)


def test_the_layer_grows_at_the_rate_of_linear_theory():
    """Michalke (1964): for U tanh(y/δ) at kδ = 0.4446, the amplitude grows at 0.1897 U/δ."""
    layer = runpy.run_path(str(EXAMPLES / "kelvin_helmholtz.py"))["KelvinHelmholtz"]
    keys = {"speed": 0.1, "contrast": 1, "width": 0.4446 / (2 * np.pi), "kick": 1e-3}
    scene = bbh.load_scene(layer, layer=keys, mesh__cells_per_a=48, output__series_interval=0.5)
    simulation = bbh.Simulation(scene, threads=1)
    simulation.advance(22)
    t, energy = (simulation.series[name][26:] for name in ("t", "stirring"))  # past the start
    growth = np.polyfit(t, np.log(energy), 1)[0] / 2
    assert growth == pytest.approx(0.1897 * keys["speed"] / keys["width"], rel=0.05)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("x = 1", "needs a method mesh"),
        ("def mesh(self): return self.nested(1, 1 / 0)", r"line 4: ZeroDivisionError"),
        ("def mesh(self: return", "SyntaxError"),
        ("mesh = M\n def initial(self, x, y): return x, 0, 0, 1", "density, vx, vy and pressure"),
        ("mesh = M\n def initial(self, x, y): return 1, 0, 0", "not enough values"),
        ("mesh = M\n def measure(self, gas): return {'t': 1}", "another name"),
        ("mesh = M\n def masses(self): return 1, 1, 1", "two at most"),
        ("mesh = M\n def boundaries(self): return bbh.Boundaries(x=('wall', 'open'))", "wall"),
        ("mesh = M\n defaults = {'time.ned': 1}", "Did you mean time.end"),
        ("mesh = M\n keys = [bbh.Key('Speed', 1)]", "lower case"),
        ("kind = 'binary'", "built in"),
    ],
)
def test_a_fault_in_the_file_gets_a_message(tmp_path, body, said):
    head = "import bbh; M = lambda self: self.nested(1, 1)\nclass A(bbh.Problem):\n kind = 'a'\n "
    (tmp_path / "a.py").write_text(head + body)
    assert said in command("show", tmp_path / "a.py", status=2)


@pytest.mark.parametrize("text", ["a_b", "Σ v_b³ a_b/m_b", r"$\frac{", "_x_y__", "a^b^c %", "²"])
def test_any_unit_can_be_typeset(text):
    from matplotlib.mathtext import MathTextParser

    assert MathTextParser("path").parse(f"$[{tex(text)}]$").width > 0


def test_odd_zooms_are_drawn_and_curves_that_return_nothing_get_a_message(tmp_path):
    with patch.dict(PROBLEMS):

        class Odd(bbh.Problem):
            kind, finest_cells = "odd", 64
            defaults = {"time.end": 0.2, "time.average_from": 0.1}  # noqa: RUF012

            def mesh(self):
                return self.nested(1, 1)

            def zooms(self):
                return {"one": bbh.Zoom(0.25)}

            def curves(self, measured):
                pass

        with pytest.warns(UserWarning, match="must return a dictionary"):
            run = bbh.run(bbh.load_scene(Odd, "preview"), tmp_path / "run", threads=1)
        assert len(run.plot("density").axes) >= 3
        with pytest.raises(bbh.InputError, match="must return a dictionary"):
            run.secular()
