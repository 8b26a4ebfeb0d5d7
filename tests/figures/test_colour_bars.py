from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pytest
from synthetic_runs import synthetic_run

from bbh.analysis.ticks import colour_bar_ticks
from bbh.figures import flow
from bbh.figures.plotted_run import open_runs
from bbh.figures.style import styled


def test_labels_keep_their_distance_on_any_range():
    random = np.random.default_rng(0)
    for _ in range(200):
        low, decades = 10 ** random.uniform(-12, 6), 10 ** random.uniform(-1.5, 1.2)
        length = random.uniform(16, 40)
        ticks = colour_bar_ticks((low, low * 10**decades), length)
        assert len(set(ticks.values())) >= 2
        for (a, left), (b, right) in pairwise(ticks.items()):
            assert np.log10(b / a) / decades * length >= len(left + right) / 2 + 1
            assert float(right.replace("−", "-")) == pytest.approx(b, rel=0.006)


def test_no_two_labels_touch_under_a_lone_bodys_panels(tmp_path, monkeypatch):
    (run,) = open_runs([synthetic_run(tmp_path / "wind", "BHL", flows=True)])
    monkeypatch.setattr(flow, "density_scale", lambda _: flow.LogNorm(0.001, 0.29))
    monkeypatch.setattr("matplotlib.axes.Axes.streamplot", lambda *_, **__: Mock())
    with styled():
        figure = flow.density_figure(run)
        figure.draw_without_rendering()
    boxes = [text.get_window_extent() for bar in figure.axes[3:] for text in bar.get_xticklabels()]
    assert len(boxes) >= 9
    assert all(right.x0 - left.x1 > 4 for left, right in pairwise(boxes))
