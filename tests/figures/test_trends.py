import numpy as np
import pytest
from synthetic_runs import synthetic_run

from bbh.figures.plotted_run import open_runs
from bbh.figures.style import save_all
from bbh.figures.trends import trend_figures
from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run


def survey(root, *cases, scene="I-FID"):
    """The nth run accretes 0.12 (n + 1), by the conserved estimator."""
    return [
        synthetic_run(root / str(index), scene, keys, mdot=0.1 * (index + 1), rows=200)
        for index, keys in enumerate(cases)
    ]


def drawn(folders):
    return {name: draw() for name, draw in trend_figures(open_runs(folders)).items()}


def ours(axes):
    return axes.containers[0].lines[0].get_xydata().astype(float)


def published(axes):
    (line,) = (line for line in axes.lines if line.get_label().startswith("published"))
    papers = axes.containers[1]
    assert (papers.get_label(), papers.lines[0].get_color()) == (
        "paper's estimator",
        line.get_color(),
    )
    return dict(line.get_xydata())


def test_a_column_for_each_value_of_the_other_key_with_the_papers_points(tmp_path):
    cases = [{"binary.eccentricity": e, "disc.lambda": x} for x in (2.5, 5) for e in (0.4, 0.0)]
    figures = drawn(survey(tmp_path, *cases))
    assert list(figures) == ["trend-binary-eccentricity", "trend-disc-lambda"]
    left, right = figures["trend-binary-eccentricity"].axes[:2]
    assert right.get_title() == r"$\lambda$ = 5"
    assert ours(left) == pytest.approx(np.array([[0, 0.24], [0.4, 0.12]]), abs=0.01)
    assert (published(left)[0.5], published(right)[0.5]) == (0.2, 0.24)


def test_the_equation_of_state_is_one_axis(tmp_path):
    folders = survey(tmp_path, {"gas.eos": "isothermal"}, {"gas.gamma": 1.2}, {})
    ((name, figure),) = drawn(folders).items()
    assert name == "trend-gas-gamma"
    assert ours(figure.axes[0])[:, 0].tolist() == [1, 1.2, 1.6]
    assert figure.axes[-1].get_xticklabels()[0].get_text() == "isoth."
    assert published(figure.axes[0]) == {1.6: 0.17}


@pytest.mark.parametrize(
    ("cases", "name", "ticks"),
    [
        ([{}, {"binary.sense": "retrograde"}], "binary-sense", ["prograde", "retrograde"]),
        ([{}, {"mesh.cells_per_a": 122.88}], "mesh-cells_per_a", ["61.44", "122.88"]),
        ([{}, {"mesh.extra_levels": 1}], "mesh-extra_levels", ["0", "1"]),
        ([{}, {"sink.radius": [0.04, 0.05]}], "sink-radius", ["0.04", "[0.04, 0.05]"]),
        ([{}, {"gas.gamma": 1.4, "disc.h": 0.02}], "runs", ["0", "1"]),
    ],
)
def test_words_resolutions_and_unrelated_runs(tmp_path, cases, name, ticks):
    figure = drawn(survey(tmp_path, *cases))[f"trend-{name}"]
    assert [tick.get_text() for tick in figure.axes[-1].get_xticklabels()][:2] == ticks


def test_a_survey_in_progress_gets_the_figure_of_what_it_has(tmp_path):
    folders = survey(tmp_path, {"wind.mach": 1}, {"wind.mach": 4}, scene="BHL")
    folders.append(create_run(load_scene("BHL"), tmp_path / "waiting").path)
    assert not drawn(folders[1:])
    (path,) = save_all(trend_figures(open_runs(folders)), tmp_path / "figures")
    assert path.read_bytes().startswith(b"\x89PNG")
    (figure,) = drawn(folders).values()
    assert ours(figure.axes[0]) == pytest.approx(np.array([[1, 4.8], [4, 1.2]]), rel=1e-3)


def test_the_hardening_rate_has_a_panel_with_the_papers_points(tmp_path):
    (figure,) = drawn(survey(tmp_path, {}, {"binary.mass_ratio": 0.5})).values()
    (axes,) = (axes for axes in figure.axes if axes.get_ylabel().startswith("hardening rate"))
    assert ours(axes)[:, 1] == pytest.approx(-1.32 - np.array([0.24, 0.12]), rel=0.15)
    assert published(axes)[1] == pytest.approx(-7.88 * 0.17)
