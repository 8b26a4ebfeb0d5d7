import json
import os
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from commands import ONE_CORE, bbh

from bbh.survey.child import bbh_command

WATCHED = """
import sys
calls = []
NETWORK = ("connect", "sendto", "sendmsg", "getaddrinfo", "gethostbyname", "gethostbyaddr")

def watch(event, arguments):
    if event in ("urllib.Request", "pickle.find_class", *(f"socket.{name}" for name in NETWORK)):
        calls.append(event)
        raise OSError("no network here")

sys.addaudithook(watch)
from bbh.cli.main import main
try:
    main()
except SystemExit as ending:
    import json
    print(json.dumps({"status": ending.code, "calls": calls, "modules": list(sys.modules)}))
"""


def watched(*arguments):
    """What a fresh process imports for a command, and its attempts to connect or to unpickle."""
    command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def test_importing_and_running_make_no_network_call_and_unpickle_nothing(tiny_copy, monkeypatch):
    monkeypatch.delenv("TI_SKIP_VERSION_CHECK", raising=False)
    seen = watched("resume", tiny_copy, *ONE_CORE, "--set=time.end=24.1")
    assert (seen["status"], seen["calls"]) == (0, [])
    assert "taichi" in seen["modules"]


@pytest.mark.parametrize(("command", "also"), [(["--help"], {"numpy"}), (["show", "BHL"], set())])
def test_the_quick_commands_import_nothing_heavy(command, also):
    seen = watched(*command)
    assert seen["status"] == 0
    assert not {"taichi", "h5py", "scipy", "matplotlib", "astropy", "rich", *also} & {
        *seen["modules"]
    }


def test_version_and_scenes():
    assert bbh("--version") == (0, f"bbh {version('bbh')}\n", "")
    names = [scene["name"] for scene in json.loads(bbh("scenes", "--json").out)]
    assert len(names) == 42
    assert [line.split()[0] for line in bbh("scenes").out.splitlines()] == names


def test_show_prints_toml_that_shows_the_same_again(tmp_path):
    shown = bbh("show", "ii-fid", "--set", "gas.gamma = 1.4", "--quality", "PREVIEW").out
    table = tomllib.loads(shown)
    assert (table["gas"]["gamma"], table["mesh"]["cells_per_a"]) == (1.4, 61.44)
    assert "Run time" in shown
    (tmp_path / "saved.toml").write_text(shown)
    assert tomllib.loads(bbh("show", tmp_path / "saved.toml").out) == table


def test_redirected_output_is_utf_8_in_any_locale():
    command = bbh_command("show", "I-FID", "--set=name=é")
    shown = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert tomllib.loads(shown.decode())["name"] == "é"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("run I-r", ["I-ret", "I-rs0.02", "I-rs0.08"]), ("show b", ["bhl"]), ("survey p", ["paper"])],
)
def test_the_shell_completes_names(typed, offered, monkeypatch):
    monkeypatch.setenv("_BBH_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"bbh {typed}")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert bbh().out.split() == offered
    assert not {"numpy", "h5py"} & {*watched()["modules"]}


@pytest.mark.parametrize(
    "command", ["run I-FID", "survey eos", "resume RUN", "movie RUN --out a.mp4"]
)
def test_without_taichi_the_message_says_where_it_runs(command, tiny_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "taichi", None)
    outcome = bbh(*(tiny_run if word == "RUN" else word for word in command.split()))
    assert outcome.status == 2
    assert "Python 3.11 to 3.13" in outcome.err
    assert not list(tmp_path.iterdir())


def test_without_libx11_the_message_names_the_package(tmp_path):
    (tmp_path / "libX11.so.6").touch()  # the loader finds this first, and cannot use it
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    command = bbh_command("run", "I-FID", "--out", tmp_path / "run")
    outcome = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert "apt install libx11-6" in outcome.stderr
    assert "Traceback" not in outcome.stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run I-FDI", "Did you mean I-FID"),
        ("run I-FID --set sink.radios=0.1", "Did you mean sink.radius"),
        ("run I-FID --set binary.eccentricity=nan", "NaN"),
        ("run I-FID --set time.end", "needs a value"),
        ("run I-FID --quality best", "preview"),
        ("run I-FID --threads 0", "--threads"),
        ("run I-FID --backend cpu --lanes 3", "Lanes"),
        ("run I-FID --max-wall soon", "--max-wall"),
        ("run I-FID --backend cpu --start-from nowhere", "no folder nowhere"),
        ("run I-FID --view", "no display"),
        ("resume nowhere", "no folder nowhere"),
        ("status . --json", "not a run"),
        ("stop nowhere", "no folder nowhere"),
        ("export nowhere --out x.csv", "no folder nowhere"),
        ("survey papre", "Did you mean paper"),
        ("survey paper --set gas.gamma=0", "out of range"),
        ("show \x1b[2J", "\\x1b[2J"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    outcome = bbh(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("Error") == 1
    assert not list(tmp_path.iterdir())
