"""Pictures into an MP4, a GIF or numbered PNGs, one at a time, so that memory does not grow."""

import itertools
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import imageio.v2 as imageio
import imageio_ffmpeg
import numpy as np
from PIL import Image

from bbh.scenes.errors import InputError, RunError

Append = Callable[[Image.Image], None]

MOVIE_SUFFIXES = (".mp4", ".gif", ".png")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
MAX_FPS, MAX_GIF_FPS = 240, 50
"""Browsers slow a faster GIF down to a crawl."""

# 4:2:0 with the index in front is what browsers and slide programs play. Untagged, they would
# guess the colour matrix from the size.
MP4_OPTIONS = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709,"
    "setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1 "
    "-crf 18 -preset veryfast -movflags +faststart"
)
# The palette comes from a swatch sent ahead of the pictures: one made from them all would have
# to hold them all, and one for each would flicker.
# Half a palette saves a quarter of the size, and marking what has not moved would only add to it.
GIF_OPTIONS = (
    "-f gif -loop 0 -gifflags -transdiff -vf split[a][b];"
    "[a]trim=end_frame=1,palettegen=max_colors=128[palette];"
    "[b]trim=start_frame=1,setpts=PTS-STARTPTS[pictures];[pictures][palette]paletteuse=dither=none"
)


def first_file(path: Path, fps: float | None = None) -> Path:
    """Of a picture, or with `fps` of a movie. Refuses what cannot be encoded."""
    suffix, known = path.suffix.lower(), PICTURE_SUFFIXES if fps is None else MOVIE_SUFFIXES
    if suffix not in known:
        raise InputError(f"Cannot tell the format of {path}. End it in {' or '.join(known)}.")
    limit = MAX_GIF_FPS if suffix == ".gif" else MAX_FPS
    if fps is not None and not 1 <= fps <= limit:
        raise InputError(f"A {suffix} cannot play at --fps {fps:g}. Give from 1 to {limit}.")
    return numbered(path, 0) if fps and suffix == ".png" else path


def numbered(path: Path, index: int) -> Path:
    return path.with_stem(f"{path.stem}-{index:05d}")


@contextmanager
def encoder(path: Path, fps: float, swatch: Image.Image | None = None) -> Iterator[Append]:
    """Yield the function that adds a picture. Nothing appears at `path` unless all goes well.

    A GIF needs a `swatch`: a picture of the same size that holds the colours to come.
    """
    with staged(path) as draft:
        if path.suffix.lower() != ".png":
            yield from _encode_video(draft, fps, swatch)
            return
        files = (numbered(draft, index) for index in itertools.count())
        yield lambda picture: imageio.imwrite(next(files), np.asarray(picture), compress_level=3)
        # The tail of a longer movie that this one replaces would pass for its own.
        replaced = (numbered(path, index) for index in itertools.count())
        for file in itertools.takewhile(Path.is_file, replaced):
            file.unlink()


def _encode_video(path: Path, fps: float, swatch: Image.Image | None) -> Iterator[Append]:
    # imageio lets ffmpeg write only under a video's suffix. The options name the real format.
    video, count = path.with_suffix(".mp4"), 0
    form: dict[str, Any] = {"codec": "libx264", "output_params": MP4_OPTIONS.split()}
    if swatch:
        form = {"codec": "gif", "pixelformat": "pal8", "output_params": GIF_OPTIONS.split()}
    form |= {"format": "FFMPEG", "macro_block_size": 1, "ffmpeg_log_level": "quiet"}
    with imageio.get_writer(video, fps=fps, **form) as writer:

        def append(picture: Image.Image) -> None:
            nonlocal count
            try:
                writer.append_data(np.asarray(picture))
            except (FileNotFoundError, PermissionError, RuntimeError) as error:
                raise RunError("ffmpeg does not start. `bbh doctor` says how to fix it.") from error
            count += 1

        if swatch:
            append(swatch)
        yield append
    # The writer does not report an ffmpeg that fails after the last picture has gone in.
    if _frames_in(video) != count - bool(swatch):
        raise OSError
    video.replace(path)


def _frames_in(path: Path) -> int:
    """Without decoding them: ffmpeg lists one checksum for each."""
    listing = ["-nostdin", "-i", str(path), "-c", "copy", "-f", "framecrc", "-"]
    lines = subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), *listing], capture_output=True).stdout
    return sum(not line.startswith(b"#") for line in lines.splitlines())


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a draft's path in a hidden folder, whose files are moved beside `path` at the end."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".bbh-", dir=path.parent) as folder:
            yield Path(folder).absolute() / path.name
            for file in list(Path(folder).iterdir()):
                file.replace(path.with_name(file.name))
    except OSError as error:
        cause = error.strerror or "the encoder stopped; is the disk full?"
        raise RunError(f"Could not write {path}: {cause}") from error


def save_picture(picture: Image.Image, path: Path) -> None:
    with staged(path) as draft:
        imageio.imwrite(draft, np.asarray(picture), quality=90, subsampling=0)  # for a JPEG
