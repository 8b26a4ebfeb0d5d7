"""`bbh validate`, `bench` and `doctor`: whether this machine is right, fast and fit for use."""

import os
import platform
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from enum import StrEnum
from functools import partial
from typing import Annotated

import typer

from bbh.cli.options import AsJson, Backend, Precision
from bbh.cli.terminal import FAILED, note, print_json, say
from bbh.scenes.errors import InputError

Finding = tuple[str, bool, str]
"""What was tried, whether it works, and a detail or the mend."""
_GPU_MENDS = {
    "cuda": "It needs an NVIDIA GPU and its driver.",
    "vulkan": "It needs a Vulkan driver and libvulkan1.",
    "metal": "It needs a Mac with Apple silicon.",
}

RATE, TIMES, SHARE = "{:.3g} cell-steps/s", "{:.3g} ×", "{:.0%}"
SECONDS, MEGABYTES, COUNT = "{:.3g} s", "{:.0f} MB", "{:.0f}"

ROWS = {
    "uniform": {
        "f32": ("Uniform 128², PLM and HLLC, f32", RATE),
        "f64": ("  f64", RATE),
        "peer": ("  the peer", RATE),
        "f32_over_peer": ("  f32 over the peer", TIMES),
        "f64_over_peer": ("  f64 over the peer", TIMES),
        "large_over_small": ("  1024² over 128²", SHARE),
        "packed_over_1_lane": ("  packs over one lane", TIMES),
        "arithmetic_limit": ("  the core's limit in f32", "{:.3g} operations/s"),
    },
    "paper": {
        "seconds": ("I-FID at paper quality to t = 500, projected", "{:.0f} s"),
        "cell_steps": ("  work", "{:.2g} cell-steps"),
        "rate": ("  rate", RATE),
        "sooner_than_peer": ("  sooner than the peer on the paper's mesh", TIMES),
        "gpu_launches_per_finest_step": ("  GPU launches per finest step", "{:.1f}"),
    },
    "threads": {
        "preview": ("Two threads over one: preview", TIMES),
        "standard": ("  standard", TIMES),
        "paper": ("  paper quality", TIMES),
        "taken_cores": ("  the same with every core taken", TIMES),
        "too_many": ("  four threads for each core", TIMES),
        **{f"model_{n}": (f"  {n} cores, by the model", TIMES) for n in (2, 4, 8, 16)},
    },
    "phases": {
        "hydrodynamics": ("I-FID at standard quality: hydrodynamics", SHARE),
        "ghost_cells": ("  ghost cells", SHARE),
        "restriction": ("  restriction and flux correction", SHARE),
        "shifts_and_damping": ("  patch shifts, copies and damping", SHARE),
        "sinks_and_rings": ("  sinks and rings", SHARE),
        "output_and_python": ("  maps, output and Python", SHARE),
    },
    "memory": {
        "short": ("Memory at paper quality", MEGABYTES),
        "long": ("  in a run ten times as long", MEGABYTES),
    },
    "start": {
        "warm": ("Start to first step, warm cache", SECONDS),
        "cold": ("  cold cache", SECONDS),
        "help": ("bbh --help", SECONDS),
        "show": ("bbh show", SECONDS),
    },
    "viewer": {"frames_per_second": ("Pictures at 960 × 720 with streamlines", "{:.0f} a second")},
    "atlas": {
        "load": ("Loading the atlas", SECONDS),
        "look_ups": ("  a million look-ups", SECONDS),
        "step": ("  a step of 10⁵ binaries", SECONDS),
    },
    "gpu": {
        "calls": ("Calls from Python in a GPU's root step", COUNT),
        "device_tasks": ("  tasks on the device", COUNT),
        "batch_calls": ("  calls for eight unlike scenes", COUNT),
        "batch_device_tasks": ("  their tasks on the device", COUNT),
    },
    "rival": {
        "standard": ("Over the rival: I-FID at standard quality", TIMES),
        "f32": ("  the uniform grid in f32", TIMES),
        "f64": ("  in f64", TIMES),
    },
    "whole": {
        "seconds": ("I-FID at paper quality, whole, on two threads", "{:.0f} s"),
        "cell_steps": ("  work", "{:.2g} cell-steps"),
        "peer": ("  the peer meanwhile", RATE),
        "sooner_than_peer": ("  sooner than the peer on the paper's mesh", TIMES),
    },
}
"""The benchmark's parts in order. Each is measured by the function `measure_<part>`."""
Part = StrEnum("Part", list(ROWS))  # type: ignore[misc]


def validate(backend: Backend = None, precision: Precision = None, as_json: AsJson = False) -> None:
    """Run the analytic checks, and print each error beside its tolerance."""
    from bbh.checks.rig import Rig
    from bbh.checks.suite import CHECKS
    from bbh.engine.runtime import choose_runtime

    runtime = choose_runtime(backend or "auto", precision or "f32", threads=1)
    rig, results = Rig(runtime), []
    note(
        f"{len(CHECKS)} checks on {runtime.backend}, {runtime.lanes} × {runtime.precision}. "
        "The first time, several sets of kernels have to compile."
    )
    if not as_json:
        say(f"{'check':<50} {'error':>8} {'tolerance':>10}")
    for check in CHECKS:
        error, tolerance = float(check.measure(rig)), check.tolerance(rig)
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
    only: Annotated[
        list[Part] | None,
        typer.Option(
            case_sensitive=False,
            help="Measure only this part; may be repeated.",
        ),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Turns to take medians over.")] = 3,
    backend: Backend = None,
    as_json: AsJson = False,
) -> None:
    """Measure throughput, start-up and memory. Leave the machine idle meanwhile."""
    from bbh.bench import atlas, binary, gpu, threads, timing, uniform, whole_run
    from bbh.bench import rival as rivalry
    from bbh.engine.runtime import choose_runtime

    runtime = choose_runtime(backend or "auto", threads=1)
    note(f"Measuring on {runtime.backend}, {runtime.lanes} × f32. All parts take ten minutes.")
    trial = timing.Trial(runtime, partial(timing.peer_rate, peer) if peer else None, rounds, rival)
    if trial.peer:
        trial.peer()  # a mistyped command should fail at once
    if rival:
        timing.output_of([rival, "--help"])
    modules = uniform, binary, threads, whole_run, rivalry, atlas, gpu
    functions = {name: item for module in modules for name, item in vars(module).items()}
    parts = {*map(str, only)} if only else {*ROWS} - {"whole"}
    document = {"runtime": asdict(runtime)}
    for part in (part for part in ROWS if part in parts):
        found = document[part] = functions[f"measure_{part}"](trial)
        for name, (label, form) in ROWS[part].items():
            if found.get(name) is not None:
                (note if as_json else say)(f"{label:<48} {form.format(found[name])}")
    if "paper" in parts and as_json:  # where these two have always stood
        gains = document.get("threads") or threads.at_paper_quality(trial)
        document["paper"]["two_threads"] = gains["paper"]
        document["paper"]["two_threads_on_taken_cores"] = gains["taken_cores"]
    if as_json:
        print_json(document)


def doctor(as_json: AsJson = False) -> None:
    """Say what works on this machine, and how to mend the rest."""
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
        mend = "so every run compiles afresh. Set BBH_CACHE_DIR to a folder of yours."
        yield "cache", False, f"{cache} is not writable, {mend}"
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
                mend = _GPU_MENDS.get(backend, "") if precision == "f32" else "Use f32."
                yield f"{backend} {precision}", False, f"{why_not.rstrip('.')}. {mend}"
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
    return f"{choice}: {gpu} {found} its trial. To time it again, delete {trial_file(gpu, 'f32')}"


def _required(name: str, require: Callable[[], None], detail: str) -> Finding:
    try:
        require()
    except InputError as error:
        return name, False, str(error)
    return name, True, detail
