import imageio.v3 as imageio
import pytest
from synthetic_runs import synthetic_run

from bbh.cli.main import main
from bbh.figures.catalogue import plan_figures
from bbh.figures.kinds import KINDS
from bbh.figures.plotted_run import open_runs


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    synthetic_run(root / "full", "I-eb0.3", {"name": r"_$\bad{ 黑洞 $"}, flows=True)
    synthetic_run(root / "bare", keys={"sink.eval_radii": [0.08]})
    synthetic_run(root / "wind", "BHL", flows=True)
    return root


@pytest.fixture
def plot(capsys):
    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["plot", *map(str, arguments)])
        assert stop.value.code == status
        return capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("run", "kind"),
    [
        *(
            ("full", kind)
            for kind in ("apsides", "series", "orbit", "maps", "quadrants", "torques")
        ),
        ("wind", "profile"),
        ("wind", "density"),
        pytest.param("full", "density", marks=pytest.mark.slow),
        pytest.param("full", "radii", marks=pytest.mark.slow),
        pytest.param("wind", "series", marks=pytest.mark.slow),
    ],
)
def test_a_figure_is_drawn_at_the_size_of_a_page_whatever_the_name(runs, plot, tmp_path, run, kind):
    out = tmp_path / "figure.png"
    assert plot(runs / run, "--kind", kind, "--out", out).out == f"{out}\n"
    picture = imageio.imread(out)[..., :3]
    assert 700 < picture.shape[1] < 1600
    assert (picture.max(axis=-1) - picture.min(axis=-1) > 40).mean() > 0.003


def test_several_runs_share_a_pdf_in_a_folder(runs, plot, tmp_path):
    output = plot(runs, "--kind", "spectrum", "--format", "PDF", "--out", tmp_path / "new")
    assert (tmp_path / "new" / "spectrum.pdf").read_bytes().startswith(b"%PDF")
    assert "No spectrum figure of BHL" in output.err


def test_all_that_apply(runs):
    def planned(*names):
        return plan_figures(open_runs([runs / name for name in names]))

    others = {"profile", "cavity", "trends", "capture", "edge-on", "column"}
    assert set(planned("full").figures) == set(KINDS) - others
    assert list(planned("wind").figures) == ["density", "series", "profile"]
    assert not planned("full").skipped + planned("wind").skipped
    assert list(planned("bare").figures) == ["series", "orbit", "spectrum"]
    assert {"series-I-FID", "series-BHL", "orbit"} < planned("bare", "wind").figures.keys()


@pytest.mark.parametrize(
    ("options", "name", "words"),
    [
        (["--kind", "maps"], "out", "output.map_orbits"),
        (["--kind", "radii"], "out", "sink.eval_radii"),
        (["--kind", "density"], "out", "time.end"),
        (["--kind", "apsides"], "out", "binary.eccentricity"),
        (["--kind", "edge-on"], "out", "mesh.dimensions = 3"),
        (["--kind", "trends"], "out", "differ"),
        (["--kind", "spektrum"], "out", "Did you mean"),
        (["--kind", "series", "--from", "600"], "out", "overlaps"),
        ([], "all.png", "3 figures"),
        ([], "all.svg", ".png or .pdf"),
        (["--format", "pdf"], "one.png", "contradicts"),
    ],
)
def test_a_refusal_names_the_fix_and_writes_nothing(runs, plot, tmp_path, options, name, words):
    assert words in plot(runs / "bare", *options, "--out", tmp_path / name, status=2).err
    assert not list(tmp_path.iterdir())
