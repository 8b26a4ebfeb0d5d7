"""`bbh view` and `bbh movie`: the flow in a window, as a picture, or as a film."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Literal

import typer

from bbh.cli.options import Folder, Force, Quiet
from bbh.cli.outputs import note_unused_force, require_free
from bbh.cli.terminal import note, say
from bbh.scenes.errors import InputError

FPS = 30

FieldName = Annotated[
    Literal["density", "pressure", "mach", "vorticity", "torque"],
    typer.Option(case_sensitive=False, help="What the colours show."),
]
Zoom = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|R",
        help="box, hill (the default), binary or disc; for an encounter box, approach, hill or "
        "disc; for a lone body box, wake, shock or sink; or the picture's half-height.",
    ),
]
Frame = Annotated[
    Literal["box", "binary"],
    typer.Option(case_sensitive=False, help="The frame of reference; the binary's turns with it."),
]
Follow = Annotated[
    Literal["1", "2", "pair"] | None,
    typer.Option(case_sensitive=False, help="Keep this body, or the pair's centre of mass, still."),
]
Plane = Annotated[
    Literal["xy", "xz", "yz", "column"] | None,
    typer.Option(
        case_sensitive=False,
        help="Of a 3D run: the midplane (the default), an edge-on slice, or the column along z.",
    ),
]
Azimuth = Annotated[
    float | None, typer.Option(metavar="DEG", help="See the volume from this angle to x; -60.")
]
Elevation = Annotated[
    float | None, typer.Option(metavar="DEG", help="See it from this far above the midplane; 25.")
]
PixelSize = Annotated[str, typer.Option(metavar="WxH", help="In pixels.")]
ColourRange = Annotated[
    tuple[float, float] | None,
    typer.Option("--range", metavar="LOW HIGH", help="The ends of the colour bar; else fitted."),
]
Show = Annotated[
    list[str] | None, typer.Option(metavar="OVERLAY", help="Switch on an overlay: levels, paths.")
]
Hide = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OVERLAY,...", help="Switch off: streamlines, sinks, hill, labels, paths."
    ),
]
DrawingThreads = Annotated[int, typer.Option(min=1, max=64, metavar="N", help="CPU threads.")]


def view(
    folder: Folder,
    field: FieldName = "density",
    zoom: Zoom = None,
    frame: Frame = "box",
    follow: Follow = None,
    size: PixelSize = "960x720",
    limits: ColourRange = None,
    show: Show = None,
    hide: Hide = None,
    key_phases: Annotated[
        bool,
        typer.Option("--key-phases", help="Show them side by side, at three zooms or at --zoom."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a PNG or JPEG instead; this needs no display."),
    ] = None,
    force: Force = False,
    threads: DrawingThreads = 1,
    plane: Plane = None,
    volume: Annotated[
        bool, typer.Option("--volume", help="Show a 3D run's snapshot in space.")
    ] = False,
    azimuth: Azimuth = None,
    elevation: Elevation = None,
) -> None:
    """Watch a live or finished run in a window. Press h there for its keys."""
    from bbh.analysis.health import Health
    from bbh.store.folder import RunFolder
    from bbh.viewer import choices, encoding
    from bbh.viewer.session import start_taichi

    run = RunFolder(folder)
    aspect = choices.choose_aspect(plane, volume, azimuth, elevation)
    chosen = choices.choose_view(
        run.setup, zoom, field, frame, follow, show or (), hide or (), aspect
    )
    pixels = choices.choose_size(size)
    choices.check_limits(limits, field)
    note_unused_force(force, out)
    if out is None:
        choices.require_display()
    else:
        require_free(encoding.first_file(out), force)

    note(*Health(run.status()).warnings)
    start_taichi(threads)
    from bbh.viewer.controls import BAR_HEIGHT
    from bbh.viewer.screen import Screen
    from bbh.viewer.window import Window

    screen = Screen(run, chosen, (pixels[0], pixels[1] - (0 if out else BAR_HEIGHT)), limits)
    if key_phases:
        screen.show_key_phases(at_this_zoom=zoom is not None or follow is not None)
    if screen.notice:
        raise InputError(screen.notice)
    if out is None:
        Window(screen, say).run()
        return
    screen.player.pause_at(len(screen.player.frames))
    if screen.player.moment is None:
        if screen.player.has_volume:
            raise InputError(f"{folder} has no snapshot or checkpoint yet. Let it run first.")
        raise InputError(f"{folder} has no flow to show yet. Let it start first.")
    encoding.save_picture(screen.picture(), out)
    say(out)


def movie(
    folder: Folder,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="An .mp4, a .gif, or a .png to number.")
    ],
    field: FieldName = "density",
    zoom: Zoom = None,
    zoom_to: Annotated[
        str | None, typer.Option(metavar="NAME|R", help="Move slowly from --zoom to this one.")
    ] = None,
    frame: Frame = "box",
    follow: Follow = None,
    size: PixelSize = "960x720",
    fps: Annotated[float, typer.Option(metavar="N", help="Pictures a second.")] = FPS,
    start: Annotated[
        float | None, typer.Option("--from", metavar="T", help="Leave out earlier frames.")
    ] = None,
    stop: Annotated[
        float | None, typer.Option("--to", metavar="T", help="Leave out later frames.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Take every Nth frame.")] = 1,
    limits: ColourRange = None,
    strip: Annotated[
        bool, typer.Option("--strip", help="Add ṁ and the torque below, or an encounter's orbit.")
    ] = False,
    show: Show = None,
    hide: Hide = None,
    orbits: Annotated[
        float | None,
        typer.Option(metavar="N", help="Film N new orbits from the checkpoint; DIR is unchanged."),
    ] = None,
    force: Force = False,
    threads: DrawingThreads = 1,
    quiet: Quiet = False,
    plane: Plane = None,
    volume: Annotated[
        bool, typer.Option("--volume", help="Circle a 3D run's last snapshot, in 180 pictures.")
    ] = False,
    azimuth: Azimuth = None,
    elevation: Elevation = None,
) -> None:
    """Make a movie of a run's stored frames, or circle a 3D snapshot."""
    from bbh.analysis.health import Health
    from bbh.cli.foreground import movie_source
    from bbh.cli.progress import Display
    from bbh.store.folder import RunFolder
    from bbh.viewer import choices, encoding
    from bbh.viewer.session import start_taichi

    run = RunFolder(folder)
    aspect = choices.choose_aspect(plane, volume, azimuth, elevation)
    views = [
        choices.choose_view(run.setup, name, field, frame, follow, show or (), hide or (), aspect)
        for name in ([zoom, zoom_to] if zoom_to else [zoom])
    ]
    first, last = views[0], views[1] if zoom_to else None
    choices.check_film(run.setup, views, strip, orbits)
    pixels = choices.choose_size(size)
    choices.check_limits(limits, field)
    require_free(target := encoding.first_file(out, fps), force)
    if fps != FPS and out.suffix.lower() == ".png":
        note("--fps has no effect on numbered pictures.")

    note(*Health(run.status()).warnings)
    with movie_source(run, orbits, quiet) as source:
        snapshot = choices.choose_snapshot(source, start, stop) if volume else None
        frames = [] if volume else choices.choose_frames(source, start, stop, every)
        start_taichi(threads)
        from bbh.viewer.movie import CirclingMovie, Movie

        film = (
            CirclingMovie(source, snapshot, first, pixels, last, limits, every)
            if snapshot
            else Movie(source, frames, first, pixels, last, limits, strip)
        )
        with closing(film.write(out, fps)) as counts:
            Display(quiet).count_pictures(counts, len(film))
    say(target)
