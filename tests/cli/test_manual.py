import re
import shlex
import shutil
from functools import partial
from pathlib import Path

import manual_figure
import pytest
import typer
from commands import ONE_CORE, bbh
from known_volumes import volume_run
from synthetic_surveys import row

import bbh as package
from bbh.cli.main import app
from bbh.survey.results import write_table
from bbh.survey.spec import load_survey

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ["../README.md", *sorted(path.name for path in DOCS.glob("*.md"))]
FOLLOWED = ("first-study.md", "run-folder.md", "python.md")
READERS = ("status", "analyze", "export", "plot", "movie")
GROUP = typer.main.get_command(app)
SMALL = {"sink.radius": 0.15, "mesh.cells_per_a": 16, "mesh.box": 8, "output.frames_per_orbit": 4}
SHORT = [f"--set={key}={value}" for key, value in (SMALL | {"time.end": 9}).items()]
SCALED_DOWN = {
    "run": [*SHORT, *ONE_CORE],
    "resume": ["--set=time.end=10", *ONE_CORE],
    "survey": [*SHORT, "--backend=cpu"],
    "movie": ["--size=160x120"],
}
split = partial(shlex.split, comments=True)


def blocks(page):
    """Each fenced block's language and code, and the last name in backticks before it."""
    text = (DOCS / page).read_text()
    for block in re.finditer(r"^```(\w+)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        names = re.findall(r"`([^`\n]+)`", text[: block.start()])
        yield block[1], block[2], names[-1] if names else None


def commands(code):
    """The arguments of each `bbh` command in a shell block."""
    code = re.sub(r"\$\w+", "1", code.replace("\\\n", " "))
    lines = (re.split(r" [|>&]", line)[0] for line in code.splitlines())
    return [words[1:] for words in map(split, lines) if words and Path(words[0]).name == "bbh"]


def commands_on(page):
    return [words for kind, code, _ in blocks(page) if kind == "sh" for words in commands(code)]


def parameters_of(words):
    name, *rest = words
    return GROUP.commands[name].make_context(name, rest).params


def carry_out(words):
    outcome = bbh(*words, *SCALED_DOWN.get(words[0], []))
    assert outcome.status == 0, f"bbh {shlex.join(words)}\n{outcome.err}"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BBH_QUEUE_DIR", str(tmp_path / "queue"))


@pytest.fixture
def follow(empty_folder, monkeypatch):
    """Do what a page says, from top to bottom, on a coarse mesh."""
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
            elif language == "sh":
                for words in commands(code):
                    carry_out(words)
        return variables

    return follow


@pytest.mark.parametrize("page", PAGES)
def test_every_command_parses_and_every_file_loads(page, empty_folder):
    for words in commands_on(page):
        parameters_of(words)
    for language, code, name in blocks(page):
        if language == "toml" and (kind := re.search(r"^(extends|scene) =", code, re.MULTILINE)):
            path = Path(name if str(name).endswith(".toml") else "example.toml")
            path.write_text(code)
            (package.load_scene if kind[1] == "extends" else load_survey)(path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if page not in FOLLOWED])
def test_every_command_that_reads_a_run_works(page, empty_folder, tiny_run):
    for words in commands_on(page):
        given = parameters_of(words)
        if words[0] in READERS or (words[0] == "view" and given["out"]):
            for folder in given.get("folders") or [given["folder"]]:
                if not str(folder).endswith("3d"):
                    shutil.copytree(tiny_run, folder, dirs_exist_ok=True)
                elif not Path(folder).exists():
                    volume_run(Path(folder))
            # The examples' times are those of a full-length run.
            carry_out(split(re.sub(r" --(from|to) \S+", "", shlex.join(words))))


@pytest.mark.slow
def test_the_first_study(follow):
    variables = follow("first-study.md")
    assert variables["run"].scene.gas.gamma == 1.4
    for name in ("fid.mp4", "fid.csv", "soft.pdf", "decay.pdf", "study/results.csv"):
        assert Path(name).stat().st_size > 1000
    assert list(Path("runs/fid/figures").iterdir()) and list(Path("study/figures").iterdir())


@pytest.mark.slow
def test_the_run_folder_examples(follow):
    variables = follow("run-folder.md")
    assert variables["run"].status().time == 24
    assert variables["mdot"].mean() > 0


def test_the_python_page(follow):
    assert follow("python.md")["run"].status().time == 24
    assert Path("series.pdf").stat().st_size > 1000


@pytest.mark.slow
def test_the_page_on_rates_without_a_run(follow):
    for name, cells in (("my-survey", 60), ("finer", 120)):
        Path(name).mkdir()
        write_table(
            Path(name, "results.csv"), [row((x, 1, 1, 0), cells=cells) for x in range(2, 8)]
        )
    assert follow("atlas.md")["r"].mdot.value.shape == (2,)
    assert len(package.Atlas.load("atlas.csv").runs.rows) == 12


@pytest.mark.slow
def test_the_page_on_a_binarys_life(follow):
    assert follow("evolve.md")["step"].separation.shape == (2,)
    assert all(Path(f"track.{end}").stat().st_size > 1000 for end in ("csv", "png", "pdf"))


def test_the_python_page_names_all_that_is_public():
    assert all(name in (DOCS / "python.md").read_text() for name in package.__all__)


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (DOCS / page).read_text()):
        path = (DOCS / page).parent / target if target else DOCS / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize("page", PAGES)
def test_every_picture_exists(page):
    for source in re.findall(r'<img src="([^"]+)"', (DOCS / page).read_text()):
        assert ((DOCS / page).parent / source).exists(), source


def test_the_figure_of_the_mesh_has_each_sink_in_the_middle_of_a_patch():
    _, binary, _ = manual_figure.draw().axes
    *_, first, second, first_sink, second_sink = binary.patches
    for patch, sink in ((first, first_sink), (second, second_sink)):
        assert patch.get_center() == pytest.approx(sink.center, abs=sink.radius / 2)


def test_the_survey_file_example(tmp_path):
    path = tmp_path / "study.toml"
    parts = [code for kind, code, _ in blocks("clusters.md") if kind == "toml"]
    path.write_text("".join(code for code in parts if "converge" not in code))
    survey = load_survey(path)
    names = {case.name for case in survey.cases}
    assert len(names) == 12
    assert {*re.findall(r"`(\S+=\S+)/`", (DOCS / "clusters.md").read_text())} < names
    assert (survey.cluster.partition, survey.cluster.time) == ("compute", 240)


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
