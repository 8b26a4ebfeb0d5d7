"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bbh.cli.terminal import note
from bbh.scenes.catalogue import builtin_names

if TYPE_CHECKING:
    from bbh.scenes.schema import Scene


def read_scene(name: str, settings: list[str] | None, quality: str | None = None) -> "Scene":
    from bbh.scenes.loading import load_scene, parse_assignments

    overrides = parse_assignments(settings or ())
    if quality and "mesh.cells_per_a" in overrides:
        note("--quality has no effect, because --set gives mesh.cells_per_a.")
    return load_scene(name, overrides, quality)


def complete_scene(incomplete: str) -> list[str]:
    """With no match the shell falls back on file names."""
    # The shell only extends what has been typed, and either letter case names the scene.
    spellings = (n if n.startswith(incomplete) else n.lower() for n in builtin_names())
    return [name for name in spellings if name.startswith(incomplete)]


def name_problems(paths: list[str] | None) -> list[str] | None:
    for path in paths or ():
        from bbh.scenes.problems import name_file

        name_file(path)
    return paths


def _scene_name(typed: str) -> str:
    """A Python file that is given as the scene is loaded, as with --problem."""
    from bbh.scenes.problems import name_file

    return name_file(typed) if typed.lower().endswith(".py") else typed


SceneName = Annotated[
    str,
    typer.Argument(
        metavar="SCENE",
        help="A built-in name, a TOML file, or the Python file of a problem.",
        autocompletion=complete_scene,
        callback=_scene_name,
    ),
]
ProblemFiles = Annotated[
    list[str] | None,
    typer.Option(
        "--problem", metavar="FILE.py", help="Load a problem of your own.", callback=name_problems
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")]
Folders = Annotated[
    Path, typer.Argument(metavar="DIR", help="A run's folder, or a folder of runs.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a scene key; may be repeated."),
]
Quality = Annotated[
    Literal["preview", "standard", "paper"] | None,
    typer.Option(case_sensitive=False, help="The resolution; standard unless a file says."),
]
Backend = Annotated[
    Literal["auto", "cpu", "cuda", "vulkan", "metal"] | None,
    typer.Option(
        case_sensitive=False, help="Where to compute; auto takes CUDA if it proves faster."
    ),
]
Precision = Annotated[
    Literal["f32", "f64"] | None,
    typer.Option(case_sensitive=False, help="Of the gas; f32 for a new run."),
]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="CPU threads.")]
Lanes = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Cells in a SIMD pack; by default the CPU's width."),
]
MaxWall = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Checkpoint and stop after this long: 2h, 90m, 01:30:00."),
]
View = Annotated[bool, typer.Option("--view", help="Watch the flow in a window.")]
Plot = Annotated[bool, typer.Option("--plot", help="Write the figures at the end.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
ManyFolders = Annotated[
    list[Path], typer.Argument(metavar="DIR...", help="Runs' folders, or folders of runs.")
]
WindowStart = Annotated[
    float | None, typer.Option("--from", metavar="T", help="Average from this time.")
]
WindowStop = Annotated[float | None, typer.Option("--to", metavar="T", help="Average up to this.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
