"""The renderer against fields whose pictures are known."""

from dataclasses import replace

import numpy as np
import pytest
from known_flows import brightest, known_moment
from PIL import Image

from bbh.analysis.ticks import colour_bar_ticks
from bbh.kernels.render.field import OUTSIDE, sample_lattice
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.viewer import painter, style
from bbh.viewer.fields import FIELDS, fit_limits, pixel_values
from bbh.viewer.moment import Moment
from bbh.viewer.renderer import Renderer, palette, placements, stack
from bbh.viewer.view import View, zooms

pytestmark = pytest.mark.usefixtures("taichi")

SIZE = (401, 300)
SETUP = build_setup(load_scene("I-FID", quality="preview"))
EIGHTH_TURN = np.pi / 4 / SETUP.motion.apparent_frequency


def bare(radius, *overlays, **choices):
    return View(radius, overlays=frozenset(overlays), **choices)


def sample(moment, view, size):
    """The kernel's value under every pixel, with no tiles."""
    cells = stack([grid.values for grid in FIELDS[view.field].scaled(moment, moment.patches)])
    values = np.empty(size[::-1], np.float32)
    sample_lattice(cells, placements(moment.patches, view.camera(moment, size)), 0.5, 1, values)
    return values


def pixel_centres(radius):
    """x as a row and y as a column, for a view of the origin with y up."""
    step = 2 * radius / SIZE[1]
    x, y = ((np.arange(side) + 0.5 - side / 2) * step for side in SIZE)
    return x[None, :], -y[:, None]


def blob_at(x0, y0):
    return lambda x, y: (1 + 9 * np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / 0.02), 0, 0, 1)


def shades_in(picture):
    """Each pixel's place in the density's colour map."""
    colours, places = np.unique(np.reshape(picture, (-1, 3)), axis=0, return_inverse=True)
    shades = palette(FIELDS["density"].colour_map)[:-1, :3]
    matches = (colours[:, None] == shades).all(axis=-1)
    assert matches.any(axis=1).all()
    return matches.argmax(axis=1)[places].reshape(SIZE[::-1])


@pytest.mark.parametrize("radius", [0.3, 1, 3, 8])
def test_a_smooth_field_is_right_on_every_level(radius):
    def log_density(x, y):
        return (0.3 * x - 0.1 * y + 0.2 * np.sin(0.7 * x + 0.4 * y)) / radius

    moment = known_moment(SETUP, lambda x, y: (10 ** log_density(x, y), 0, 0, 1), time=1.0)
    shades = shades_in(Renderer(SIZE).draw(moment, bare(radius), (0.1, 10)))
    assert abs(shades + 0.5 - 128 * (1 + log_density(*pixel_centres(radius)))).max() < 1


def test_a_sharp_field_is_not_blurred_by_the_tiles():
    def flow(x, y):
        return 10 ** (0.5 * np.tanh(30 * np.sin(3 * x + 5 * y**2))), 0, 0, 1

    moment = known_moment(SETUP, flow)
    shades = shades_in(Renderer(SIZE).draw(moment, bare(1.5), (0.1, 10)))
    error = abs(shades + 0.5 - 128 * (1 + sample(moment, bare(1.5), SIZE)))
    assert np.percentile(error, 99) < 3


def test_an_empty_sink_has_no_bright_rim():
    def flow(x, y):
        return np.where(np.hypot(abs(x) - 0.5, y) < 0.04, 1e-10, 1), 0, 0, 1

    picture = Renderer(SIZE).draw(known_moment(SETUP, flow), bare(0.6), (0.5, 2))
    assert shades_in(picture).min() == 0 and shades_in(picture).max() < 128 + 32


def test_a_failed_runs_cells_are_still_drawn():
    def flow(x, y):
        return np.select([x < -1, x > 1], [np.nan, np.inf], 3.2), np.where(y > 0, np.nan, 1), 0, 1

    picture = Renderer(SIZE).draw(known_moment(SETUP, flow), bare(2, "streamlines"), (1, 100))
    assert picture.getpixel((200, 40)) == tuple(palette(FIELDS["density"].colour_map)[64, :3])


def test_the_finest_level_shows_and_meets_its_parent_without_a_seam():
    uniform = known_moment(SETUP, lambda x, y: (1, 0, 0, 1))
    patches = [replace(p, fields=p.fields * 10.0**p.level) for p in uniform.patches]
    levels = sample(Moment(SETUP, 0.0, patches), bare(0.8), SIZE)
    finest = SETUP.mesh.levels - 1
    assert levels[150, 200 + 94] == pytest.approx(finest, abs=1e-4)  # the first body
    assert levels[150, 200] == pytest.approx(finest - 1, abs=1e-4)
    # A whole unit's disagreement is spread over two of the finest cells, which is six pixels.
    shades = shades_in(Renderer(SIZE).draw(Moment(SETUP, 0.0, patches), bare(0.8), (1, 1e8)))
    assert max(abs(np.diff(shades, axis=axis)).max() for axis in (0, 1)) < 0.25 * 32


def test_beyond_the_domain_is_background():
    moment = known_moment(SETUP, lambda x, y: (1, 0, 0, 1))
    x, y = pixel_centres(20)
    outside = np.maximum(abs(x), abs(y)) > -SETUP.mesh.origin[0]
    assert np.array_equal(sample(moment, bare(20), SIZE) >= OUTSIDE, outside)
    assert np.array_equal(np.isnan(pixel_values(moment, bare(20), SIZE)), outside)
    pixels = np.asarray(Renderer(SIZE).draw(moment, bare(20), (0.1, 10)))
    assert (pixels[outside] == style.BACKGROUND).all()


@pytest.mark.parametrize(
    ("choices", "offset"),
    [
        ({}, (60, -60)),
        ({"pan": (0.5, -0.2)}, (10, -80)),
        ({"frame": "binary"}, (60 * 2**0.5, 0)),
        ({"follows": 1}, (60 + 50 / 2**0.5, -60 - 50 / 2**0.5)),
    ],
)
def test_orientation_and_scale(choices, offset):
    moment = known_moment(SETUP, blob_at(0.6, 0.6), EIGHTH_TURN)
    picture = Renderer(SIZE).draw(moment, bare(1.5, **choices), (1, 10))
    assert brightest(picture) - np.divide(SIZE, 2) == pytest.approx(offset, abs=0.7)


def test_colours_follow_the_logarithm_between_the_limits():
    shades = palette(FIELDS["density"].colour_map)[:-1, :3]
    for density, shade in [(0.01, 0), (3.2, 64), (10.05, 128), (1e4, 255)]:
        moment = known_moment(SETUP, lambda x, y, density=density: (density, 0, 0, 1))
        assert (np.asarray(Renderer(SIZE).draw(moment, bare(1), (1, 100))) == shades[shade]).all()


def test_derived_fields():
    pressure = 3 * SETUP.gas.ambient_pressure
    fine = build_setup(load_scene("I-FID", quality="paper"))
    moment = known_moment(fine, lambda x, y: (2, -1.5 * y, 1.5 * x + 9, pressure))
    x, y = pixel_centres(3)
    far = np.hypot(x, y) > 1.2
    first, second = (((x - at) ** 2 + y**2) ** -1.5 for at in (0.5, -0.5))
    expected = {
        "pressure": 3 + 0 * far,
        "vorticity": 3 + 0 * far,
        "mach": np.hypot(1.5 * y, 1.5 * x + 9) / (SETUP.gas.sound_speed * 1.5**0.5),
        # Gas ahead of a body pulls it on.
        "torque": 2 * 0.5 * 0.5 * y * (first - second),
    }
    for name, values in expected.items():
        shown = FIELDS[name].from_scale(sample(moment, bare(3, field=name), SIZE))
        np.testing.assert_allclose(shown[far], values[far], rtol=0.03, atol=3e-3, err_msg=name)


@pytest.mark.parametrize(
    ("overlay", "view_radius", "centres", "radius"),
    [("hill", 3, [0], 2.5), ("sinks", 0.5, [-0.5, 0.5], 0.04)],
)
def test_circles(overlay, view_radius, centres, radius):
    moment, renderer = known_moment(SETUP, lambda x, y: (1, 0, 0, 1)), Renderer(SIZE)
    pixels = np.asarray(renderer.draw(moment, bare(view_radius, overlay), (1, 10)))
    x, y = pixel_centres(view_radius)
    distance = np.min([np.hypot(x - centre, y) for centre in centres], axis=0)
    inked = distance[pixels.max(axis=-1) > 60]
    assert inked.size > 100
    assert abs(inked - radius).max() < 2 * view_radius / SIZE[1]


def test_level_outlines_lie_on_the_patches_edges():
    moment = known_moment(SETUP, lambda x, y: (1, 0, 0, 1))
    pixels = np.asarray(Renderer(SIZE).draw(moment, bare(9.4, "levels"), (1, 10)))
    x, _ = pixel_centres(9.4)
    crossed = x[0, pixels[150 - 30].max(axis=-1) > 60]  # at y = 1.9
    crossing = [p for p in moment.patches if p.origin[1] < -1.9]
    edges = np.ravel([(p.origin[0], -p.origin[0]) for p in crossing])
    gaps = abs(crossed[:, None] - edges)
    assert len(edges) >= 4 and max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 0.07


def test_the_scale_bar_has_the_length_that_it_names():
    image = Image.new("RGB", (400, 100))
    painter.scale_bar(image, (20, 90), scale=130, setup=SETUP, size=14)
    assert (np.asarray(image)[90, :, 0] > 0).sum() == 0.5 * 130


def test_fitted_colours_ignore_the_empty_sinks():
    def flow(x, y):
        return np.where(np.hypot(abs(x) - 0.5, y) < 0.04, 1e-6, 10 ** (1 + y)), 0, 0, 1

    limits = fit_limits([(known_moment(SETUP, flow), bare(0.5))], SIZE)
    assert np.log10(limits) == pytest.approx((0.5, 1.5), abs=0.11)


@pytest.mark.parametrize("name", FIELDS)
def test_ticks_are_few_and_within_the_limits(name):
    field = FIELDS[name]
    for span in (0.1, 0.7, 3, 8):
        low, high = field.from_scale(np.array([-span, span]))
        ticks = list(colour_bar_ticks((low, high), 30, field.to_scale))
        assert 2 <= len(ticks) <= 7
        assert low - 0.01 * abs(low) <= ticks[0] < ticks[-1] <= 1.01 * high


@pytest.mark.parametrize("name", ["I-FID", "I-qb0.1", "I-eb0.5", "II-ret", "BHL"])
def test_zooms_run_from_wide_to_close(name):
    radii = [view.radius for view in zooms(build_setup(load_scene(name))).values()]
    assert radii == sorted(radii, reverse=True)
