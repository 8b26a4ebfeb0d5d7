"""`bbh view`: the window, or one of its pictures."""

from pathlib import Path
from typing import Annotated

import typer

from bbh.cli import picture_options as flags
from bbh.cli.options import Folder, Force
from bbh.cli.terminal import note, say
from bbh.scenes.errors import InputError


def view(
    folder: Folder,
    field: flags.FieldName = "density",
    zoom: flags.Zoom = None,
    frame: flags.Frame = "box",
    follow: flags.Follow = None,
    size: flags.PixelSize = "960x720",
    limits: flags.ColourRange = None,
    show: flags.Show = None,
    hide: flags.Hide = None,
    key_phases: Annotated[
        bool,
        typer.Option("--key-phases", help="Show them side by side, at three zooms or at --zoom."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a PNG or JPEG instead; this needs no display."),
    ] = None,
    force: Force = False,
    threads: flags.DrawingThreads = 1,
) -> None:
    """Watch a live or finished run in a window. Press h there for its keys."""
    from bbh.analysis.health import Health
    from bbh.store.folder import RunFolder
    from bbh.viewer import choices, display, encoding
    from bbh.viewer.session import start_taichi

    run = RunFolder(folder)
    chosen = choices.choose_view(run.setup, zoom, field, frame, follow, show or (), hide or ())
    pixels = choices.choose_size(size)
    choices.check_limits(limits, field)
    if out is None:
        display.require_display()
    else:
        encoding.require_free(out, encoding.PICTURE_SUFFIXES, force)

    for warning in Health(run.status()).warnings:
        note(warning)
    start_taichi(threads)
    from bbh.viewer.chrome import BAR_HEIGHT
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
        raise InputError(f"{folder} has no flow to show yet. Let it start first.")
    encoding.save_picture(screen.picture(), out)
    say(out)
