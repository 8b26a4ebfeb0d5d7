import re
import shlex
from functools import partial
from pathlib import Path

import pytest
import typer
from commands import ONE_CORE, bbh

import bbh as package
from bbh.cli.main import app
from bbh.survey.spec import load_survey

DOCS = Path(__file__).parents[2] / "docs"
SMALL = {"sink.radius": 0.15, "mesh.cells_per_a": 16, "mesh.box": 8, "output.frames_per_orbit": 4}
SHORT = [f"--set={key}={value}" for key, value in (SMALL | {"time.end": 9}).items()]
SCALED_DOWN = {
    "run": [*SHORT, *ONE_CORE],
    "resume": ["--set=time.end=10", *ONE_CORE],
    "survey": [*SHORT, "--backend=cpu"],
    "movie": ["--size=160x120"],
}


def blocks(page):
    """Each fenced block's language and code, and the last name in backticks before it."""
    text = (DOCS / page).read_text()
    for block in re.finditer(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        names = re.findall(r"`([^`\n]+)`", text[: block.start()])
        yield block[1], block[2], names[-1] if names else None


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Do what a page says, in an empty folder, on a coarse mesh."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path / "queue"))
    monkeypatch.setattr(package, "load_scene", partial(package.load_scene, **SMALL))
    for name in ("run", "resume"):
        monkeypatch.setattr(
            package, name, partial(getattr(package, name), backend="cpu", threads=1)
        )

    def follow(page):
        variables = {}
        for language, code, name in blocks(page):
            if language == "toml":
                Path(name).write_text(code)
            elif language == "python":
                exec(code, variables)
            else:
                for line in code.splitlines():
                    program, command, *rest = shlex.split(line, comments=True)
                    outcome = bbh(command, *rest, *SCALED_DOWN.get(command, []))
                    assert (program, outcome.status) == ("bbh", 0), f"{line}\n{outcome.err}"
        return variables

    return follow


def test_the_first_study(follow):
    variables = follow("first-study.md")
    assert variables["run"].scene.gas.gamma == 1.4
    for name in ("fid.mp4", "fid.csv", "soft.pdf", "decay.pdf", "study/results.csv"):
        assert Path(name).stat().st_size > 1000
    assert list(Path("runs/fid/figures").iterdir()) and list(Path("study/figures").iterdir())


def test_the_run_folder_examples(follow):
    variables = follow("run-folder.md")
    assert variables["run"].status().time == 24
    assert variables["mdot"].mean() > 0


def test_the_survey_file_example(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("".join(code for kind, code, _ in blocks("clusters.md") if kind == "toml"))
    survey = load_survey(path)
    names = {case.name for case in survey.cases}
    assert len(names) == 12
    assert {*re.findall(r"`(\S+=\S+)/`", (DOCS / "clusters.md").read_text())} < names
    assert (survey.cluster.partition, survey.cluster.time) == ("compute", 240)


GROUP = typer.main.get_command(app)


@pytest.mark.parametrize("name", ["", *GROUP.commands])
def test_the_commands_page_names_every_command_and_flag(name):
    sections = ("\n" + (DOCS / "commands.md").read_text()).split("\n## bbh ")
    (section,) = [text for text in sections if text.partition("\n")[0] == name]
    flags = {
        flag
        for parameter in (GROUP.commands[name] if name else GROUP).params
        if not getattr(parameter, "hidden", False)
        for flag in parameter.opts
        if flag.startswith("--")
    }
    named = set(re.findall(r"--[a-z][a-z-]*", section))
    assert flags <= named
    assert not name or named <= flags
