import json
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from commands import ONE_CORE, TINY_SETTINGS, bbh

WATCHED = """
import sys
calls = []
NETWORK = ("connect", "sendto", "sendmsg", "getaddrinfo", "gethostbyname", "gethostbyaddr")

def watch(event, arguments):
    if event == "urllib.Request" or event in [f"socket.{name}" for name in NETWORK]:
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
    """What a fresh process imports for a command, and its attempts to reach the network."""
    command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])


def test_importing_and_running_make_no_network_call(tmp_path, tiny_run, monkeypatch):
    monkeypatch.delenv("TI_SKIP_VERSION_CHECK", raising=False)
    seen = watched("run", "I-FID", *TINY_SETTINGS, *ONE_CORE, "--set=time.end=1", "--out", tmp_path)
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
    assert len(names) == 40
    assert [line.split()[0] for line in bbh("scenes").out.splitlines()] == names


def test_show_prints_toml_that_shows_the_same_again(tmp_path):
    shown = bbh("show", "ii-fid", "--set", "gas.gamma = 1.4", "--quality", "PREVIEW").out
    table = tomllib.loads(shown)
    assert (table["gas"]["gamma"], table["mesh"]["cells_per_a"]) == (1.4, 61.44)
    assert "Run time" in shown
    (tmp_path / "saved.toml").write_text(shown)
    assert tomllib.loads(bbh("show", tmp_path / "saved.toml").out) == table


def test_the_shell_completes_scene_names(monkeypatch):
    monkeypatch.setenv("_BBH_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "bbh run I-r")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert bbh().out.split() == ["I-ret", "I-rs0.02", "I-rs0.08"]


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
