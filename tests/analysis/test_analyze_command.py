import json

import pytest
from synthetic_runs import synthetic_run

from bbh.cli.main import main
from bbh.cli.result_tables import print_result
from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run
from bbh.store.revision import revise_run

SYSTEM = ["--binary-mass", "60 Msun", "--central-mass", "1e8 Msun", "--distance", "0.1 pc"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    synthetic_run(root / "good", keys={"name": "[bold]x"}, flows=True)
    synthetic_run(root / "off", mdot=0.3)
    synthetic_run(root / "wind", "BHL", flows=True)
    create_run(load_scene("I-FID"), root / "waiting")
    return root


@pytest.fixture
def analyze(capsys):
    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["analyze", *map(str, arguments)])
        assert stop.value.code == status
        return capsys.readouterr()

    return call


def test_the_report_names_the_run_and_its_checks(runs, analyze):
    text = analyze(runs / "good").out
    assert text.startswith("[bold]x at preview quality")
    for words in ("paper's estimator", "a preview", "by the map"):
        assert words in text


def test_json(runs, analyze):
    document = json.loads(analyze(runs / "good", "--json", "--from", 300, "--to", 450).out)
    assert document["window"] == [300, 450]
    assert document["published"]["agrees"]
    assert document["other_radii"][0]["published"]["eval_radius"] == 0.055
    balance = document["torque_map"]
    assert balance["map_integral"] == pytest.approx(balance["series_mean"], rel=0.01)


def test_a_folder_of_runs_gives_a_list_and_skips_those_without_rows(runs, analyze):
    output = analyze(runs, "--json")
    good, off, wind = json.loads(output.out)
    assert (good["scene"], off["published"]["within"]["mdot"]) == ("[bold]x", False)
    assert wind["analytic_mdot"]["hoyle_lyttleton"] == 4
    assert "waiting" in output.err


def test_physical_units(runs, analyze):
    arguments = runs / "good", "--physical", *SYSTEM, "--surface-density", "1e3 g/cm^2"
    assert "hardening time" in analyze(*arguments).out
    output = analyze(*arguments, "--json")
    physical = json.loads(output.out)["physical"]
    assert physical["comoving"]["mdot_eddington"]["value"] > physical["mdot_eddington"]["value"]
    assert "q = 6e-07" in output.err


@pytest.mark.parametrize(
    ("run", "options", "words"),
    [
        ("waiting", [], "too little"),
        ("absent", [], "absent"),
        ("good", ["--from", "600"], "overlaps"),
        ("good", ["--from", "nan"], "finite"),
        ("good", ["--physical", *SYSTEM], "needs --surface-density"),
        ("good", [*SYSTEM, "--surface-density", "3 pc"], "not in a unit like"),
        ("wind", [*SYSTEM, "--surface-density", "3 g/cm2"], "for a binary"),
    ],
)
def test_bad_input(runs, analyze, run, options, words):
    output = analyze(runs / run, "--json", *options, status=2)
    assert words in output.err
    assert not output.out


def test_the_end_of_a_run_too_short_to_average_is_no_error(runs, capsys):
    print_result(runs / "waiting")
    assert "too short" in capsys.readouterr().err


def test_a_run_remembers_its_physical_table(tmp_path, analyze):
    table = {"binary_mass": "100 M☉", "central_mass": "10^8 Msun", "distance": "1000 Rs"}
    run = synthetic_run(tmp_path / "run", keys={"physical": table})
    asked = analyze(run, "--physical", status=2).err
    assert "--surface-density" in asked and "--distance" not in asked

    def separation(*flags):
        document = json.loads(analyze(run, "--physical", "--json", *flags).out)
        return document["physical"]["separation_au"]

    revise_run(run, {"physical.surface_density": "1e3 g/cm^2"})
    assert separation() == pytest.approx(1974.126 * 0.01 / 2.5)
    assert separation("--distance", "1000 Rg") == pytest.approx(separation() / 2)
