from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rich.style import Style
from synthetic_runs import synthetic_run
from synthetic_series import circular_series
from tui.user import using

from bbh.scenes.loading import load_scene
from bbh.scenes.timetable import orbit_time
from bbh.tui import charts, reader
from bbh.tui.reader import RunReader, new_curves
from bbh.tui.widgets.canvas import BLANK, Canvas, characters, envelope
from bbh.tui.widgets.plot import y_axis
from bbh.tui.widgets.results import _terse


def test_an_envelope_keeps_a_peak_of_one_row_in_a_million():
    x, y = np.arange(1e6), np.zeros(1_000_000)
    y[123_457], y[900_001] = 7, -3
    low, high = envelope(x, y, np.linspace(0, 1e6, 11))
    assert high.tolist() == [0, 7, 0, 0, 0, 0, 0, 0, 0, 0]
    assert low.tolist() == [0, 0, 0, 0, 0, 0, 0, 0, 0, -3]


def test_thinning_keeps_the_extremes_of_every_stretch(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "THIN_FROM_ROWS", 100)
    reading = RunReader(synthetic_run(tmp_path / "run")).poll()
    t, y = reading.thinned("t"), reading.thinned("mdot")
    assert len(t) < reading.rows / 20 and (np.diff(t) > 0).all()
    for stretch in np.array_split(np.arange(reading.rows), 7):
        times, values = reading.curves["t"][stretch], reading.curves["mdot"][stretch]
        near = y[(t > times[0] - 25) & (t < times[-1] + 25)]
        assert near.min() <= values.min() and values.max() <= near.max()


def test_dots_stand_where_their_values_are():
    values = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 7.5, np.nan, 99])
    dots = characters(values, values, (0, 8), 2, "solid")
    drawn = ["".join(chr(BLANK + int(cell)) for cell in row) for row in dots]
    assert drawn == ["⠀⠀⡈⠀", "⡠⠊⠀⠀"]


def test_a_band_is_shaded_to_its_edges_and_behind_a_curve():
    canvas = Canvas(3, 1, Style.parse("red on black"))
    canvas.shade(np.array([0.25]), np.array([2.5]), (0, 3))
    canvas.stroke(np.array([[0], [1], [0]], np.uint8), Style.parse("blue on black"))
    cells = [(part.text, str(part.style)) for (part,) in canvas.lines()]
    assert cells == [("▄", "red on black"), ("⠁", "blue on red"), ("▂", "black on red")]


@given(st.floats(-100, 100), st.floats(0.01, 1000), st.integers(2, 60))
@example(4.6, 4.5, 12)  # both ends on the edge of a row, where rounding decides
def test_an_axis_holds_the_data_and_labels_the_middles_of_rows(low, extent, rows):
    (bottom, top), labels = y_axis((low, low + extent), rows)
    height = (top - bottom) / rows
    assert bottom - 1e-9 <= low and low + extent <= top + 1e-9
    assert any(labels) and (rows < 6 or extent > 0.4 * (top - bottom))
    for row, label in enumerate(labels):
        assert not label or float(label) == pytest.approx(
            top - (row + 0.5) * height, abs=height / 9
        )


def test_the_transient_leaves_the_scale_and_the_running_mean():
    scene = load_scene("I-FID")
    series = circular_series(scene, end=60)
    series["mdot"][series["t"] < 8] *= 100
    curves = new_curves(series, 0, scene, "paper")
    counted = curves["t"] > charts.past_transient(60, orbit_time(scene))
    assert curves["mdot"][counted].max() < 0.25
    assert curves["mdot_mean"][counted] == pytest.approx(0.17, rel=0.02)


def test_curves_do_not_depend_on_when_the_rows_came():
    scene = load_scene("I-FID")
    series = circular_series(scene)
    whole, late = (new_curves(series, done, scene, "comoving") for done in (0, 1500))
    for name, values in whole.items():
        assert late[name] == pytest.approx(values[1500:], abs=1e-12)


async def test_a_run_in_tiny_units_shows_no_value_as_zero():
    synthetic_run(Path("runs/thin"), mdot=1.7e-10, torque=-1.5e-10, rows=300)
    async with using("thin", (160, 42)) as user:
        await user.sees("× 1e-10", ")e-10")
    async with using(size=(120, 30)) as user:
        await user.sees(" 2e-10 ")
        assert "0.000" not in user.screen


def test_an_error_goes_in_brackets_only_under_the_same_decimals():
    cells = ["0.1905±0.0003", "-9.73±0.23", "0.0002±0.004"]
    assert list(map(_terse, cells)) == ["0.1905(3)", "-9.73(23)", "0.0002±0.004"]
