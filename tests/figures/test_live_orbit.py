import numpy as np
import pytest
from live_runs import live_run
from matplotlib.patches import Circle
from synthetic_runs import synthetic_run

from bbh.figures.catalogue import plan_figures
from bbh.figures.plotted_run import open_runs
from bbh.figures.style import rendered

LIVE = {"binary.live": True, "disc.lambda": 5, "binary.eccentricity": 0.3, "time.end": 20.0}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    live_run(root / "capture")
    live_run(root / "binary", LIVE, drag=0.0, name="I-FID")
    synthetic_run(root / "prescribed", "II-FID")
    return lambda *names: open_runs([root / name for name in names])


def test_the_orbit_figure_reaches_the_passage_and_the_last_energy(runs):
    (run,) = runs("capture")
    figure = plan_figures([run], ["orbit"]).figures["orbit"]()
    lines = {axes.get_ylabel().split()[0]: axes.lines[0].get_ydata() for axes in figure.axes}
    passages = run.series["passage_distance"]
    assert lines["separation"].min() == passages[passages > 0].min()
    r, v = (-np.diff(run.series[n][-1], axis=0)[0] for n in ("body_position", "body_velocity"))
    assert lines["Jacobi"][-1] == pytest.approx(v @ v / 2 - 1.5 * r[0] ** 2 - 1 / np.hypot(*r))


@pytest.mark.slow
def test_density_marks_the_recorded_bodies_at_the_passage(runs):
    (run,) = runs("capture")
    figure = plan_figures([run], ["density"]).figures["density"]()
    assert figure.axes[1].get_title().startswith("first passage")
    sinks = [patch.center for patch in figure.axes[8].patches if isinstance(patch, Circle)]
    assert np.array(sinks) == pytest.approx(run.series["body_position"][-1])


def test_what_needs_a_prescribed_orbit_is_skipped_with_that_reason(runs):
    encounter, binary = plan_figures(runs("capture")), plan_figures(runs("binary"))
    assert (list(encounter.figures), encounter.skipped) == (["density", "series", "orbit"], [])
    assert [line.split()[1] for line in binary.skipped] == [
        "apsides",
        "maps",
        "quadrants",
        "torques",
    ]
    assert all("prescribed orbit" in line for line in binary.skipped)
    assert rendered(encounter.figures["series"]).startswith(b"\x89PNG")


def test_prescribed_runs_keep_their_orbit_figure_beside_a_live_one(runs):
    figures = plan_figures(runs("prescribed", "binary"), ["orbit"]).figures
    assert list(figures) == ["orbit", "orbit-I-FID"]
    assert r"\dot m" in figures["orbit"]().axes[0].get_ylabel()
