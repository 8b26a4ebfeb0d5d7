"""The benchmark's parts in order, with their rows. Light, as `bbh --help` reads it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bbh.engine.runtime import Runtime

RATE, TIMES, SHARE = "{:.3g} cell-steps/s", "{:.3g} ×", "{:.0%}"
SECONDS, MEGABYTES = "{:.3g} s", "{:.0f} MB"

ROWS = {
    "uniform": {
        "f32": ("Uniform 128², PLM and HLLC, f32", RATE),
        "f64": ("  f64", RATE),
        "peer": ("  the peer", RATE),
        "f32_over_peer": ("  f32 over the peer", TIMES),
        "f64_over_peer": ("  f64 over the peer", TIMES),
        "large_over_small": ("  1024² over 128²", SHARE),
        "packed_over_1_lane": ("  packs over one lane", TIMES),
    },
    "paper": {
        "seconds": ("I-FID at paper quality to t = 500, projected", "{:.0f} s"),
        "cell_steps": ("  work", "{:.2g} cell-steps"),
        "rate": ("  rate", RATE),
        "sooner_than_peer": ("  sooner than the peer on the paper's mesh", TIMES),
        "two_threads": ("  two threads over one", TIMES),
        "two_threads_on_taken_cores": ("  the same with every core taken", TIMES),
        "gpu_launches_per_finest_step": ("  GPU launches per finest step", "{:.1f}"),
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
}
"""Each part is measured by the function `measure_<part>`, from a `Trial`."""


def measure(
    runtime: "Runtime", parts: Sequence[str], peer_command: str | None, rounds: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    from bbh.bench import binary, timing, uniform, whole_run

    peer = partial(timing.peer_rate, peer_command) if peer_command else None
    if peer:
        peer()  # a mistyped command should fail at once
    functions = vars(uniform) | vars(binary) | vars(whole_run)
    yield "runtime", asdict(runtime)
    for part in ROWS:
        if part in parts:
            yield part, functions[f"measure_{part}"](timing.Trial(runtime, peer, rounds))


def lines(part: str, found: dict[str, Any]) -> Iterator[str]:
    for name, (label, form) in ROWS.get(part, {}).items():
        if found.get(name) is not None:
            yield f"{label:<48} {form.format(found[name])}"
