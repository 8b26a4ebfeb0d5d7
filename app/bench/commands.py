"""`bbh` timed as a child process, through commands and files that every release has."""

import json
import math
import os
import shlex
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from subprocess import PIPE, Popen, TimeoutExpired
from tempfile import TemporaryDirectory
from timeit import timeit
from typing import Any

import numpy as np
import psutil

from bbh.bench.harness import PEER_CELL_STEPS, Bench, Rows, shortened
from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError, RunError
from bbh.scenes.loading import load_scene
from bbh.store.machine import cores
from bbh.survey.child import bbh_command

OURS = bbh_command()
VARIANTS = {
    "standard": "--quality=standard",
    "isothermal": "--set=gas.eos=isothermal",
    "viscous": "--quality=preview --set=gas.alpha=0.1",
    "small_sink": "--set=sink.radius=0.002 --set=time.end=0.1",
}
"""The rows of `--rival`: a JSON key, and the flags that are added to a short run of I-FID."""
PREVIEW, TENFOLD = 61.44, 140
"""Values of `mesh.cells_per_a`. In 3D the second has ten times the cells."""


def output_of(
    command: list[str],
    watch: Callable[[psutil.Process], None] = lambda _: None,
    interval: float | None = None,
    **environment: str,
) -> bytes:
    """`watch` is called with the running process after each `interval`, in seconds."""
    try:
        child = Popen(command, stdout=PIPE, stderr=PIPE, env=os.environ | environment)
    except OSError as error:
        raise InputError(f"{shlex.quote(command[0])} cannot be run: {error.strerror}.") from None
    with child, ExitStack() as stack:
        stack.callback(child.kill)
        while True:
            try:
                output, errors = child.communicate(timeout=interval)
                break
            except TimeoutExpired:
                with suppress(psutil.NoSuchProcess):
                    watch(psutil.Process(child.pid))
    if child.returncode:
        raise RunError(f"{shlex.join(command)} failed:\n{errors.decode(errors='replace')[-300:]}")
    return output


def as_flags(keys: Mapping[str, object]) -> str:
    return " ".join(f"--set={key}={str(value).lower()}" for key, value in keys.items())


def timed_run(
    bench: Bench, flags: str, program: list[str] = OURS, scene: str = "I-FID", **options: Any
) -> dict[str, Any]:
    """The last status of a run, with the `seconds` from the command to its end."""
    with TemporaryDirectory(prefix="bbh-bench-") as scratch:
        words = f"run {scene} --quiet --threads=1 --backend={bench.runtime.backend} {flags}".split()
        began = time.time()
        output_of([*program, *words, f"--out={scratch}/run"], **options)
        status = json.loads(Path(scratch, "run", "status.json").read_bytes())
    return status | {"seconds": status["updated"] - began}


def start(bench: Bench) -> Rows:
    def first_step() -> float:
        status = timed_run(bench, "--set=time.end=0.1", BBH_CACHE_DIR=cache)
        return status["seconds"] - status["wall_seconds"]

    with TemporaryDirectory(prefix="bbh-bench-") as cache:
        yield "cold", "From the command to the first step, cold cache (s)", first_step()
        yield "warm", "  warm cache (s)", bench.in_turns(first_step)
    for key, words in (("help", "--help"), ("show", "show I-FID")):
        command = partial(output_of, bbh_command(*words.split()))
        yield key, f"bbh {words} (s)", bench.in_turns(partial(timeit, command, number=1))


def _with_peak_memory(bench: Bench, flags: str) -> tuple[dict[str, Any], int]:
    def note_size(run: psutil.Process) -> None:
        sizes.append(run.memory_info().rss)

    sizes: list[int] = []
    return timed_run(bench, flags, watch=note_size, interval=0.02), max(sizes)


def memory(bench: Bench) -> Rows:
    def peak(end: float) -> float:
        return _with_peak_memory(bench, f"--quality=paper --set=time.end={end}")[1] / 1e6

    yield "short", "Peak memory at paper quality (MB)", peak(0.3)
    yield "long", "  in a run ten times as long (MB)", peak(3.0)


def regrid(bench: Bench) -> Rows:
    def orbits(eccentricity: float) -> float:
        keys = shortened(4 * math.tau) | {"binary.eccentricity": eccentricity}
        return float(timed_run(bench, as_flags(keys))["wall_seconds"])

    eccentric, circular = bench.in_turns(partial(orbits, 0.9), partial(orbits, 0))
    yield "eccentric", "The cost of e = 0.9 over that of e = 0", eccentric / circular


def three_dimensions(bench: Bench) -> Rows:
    def run(cells_per_a: float, end: float, threads: int = 1) -> tuple[float, float, int]:
        """The time of a cell-step, the peak memory and the number of cells."""
        keys = {"mesh.dimensions": 3, "mesh.cells_per_a": cells_per_a}
        flags = f"{as_flags(keys | shortened(end))} --threads={threads}"
        status, peak = _with_peak_memory(bench, flags)
        cells = build_setup(load_scene("I-FID", keys)).mesh.cells
        return status["wall_seconds"] / status["counts"]["cell_steps"], peak, cells

    run(PREVIEW, 0.01)  # which compiles the kernels
    cases = (PREVIEW, 16, 1), (PREVIEW, 16, min(2, cores())), (TENFOLD, 1, 1)
    rounds = np.array([[run(*case) for case in cases] for _ in range(bench.rounds)])
    one, two, large = np.moveaxis(rounds, 0, -1)
    yield "rate", "A 3D preview of I-FID (cell-steps/s)", 1 / one[0]
    yield "memory", "  peak memory (MB)", one[1] / 1e6
    yield "two_threads", "  speed-up on two threads", one[0] / two[0]
    yield "cells", "A finer 3D mesh over the preview: cells", large[2] / one[2]
    yield "step_time", "  time for a cell-step", large[0] / one[0]
    yield "cell_memory", "  memory for a cell", large[1] / large[2] / (one[1] / one[2])
    yield "added_bytes", "  bytes for each added cell", (large[1] - one[1]) / (large[2] - one[2])


def whole(bench: Bench) -> Rows:
    rates, pauses = [], []

    def run_peer(child: psutil.Process) -> None:
        child.suspend()
        pauses.append(timeit(lambda: rates.append(bench.peer_rate()), number=1))
        child.resume()

    flags = f"--quality=paper --threads={min(2, cores())}"
    timed_run(bench, f"{flags} --set=time.end=0.1")  # which compiles the kernels
    status = timed_run(bench, flags, watch=run_peer, interval=45.0)
    seconds, peer = status["seconds"] - sum(pauses), np.array(rates or [bench.peer_rate()])
    yield "seconds", "A whole I-FID at paper quality on two threads (s)", seconds
    yield "cell_steps", "  cell-steps", status["counts"]["cell_steps"]
    yield "peer", "  the peer meanwhile (cell-steps/s)", peer
    yield "sooner_than_peer", "  speed-up over the peer", PEER_CELL_STEPS / peer / seconds


def converge(bench: Bench) -> Rows:
    """The run at paper quality takes its turn amid five series. All must converge."""
    flags = f"--threads={min(2, cores())}"

    def series(seed: int) -> tuple[float, float, float]:
        words = f"converge I-FID --json --backend={bench.runtime.backend} {flags}".split()
        with TemporaryDirectory(prefix="bbh-bench-") as scratch:
            began, own = time.time(), [f"--set=numerics.seed={seed}", f"--out={scratch}/series"]
            l0 = json.loads(output_of([*OURS, *words, *own]))["l0"]
        return time.time() - began, l0["value"], l0["error"]

    timed_run(bench, "--set=time.end=0.1")  # which compiles the kernels
    found = [series(1), series(2)]
    paper = timed_run(bench, f"--quality=paper {flags}")["seconds"]
    seconds, l0, error = np.transpose([*found, *map(series, (3, 4, 5))])
    yield "seconds", "bbh converge I-FID on two threads, for five seeds (s)", seconds
    yield "over_paper", "  over that of a run at paper quality", seconds / paper
    yield "slowest_over_paper", "    for the slowest seed", seconds.max() / paper
    yield "scatter", "  scatter of ℓ0 over its error", l0.std(ddof=1) / error.mean()


def rival(bench: Bench) -> Rows:
    def run_speed(flags: str, program: list[str]) -> float:
        keys = as_flags(shortened(24.0))
        return 1 / timed_run(bench, f"--backend=cpu {keys} {flags}", program)["wall_seconds"]

    def uniform_rate(precision: str, program: list[str]) -> float:
        words = "bench", "--only=uniform", "--rounds=1", "--backend=cpu", "--json"
        return json.loads(output_of([*program, *words]))["uniform"][precision]

    rows = [(key, f"I-FID {flags}", partial(run_speed, flags)) for key, flags in VARIANTS.items()]
    rows += [(key, f"uniform grid, {key}", partial(uniform_rate, key)) for key in ("f32", "f64")]
    for key, label, meter in rows:
        meters = partial(meter, OURS), partial(meter, [bench.rival or ""])
        ours, theirs = bench.in_turns(*meters) if bench.rival else (np.nan, np.nan)
        yield key, f"Speed-up over the rival: {label}", ours / theirs
