"""Movies are made as a user would, read back, and their frames checked."""

import shutil
import tracemalloc

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
import pytest
from commands import bbh
from known_flows import BLOB_FRAMES, blob_centre, blob_run, brightest
from PIL import Image

from bbh.scenes.errors import RunError
from bbh.viewer.choices import choose_view
from bbh.viewer.encoding import encoder
from bbh.viewer.moment import read_moment
from bbh.viewer.movie import Movie
from bbh.viewer.view import OVERLAYS

SIZE = (320, 240)


@pytest.fixture(scope="module")
def blob(tmp_path_factory):
    return blob_run(tmp_path_factory.mktemp("movie") / "blob")


def bare_movie(run, **choices):
    return Movie(run, run.frames, choose_view(run.setup, "2", hide=OVERLAYS), SIZE, **choices)


def blob_pixel(frame):
    return np.divide(SIZE, 2) + np.multiply(blob_centre(frame), (60, -60))


def read_back(path):
    if path.suffix == ".png":
        return [imageio.imread(file) for file in sorted(path.parent.glob(f"{path.stem}-*.png"))]
    return [frame[..., :3] for frame in imageio.mimread(path, memtest=False)]


@pytest.mark.usefixtures("taichi")
@pytest.mark.parametrize(("suffix", "tolerance"), [(".mp4", 3), (".gif", 3), (".png", 1e-9)])
def test_every_format_holds_the_frames_in_order_and_in_steady_colours(
    blob, tmp_path, suffix, tolerance
):
    movie, path = bare_movie(blob, limits=(1, 40)), tmp_path / f"a b é{suffix}"
    assert list(movie.write(path, fps=25))[-1] == BLOB_FRAMES
    frames = read_back(path)
    assert len(frames) == BLOB_FRAMES
    for index, (frame, picture) in enumerate(zip(frames, movie.pictures(), strict=True)):
        assert brightest(frame) == pytest.approx(blob_pixel(index), abs=2)
        assert abs(frame.astype(float) - np.asarray(picture)).mean() < tolerance
    assert not list(tmp_path.glob(".*"))


@pytest.mark.usefixtures("taichi")
def test_fitted_colours_hold_still_while_the_blob_grows(blob):
    pictures = [np.asarray(picture).astype(int) for picture in bare_movie(blob).pictures()]
    assert np.ptp([picture[200:] for picture in pictures], axis=0).max() == 0
    peaks = [picture.sum(axis=-1).max() for picture in pictures]
    assert peaks[0] < peaks[-1]


@pytest.mark.usefixtures("taichi")
def test_a_slow_zoom_starts_and_ends_on_its_two_views(blob):
    first, last = (choose_view(blob.setup, zoom) for zoom in ("box", "disc"))
    movie = Movie(blob, blob.frames, first, SIZE, last)
    moments = [read_moment(blob, frame) for frame in blob.frames]
    cameras = [movie.view_at(moment).camera(moment, SIZE) for moment in moments]
    radii = [camera.radius for camera in cameras]
    assert radii == sorted(radii, reverse=True)
    assert (radii[0], radii[-1]) == pytest.approx((first.radius, last.radius))
    assert cameras[0].to_pixels((0, 0)) == pytest.approx((160, 120))
    assert cameras[-1].to_pixels(moments[-1].positions[0]) == pytest.approx((160, 120))


@pytest.mark.parametrize("suffix", [".mp4", ".gif"])
def test_encoding_streams(tmp_path, suffix):
    swatch = Image.new("RGB", SIZE) if suffix == ".gif" else None
    tracemalloc.start()
    with encoder(tmp_path / f"long{suffix}", 30, swatch) as append:
        before = tracemalloc.get_traced_memory()[0]
        for shade in range(100):
            append(Image.new("RGB", SIZE, (shade, 0, 0)))
        grown = tracemalloc.get_traced_memory()[0] - before
    tracemalloc.stop()
    assert grown < 10 * SIZE[0] * SIZE[1] * 3


def test_an_interrupted_movie_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "old.mp4"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), encoder(path, 30) as append:
        append(Image.new("RGB", SIZE))
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("script", "words"), [("cat > /dev/null", "disk full"), (None, "doctor")])
def test_a_failed_encoder_is_reported_and_leaves_no_file(tmp_path, monkeypatch, script, words):
    ffmpeg = tmp_path / "ffmpeg"
    if script:
        ffmpeg.write_text(f'#!/bin/sh\n[ "$1" = -y ] && {script}\nexit 1\n')
        ffmpeg.chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(ffmpeg))
    with pytest.raises(RunError, match=words), encoder(tmp_path / "a.mp4", 30) as append:
        append(Image.new("RGB", SIZE))
    assert set(tmp_path.iterdir()) <= {ffmpeg}


def test_the_command_writes_h264_that_browsers_play(blob, tmp_path):
    out = tmp_path / "new folder" / "part.mp4"
    flags = "--size 321x240 --fps 12 --from 0.3 --to 0.9 --every 2 --zoom 2"
    printed = bbh("movie", blob.path, "--out", out, *flags.split(), "--hide", ",".join(OVERLAYS))
    assert printed.status == 0 and printed.out == f"{out}\n" and "frame 4/4" in printed.err
    meta = next(imageio_ffmpeg.read_frames(out))
    assert (meta["codec"], meta["pix_fmt"][:7], meta["fps"]) == ("h264", "yuv420p", 12)
    assert out.read_bytes().index(b"moov") < out.read_bytes().index(b"mdat")
    seen = [brightest(frame) for frame in read_back(out)]
    assert np.array(seen) == pytest.approx(np.array([blob_pixel(n) for n in (2, 4, 6, 8)]), abs=2)


def test_the_key_phase_picture_has_the_bodies_at_their_phases(tiny_run, tmp_path):
    out = tmp_path / "phases.png"
    flags = "--key-phases --zoom 1 --size 600x640 --hide streamlines,labels,hill --range 1e5 1e6"
    assert bbh("view", tiny_run, "--out", out, *flags.split()).status == 0
    circles = imageio.imread(out)[42:, :, :3].min(axis=-1) > 100
    panels = [half for row in np.split(circles, 2) for half in np.split(row, 2, axis=1)]
    for eighth, panel in enumerate(panels, 1):
        y, x = np.nonzero(panel)
        doubled = np.mean((x - x.mean() - 1j * (y - y.mean())) ** 2)
        assert doubled / abs(doubled) == pytest.approx(1j**eighth, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out a.avi", ".mp4 or .gif or .png"),
        ("--out taken.mp4", "--force"),
        ("--out taken.mp4/a.mp4", "not a folder"),
        ("--out a.mp4 --size 10x10", "960x720"),
        ("--out a.mp4 --fps nan", "--fps"),
        ("--out a.gif --fps 60", "from 1 to 50"),
        ("--out a.mp4 --zoom wide", "box, hill, binary, disc"),
        ("--out a.mp4 --zoom-to 1e9", "box, hill, binary, disc"),
        ("--out a.mp4 --range -1 2", "logarithmic"),
        ("--out a.mp4 --range 5 2", "the lower first"),
        ("--out a.mp4 --range 1 inf", "finite"),
        ("--out a.mp4 --hide arrows", "streamlines"),
        ("--out a.mp4 --from 7", "from t = 0.1 to 1.2"),
        ("--out a.mp4 --orbits 0", "above 0"),
        ("--out a.mp4 --orbits 1", "no checkpoint"),
        ("--out deep/a.mp4 --strip", "--strip"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(blob, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.mp4").write_text("mine")
    outcome = bbh("movie", blob.path, *flags.split())
    assert outcome.status == 2 and words in outcome.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_run_without_frames_points_to_orbits(blob, tmp_path):
    shutil.copytree(blob.path, tmp_path / "run", ignore=shutil.ignore_patterns("frames"))
    outcome = bbh("movie", tmp_path / "run", "--out", tmp_path / "a.mp4")
    assert outcome.status == 2 and "--orbits" in outcome.err


def test_with_no_display_the_window_points_to_movies(blob, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr("sys.platform", "linux")
    outcome = bbh("view", blob.path)
    assert outcome.status == 2 and "bbh movie" in outcome.err


@pytest.mark.slow
def test_more_orbits_with_a_strip_leave_the_run_alone(tiny_copy, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tiny_copy.rglob("*") if path.is_file()}

    before, out = contents(), tmp_path / "more.png"
    assert (
        bbh("movie", tiny_copy, "--out", out, "--orbits", 1, "--strip", "--size", "480x400").status
        == 0
    )
    assert contents() == before
    frames = read_back(out)
    assert len(frames) == 8
    cursors = [np.argmax((frame[310:380].min(axis=-1) > 230).sum(axis=0)) for frame in frames]
    assert np.diff(cursors) == pytest.approx(np.diff(cursors).mean(), abs=1.5)
    assert cursors[-1] - cursors[0] > 350
