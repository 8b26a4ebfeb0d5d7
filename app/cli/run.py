"""`bbh scenes`, `show`, `run` and `resume`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from bbh.cli import options
from bbh.cli.terminal import note, outlive_terminal, print_json, say
from bbh.scenes.catalogue import builtin_scenes
from bbh.scenes.errors import InputError
from bbh.survey.durations import expected_speed, parse_duration


def scenes(as_json: options.AsJson = False) -> None:
    """List the built-in scenes."""
    described = builtin_scenes()
    if as_json:
        print_json([{"name": name, "description": text} for name, text in described.items()])
        return
    width = max(map(len, described))
    say(*(f"{name:<{width}}  {text}" for name, text in described.items()))


def show(
    scene: options.SceneName,
    settings: options.Settings = None,
    quality: options.Quality = None,
    problem: options.ProblemFiles = None,
) -> None:
    """Check a scene and print it in full, with its mesh and cost."""
    from bbh.scenes.checks import check_run
    from bbh.scenes.notes import scene_warnings
    from bbh.scenes.writing import show_scene

    loaded = options.read_scene(scene, settings, quality)
    check_run(loaded)
    say(show_scene(loaded, expected_speed()).rstrip("\n"))
    note(*scene_warnings(loaded))


def run(
    scene: options.SceneName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default a new folder under runs/.")
    ] = None,
    settings: options.Settings = None,
    quality: options.Quality = None,
    backend: options.Backend = "auto",
    precision: options.Precision = "f32",
    threads: options.Threads = None,
    lanes: options.Lanes = None,
    max_wall: options.MaxWall = None,
    start_from: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Begin from this run's last state.")
    ] = None,
    view: options.View = False,
    plot: options.Plot = False,
    quiet: options.Quiet = False,
    problem: options.ProblemFiles = None,
) -> None:
    """Run a scene into a new folder."""
    outlive_terminal()
    from bbh.api import require_solver
    from bbh.cli.foreground import follow
    from bbh.store.creation import create_run

    assert backend and precision
    loaded = options.read_scene(scene, settings, quality)
    seconds = _checked(max_wall, view)
    require_solver(backend, precision, threads, lanes)
    folder = create_run(loaded, out, backend, precision, start_from).path
    follow(folder, view, plot, quiet, threads=threads, lanes=lanes, max_wall=seconds)


def resume(
    folder: options.Folder,
    settings: options.Settings = None,
    backend: options.Backend = None,
    precision: options.Precision = None,
    threads: options.Threads = None,
    lanes: options.Lanes = None,
    max_wall: options.MaxWall = None,
    view: options.View = False,
    plot: options.Plot = False,
    quiet: options.Quiet = False,
    problem: options.ProblemFiles = None,
    if_queued: Annotated[bool, typer.Option("--if-queued", hidden=True)] = False,
    quality: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Go on from the last checkpoint. With --set time.end=T, extend a finished run."""
    outlive_terminal()
    from bbh.cli.foreground import follow
    from bbh.scenes.loading import parse_assignments
    from bbh.store.status import read_status

    if quality:
        raise InputError(
            "A resume keeps its mesh. Start a new run from this one's last state: bbh run SCENE "
            + shlex.join(["--quality", quality, "--start-from", str(folder)])
        )
    overrides, seconds = parse_assignments(settings or ()), _checked(max_wall, view)
    if if_queued and read_status(folder).state != "queued":
        return  # it was stopped while this job waited for its turn
    runtime = {"backend": backend, "precision": precision, "threads": threads, "lanes": lanes}
    follow(folder, view, plot, quiet, overrides=overrides, max_wall=seconds, **runtime)


def _checked(max_wall: str | None, view: bool) -> float | None:
    """The wall limit in seconds, once it is clear that a window can open if one is wanted."""
    if view:
        from bbh.viewer.choices import require_display

        require_display()
    return None if max_wall is None else parse_duration(max_wall, "--max-wall")
