import numpy as np
import pytest
from known_volumes import SCENE, volume_run
from matplotlib.axes import Axes
from matplotlib.text import Text
from synthetic_runs import synthetic_run

from bbh.figures.catalogue import plan_figures
from bbh.figures.plotted_run import open_runs
from bbh.scenes.build import build_setup

TIME = 1.2
SETUP = build_setup(SCENE)
FIRST = SETUP.bodies_at(TIME).position[0]


def cone_on_first_body(x, y, z):
    """The gas flows towards the first body's side at 1, and away from the midplane."""
    return 9 - np.hypot(x - FIRST[0], y - FIRST[1]), *(2 * FIRST), z, 1


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("volume") / "run"
    return open_runs([volume_run(folder, cone_on_first_body, [TIME]).path])


@pytest.mark.parametrize(
    ("kind", "symbol"), [("density", "rho"), ("column", "Sigma"), ("edge-on", "rho")]
)
def test_the_closest_panel_has_the_planes_gas_bodies_and_label(runs, monkeypatch, kind, symbol):
    flows, real = [], Axes.streamplot

    def streamplot(axes, x, y, u, v, **style):
        flows.append((u, v))
        return real(axes, x, y, u, v, **style | {"density": 0.1})

    monkeypatch.setattr(Axes, "streamplot", streamplot)
    figure = plan_figures(runs, [kind]).figures[kind]()
    panel = figure.axes[2]
    image, first = panel.images[0], (0.5, 0) if kind == "edge-on" else FIRST
    assert panel.patches[-2].center == pytest.approx(first)
    assert symbol in image.colorbar.ax.get_xlabel()

    (left, right, *_), picture = image.get_extent(), image.get_array()
    x, y = np.meshgrid(*[np.linspace(left, right, 2 * len(picture) + 1)[1::2]] * 2)
    expected, velocity = 9 - np.hypot(x - first[0], y - first[1]), 2 * FIRST
    if kind == "edge-on":
        expected = (9 - abs(x - 0.5)) * np.exp(-0.5 * (y / SETUP.atmosphere.scale_height) ** 2)
        velocity = 1, right
    np.testing.assert_allclose(picture, expected, rtol=0.02)
    assert np.array(flows[-1])[:, -1, 0] == pytest.approx(velocity, rel=0.01)


def test_no_figure_names_an_estimator_that_needs_rings(tmp_path):
    plan = plan_figures(open_runs([synthetic_run(tmp_path / "run", keys={"mesh.dimensions": 3})]))
    assert not any("radii" in reason for reason in plan.skipped)
    for kind in ("series", "orbit"):
        words = " ".join(text.get_text() for text in plan.figures[kind]().findobj(Text))
        assert "mean" in words and "paper" not in words
