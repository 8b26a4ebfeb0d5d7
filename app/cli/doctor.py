"""`bbh doctor`: what works on this machine, and how to mend the rest."""

import os
import platform
import shutil
import sys
from collections.abc import Iterator
from typing import NamedTuple

import typer

from bbh.cli.options import AsJson
from bbh.cli.terminal import FAILED, print_json, say
from bbh.scenes.errors import InputError

_GPU_MENDS = {
    "cuda": "It needs an NVIDIA GPU and its driver.",
    "vulkan": "It needs a Vulkan driver and libvulkan1.",
    "metal": "It needs a Mac with Apple silicon.",
}


class Finding(NamedTuple):
    name: str
    works: bool
    detail: str


def doctor(as_json: AsJson = False) -> None:
    """Say what works on this machine, and how to mend the rest."""
    findings = [*_processor(), *_backends(), _cache(), _queue(), _display(), _ffmpeg(), _slurm()]
    if as_json:
        print_json({name: {"works": works, "detail": detail} for name, works, detail in findings})
    else:
        for name, works, detail in findings:
            say(f"{'yes' if works else 'no':<4} {name:<11} {detail}".rstrip())
    if not any(finding.works for finding in findings if finding.name == "cpu f32"):
        raise typer.Exit(FAILED)


def _processor() -> Iterator[Finding]:
    from bbh.engine.runtime import simd_lanes
    from bbh.survey.queue import cores

    yield Finding("Python", True, f"{platform.python_version()} on {platform.machine()}")
    lanes = simd_lanes("f32")
    yield Finding("SIMD", lanes > 1, f"{lanes} × f32 or {simd_lanes('f64')} × f64; {cores()} cores")


def _backends() -> Iterator[Finding]:
    from bbh.engine.runtime import choose_runtime, probe

    if why_not := probe("cpu", "f32"):  # then Taichi itself is at fault, and no GPU would help
        yield Finding("cpu f32", False, why_not)
        return
    for backend in (
        "cpu",
        *(("metal", "vulkan") if sys.platform == "darwin" else ("cuda", "vulkan")),
    ):
        for precision in ("f32", "f64"):
            if why_not := probe(backend, precision):
                mend = _GPU_MENDS.get(backend, "") if precision == "f32" else "Use f32."
                yield Finding(f"{backend} {precision}", False, f"{why_not.rstrip('.')}. {mend}")
                break
            yield Finding(f"{backend} {precision}", True, "")
    yield Finding("auto", True, f"takes {choose_runtime().backend}")


def _cache() -> Finding:
    from bbh.store.machine import cache_dir, can_write

    folder = cache_dir().absolute()
    if can_write(folder):
        return Finding("cache", True, str(folder))
    mend = "so every run compiles afresh. Set BBH_CACHE_DIR to a folder of yours."
    return Finding("cache", False, f"{folder} is not writable, {mend}")


def _queue() -> Finding:
    from bbh.survey.queue import queue_dir, require_queue

    try:
        require_queue()
    except InputError as error:
        return Finding("queue", False, str(error))
    return Finding("queue", True, str(queue_dir()))


def _display() -> Finding:
    from bbh.viewer.choices import require_display

    try:
        require_display()
    except InputError as error:
        return Finding("display", False, str(error))
    return Finding("display", True, os.environ.get("DISPLAY", ""))


def _ffmpeg() -> Finding:
    import imageio_ffmpeg

    try:
        return Finding("ffmpeg", True, f"version {imageio_ffmpeg.get_ffmpeg_version()}")
    except (OSError, RuntimeError):
        return Finding("ffmpeg", False, "Install ffmpeg, or set IMAGEIO_FFMPEG_EXE to its path.")


def _slurm() -> Finding:
    path = shutil.which("sbatch")
    return Finding("Slurm", bool(path), path or "Only `bbh survey --executor slurm` needs it.")
