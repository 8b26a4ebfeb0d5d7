"""`bbh validate`, `bench` and `doctor`: whether this machine is right, fast and fit for use."""

import os
import platform
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import typer

from bbh.cli.options import AsJson, Backend, Precision
from bbh.cli.terminal import FAILED, note, print_json, say
from bbh.scenes.errors import InputError

Finding = tuple[str, bool, str]
"""What was tried, whether it works, and a detail or the fix."""
_GPU_FIXES = {
    "cuda": "It needs an NVIDIA GPU and its driver.",
    "vulkan": "It needs a Vulkan driver and libvulkan1.",
    "metal": "It needs a Mac with Apple silicon.",
}

Part = StrEnum(
    "Part",
    "uniform paper threads regrid three_dimensions twin_encounter twin_3d phases memory start "
    "viewer atlas gpu rival whole converge",
)
"""Each names a function in `bbh.bench`."""


def validate(backend: Backend = None, precision: Precision = None, as_json: AsJson = False) -> None:
    """Run the analytic checks, and print each error beside its tolerance."""
    from bbh.checks.common import SolverConfig
    from bbh.checks.suite import CHECKS
    from bbh.engine.runtime import choose_runtime

    runtime = choose_runtime(backend or "auto", precision or "f32", threads=1)
    config, results = SolverConfig(runtime), []
    note(
        f"{len(CHECKS)} checks on {runtime.backend}, {runtime.lanes} × {runtime.precision}. "
        "The first time, several sets of kernels have to compile."
    )
    if not as_json:
        say(f"{'check':<50} {'error':>8} {'tolerance':>10}")
    for check in CHECKS:
        error, tolerance = float(check.measure(config)), check.tolerance(config)
        passed = error <= tolerance
        results.append(
            {"name": check.name, "error": error, "tolerance": tolerance, "passed": passed}
        )
        if not as_json:
            say(
                f"{check.name:<50} {error:>8.2g} {tolerance:>10.2g}  {'ok' if passed else 'FAILED'}"
            )
    failed = [str(result["name"]) for result in results if not result["passed"]]
    if as_json:
        where = {"backend": runtime.backend, "precision": runtime.precision, "lanes": runtime.lanes}
        print_json(where | {"passed": not failed, "checks": results})
    if failed:
        note(f"Do not trust this back end here. It failed: {'; '.join(failed)}.")
        raise typer.Exit(FAILED)


def bench(
    peer: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Take turns with a command that prints `zone-cycles/cpu_second = X`.",
        ),
    ] = None,
    rival: Annotated[
        str | None,
        typer.Option(metavar="PROGRAM", help="Take turns with another installation's `bbh`."),
    ] = None,
    twin: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND", help="Time a command that solves twin_encounter or twin_3d."
        ),
    ] = None,
    only: Annotated[
        list[Part] | None,
        typer.Option(case_sensitive=False, help="Measure only this part; may be repeated."),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Turns to take medians over.")] = 3,
    backend: Backend = None,
    as_json: AsJson = False,
) -> None:
    """Measure throughput, start-up and memory. Leave the machine idle meanwhile."""
    import numpy as np

    from bbh.bench import commands, harness, profiling, throughput, tools, twins
    from bbh.engine.runtime import choose_runtime

    if twin and len({Part.twin_encounter, Part.twin_3d} & {*(only or ())}) != 1:
        raise InputError("--twin solves one problem. Add --only twin_encounter or --only twin_3d.")
    runtime = choose_runtime(backend or "auto", threads=1)
    note(f"Measuring on {runtime.backend}, {runtime.lanes} × f32. All parts take many minutes.")
    options = harness.Bench(runtime, rounds, peer, rival, twin)
    options.peer_rate()  # a mistyped command should fail at once
    if rival:
        commands.output_of([rival, "--help"])
    on_request = Part.whole, Part.converge
    parts = [part for part in Part if (part in only if only else part not in on_request)]
    if peer and not {Part.uniform, Part.paper, Part.whole} & set(parts):
        note("--peer has no effect without the part uniform, paper or whole.")
    if only and bool(rival) != (Part.rival in only):
        note("--rival PROGRAM and --only rival each have no effect without the other.")
    functions = vars(commands) | vars(profiling) | vars(throughput) | vars(tools) | vars(twins)
    document = {"runtime": asdict(runtime)}
    for part in parts:
        document[part] = {}
        for key, label, readings in functions[part](options):
            value = np.median(readings) if np.ndim(readings) else readings
            document[part][key] = None if np.isnan(value) else value
            if not np.isnan(value):
                (note if as_json else say)(f"{label:<56} {value:.3g}")
    if as_json:
        print_json(document)


def doctor(as_json: AsJson = False) -> None:
    """Say what works on this machine, and how to fix the rest."""
    findings = list(_findings())
    if as_json:
        print_json({name: {"works": works, "detail": detail} for name, works, detail in findings})
    else:
        for name, works, detail in findings:
            say(f"{'yes' if works else 'no':<4} {name:<11} {detail}".rstrip())
    if not any(works for name, works, _ in findings if name == "cpu f32"):
        raise typer.Exit(FAILED)


def _findings() -> Iterator[Finding]:
    import imageio_ffmpeg

    from bbh.engine.runtime import simd_lanes
    from bbh.store.machine import cache_dir, can_write, cores
    from bbh.survey.queue import queue_dir, require_queue
    from bbh.viewer.choices import require_display

    yield "Python", True, f"{platform.python_version()} on {platform.machine()}"
    lanes = simd_lanes("f32")
    yield "SIMD", lanes > 1, f"{lanes} × f32 or {simd_lanes('f64')} × f64; {cores()} cores"
    yield from _backends()
    if can_write(cache := cache_dir().absolute()):
        yield "cache", True, str(cache)
    else:
        fix = "so every run compiles afresh. Set BBH_CACHE_DIR to a folder of yours."
        yield "cache", False, f"{cache} is not writable, {fix}"
    yield _required("queue", require_queue, str(queue_dir()))
    yield _required("display", require_display, os.environ.get("DISPLAY", ""))
    try:
        yield "ffmpeg", True, f"version {imageio_ffmpeg.get_ffmpeg_version()}"
    except (OSError, RuntimeError):
        yield "ffmpeg", False, "Install ffmpeg, or set IMAGEIO_FFMPEG_EXE to its path."
    sbatch = shutil.which("sbatch")
    yield "Slurm", bool(sbatch), sbatch or "Only `bbh survey --executor slurm` needs it."


def _backends() -> Iterator[Finding]:
    from bbh.engine.runtime import probe

    if why_not := probe("cpu", "f32"):  # then Taichi itself is at fault, and no GPU would help
        yield "cpu f32", False, why_not
        return
    gpus = ("metal", "vulkan") if sys.platform == "darwin" else ("cuda", "vulkan")
    for backend in ("cpu", *gpus):
        for precision in ("f32", "f64"):
            if why_not := probe(backend, precision):
                fix = _GPU_FIXES.get(backend, "") if precision == "f32" else "Use f32."
                yield f"{backend} {precision}", False, f"{why_not.rstrip('.')}. {fix}"
                break
            yield f"{backend} {precision}", True, ""
    yield "auto", True, _choice_of_auto()


def _choice_of_auto() -> str:
    from bbh.engine.runtime import best_backend, gpu_on_trial
    from bbh.store.machine import remembered_gain, trial_file

    choice, gpu = f"takes {best_backend('f32')}", gpu_on_trial()
    if gpu is None or (gain := remembered_gain(gpu, "f32")) is None:
        return choice
    found = f"ran at {gain:g} × the CPU's speed in" if gain else "failed"
    return (
        f"{choice}: {gpu} {found} its trial of a standard run. Other sizes have their own. "
        f"To time it again, delete {trial_file(gpu, 'f32')}"
    )


def _required(name: str, require: Callable[[], None], detail: str) -> Finding:
    try:
        require()
    except InputError as error:
        return name, False, str(error)
    return name, True, detail
