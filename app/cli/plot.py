"""`bbh plot`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bbh.cli.options import ManyFolders, ProblemFiles, WindowStart, WindowStop
from bbh.cli.status import runs_in
from bbh.cli.terminal import note, say
from bbh.figures.kinds import KINDS, known_kind
from bbh.scenes.errors import InputError

_OTHER_PICTURES = (".svg", ".eps", ".ps", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp")


def plot(
    folders: ManyFolders,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="May be repeated; all that apply by default. "
            + " ".join(f"{kind}: {what}." for kind, what in KINDS.items()),
            autocompletion=lambda: list(KINDS),
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A folder, or a .png or .pdf for one figure. Default: DIR/figures."
        ),
    ] = None,
    file_format: Annotated[
        Literal["png", "pdf"] | None,
        typer.Option("--format", case_sensitive=False, help="Of the files in a folder; png."),
    ] = None,
    start: WindowStart = None,
    stop: WindowStop = None,
    problem: ProblemFiles = None,
) -> None:
    """Draw the paper's figures for one run or several."""
    chosen = [known_kind(kind) for kind in kinds or ()]
    runs = [run for folder in folders for run in runs_in(folder)]
    out = out or (folders[0] if len(folders) == 1 else Path()) / "figures"
    one_file = _names_a_file(out, file_format)

    from bbh.figures.catalogue import plan_figures
    from bbh.figures.plotted_run import open_runs
    from bbh.figures.style import save

    plan = plan_figures(open_runs(runs, start, stop), chosen)
    for caution in plan.cautions:
        note(caution)
    if not plan.figures:
        raise InputError("\n".join(plan.skipped))
    if one_file and len(plan.figures) > 1:
        raise InputError(
            f"{out} is one file, but there are {len(plan.figures)} figures: "
            f"{', '.join(plan.figures)}. Give a folder, or one --kind."
        )
    for reason in plan.skipped:
        note(reason)
    for name, draw in plan.figures.items():
        path = out if one_file else out / f"{name}.{file_format or 'png'}"
        save(draw, path)
        say(path)


def _names_a_file(out: Path, file_format: str | None) -> bool:
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix in (".png", ".pdf"):
        if file_format and suffix != f".{file_format}":
            raise InputError(f"--format {file_format} contradicts {out}. Drop --format.")
        return True
    if suffix in _OTHER_PICTURES or out.is_file():
        raise InputError(f"--out {out} must be a folder, or end in .png or .pdf.")
    return False
