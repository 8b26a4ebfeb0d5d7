"""The benchmark's parts in order, with their rows. Light, as `bbh --help` reads it."""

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
