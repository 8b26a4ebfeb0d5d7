"""`bbh movie`: an MP4, a GIF or numbered PNGs, with no display."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bbh.cli import picture_options as flags
from bbh.cli.options import Folder, Force, Quiet
from bbh.cli.terminal import note, say
from bbh.scenes.errors import RunError

if TYPE_CHECKING:
    from bbh.store.folder import RunFolder


def movie(
    folder: Folder,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="An .mp4, a .gif, or a .png to number.")
    ],
    field: flags.FieldName = "density",
    zoom: flags.Zoom = None,
    zoom_to: Annotated[
        str | None, typer.Option(metavar="NAME|R", help="Move slowly from --zoom to this one.")
    ] = None,
    frame: flags.Frame = "box",
    follow: flags.Follow = None,
    size: flags.PixelSize = "960x720",
    fps: Annotated[float, typer.Option(metavar="N", help="Pictures a second.")] = 30,
    start: Annotated[
        float | None, typer.Option("--from", metavar="T", help="Leave out earlier frames.")
    ] = None,
    stop: Annotated[
        float | None, typer.Option("--to", metavar="T", help="Leave out later frames.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth frame.")] = 1,
    limits: flags.ColourRange = None,
    strip: Annotated[
        bool, typer.Option("--strip", help="Add ṁ and the torque below, with a cursor.")
    ] = False,
    show: flags.Show = None,
    hide: flags.Hide = None,
    orbits: Annotated[
        float | None,
        typer.Option(metavar="N", help="Film N new orbits from the checkpoint; DIR is unchanged."),
    ] = None,
    force: Force = False,
    threads: flags.DrawingThreads = 1,
    quiet: Quiet = False,
) -> None:
    """Make a movie of a run's stored frames."""
    from bbh.analysis.health import Health
    from bbh.store.folder import RunFolder
    from bbh.viewer import choices, encoding
    from bbh.viewer.session import start_taichi

    run = RunFolder(folder)
    first, last = (
        choices.choose_view(run.setup, name, field, frame, follow, show or (), hide or ())
        for name in (zoom, zoom_to)
    )
    pixels = choices.choose_size(size)
    choices.check_limits(limits, field)
    target = encoding.check_movie(out, fps, force)

    for warning in Health(run.status()).warnings:
        note(warning)
    with _filmed(run, orbits, quiet) as source:
        frames = choices.choose_frames(source, start, stop, every)
        start_taichi(threads)
        from bbh.viewer.movie import Movie

        film = Movie(source, frames, first, pixels, last if zoom_to else None, limits, strip)
        with closing(film.write(out, fps)) as counts:
            _count_pictures(counts, len(frames), quiet)
    say(target)


@contextmanager
def _filmed(run: "RunFolder", orbits: float | None, quiet: bool) -> Iterator["RunFolder"]:
    """The run itself, or a passing copy that has gone on for more orbits."""
    from tempfile import TemporaryDirectory

    from bbh.store.folder import RunFolder

    if orbits is None:
        yield run
        return
    from bbh.cli.foreground import show_progress
    from bbh.cli.progress import Display
    from bbh.engine.movie_frames import record_orbits

    with TemporaryDirectory(prefix="bbh-movie-") as scratch:
        copy = Path(scratch, "run")
        with closing(record_orbits(run.path, orbits, copy)) as events, Display(quiet) as display:
            first = next(events)  # which makes the copy
            status = show_progress(copy, chain([first], events), display)
        if status.state != "finished":
            raise RunError(f"No movie was made: the recording was {status.reason}.")
        yield RunFolder(copy)


def _count_pictures(counts: Iterator[int], total: int, quiet: bool) -> None:
    from rich.progress import track

    from bbh.cli.progress import Display

    display = Display(quiet)
    if display.animated:
        counts = iter(track(counts, "Drawing", total, console=display.console, transient=True))
    for count in counts:
        if not display.animated and (count % (1 + total // 10) == 0 or count == total):
            display.tell(f"frame {count}/{total}")
