"""All of the benchmark's parts in order, and its table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import cache, partial
from typing import Any

from bbh.bench import binary, whole_run
from bbh.bench.timing import peer_rate
from bbh.bench.uniform import measure_uniform
from bbh.engine.runtime import Runtime
from bbh.viewer.speed import frames_per_second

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


def measure(
    runtime: Runtime, parts: Sequence[str], peer_command: str | None, rounds: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    peer = partial(peer_rate, peer_command) if peer_command else None
    if peer:
        peer()  # a mistyped command should fail at once
    flow = cache(partial(binary.developed_flow, runtime))

    def phases() -> dict[str, float]:
        shares = binary.kernel_shares(binary.refined(flow(), "standard", runtime), rounds)
        inside = 1 - whole_run.share_outside_kernels(runtime)
        del shares["launch"]  # which is Taichi's Python
        shares = {name: share * inside for name, share in shares.items()}
        return shares | {"output_and_python": 1 - sum(shares.values())}

    def viewer() -> dict[str, float]:
        shown = binary.refined(flow(), "standard", runtime)
        return {"frames_per_second": frames_per_second(shown.patches(), shown.setup, shown.time)}

    meters: dict[str, Callable[[], dict[str, Any]]] = {
        "uniform": lambda: measure_uniform(runtime, peer, rounds),
        "paper": lambda: binary.measure_paper_run(flow(), runtime, peer, rounds),
        "phases": phases,
        "memory": lambda: whole_run.measure_memory(runtime),
        "start": lambda: whole_run.measure_starts(runtime, rounds),
        "viewer": viewer,
    }
    yield "runtime", asdict(runtime)
    for part in ROWS:
        if part in parts:
            yield part, meters[part]()


def lines(part: str, found: dict[str, Any]) -> Iterator[str]:
    for name, (label, form) in ROWS.get(part, {}).items():
        if found.get(name) is not None:
            yield f"{label:<48} {form.format(found[name])}"
