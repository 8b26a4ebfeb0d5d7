"""`make check-gpu`: every scheme on this machine's GPU against the CPU, and then the benchmark."""

import argparse
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil

from bbh.checks.back_ends import TOLERANCES, differences, outcome
from bbh.engine.runtime import BACKENDS, choose_runtime, probe, trial_setup
from bbh.engine.trial import gain
from bbh.scenes.keys import Value
from bbh.store.machine import cores, lacks_gpu
from bbh.survey.child import bbh_command

OPTIONS: dict[str, dict[str, Value]] = {
    "split": {"numerics.integrator": "split"},
    "vl2": {"numerics.integrator": "vl2"},
    **{name: {"numerics.reconstruction": name} for name in ("ppm", "plm")},
    **{name: {"numerics.riemann": name} for name in ("hllc", "hlle", "roe")},
    "isothermal": {"gas.eos": "isothermal"},
    "viscous": {"gas.viscosity": 0.1},
    "cooling": {"gas.cooling_time": 1.0},
    **{name: {"sink.kind": name} for name in ("gradual", "torque-free")},
    "f64": {},
    "3D": {"mesh.dimensions": 3, "mesh.box": 5, "mesh.height": 1.5},
}
CASES = (
    "split ppm hllc",
    "split ppm hlle viscous",
    "split plm hllc isothermal viscous torque-free",
    "split plm hlle cooling gradual",
    "vl2 ppm hllc isothermal",
    "vl2 ppm hlle cooling",
    "vl2 ppm roe",
    "vl2 plm hllc",
    "vl2 plm hlle isothermal viscous",
    "vl2 plm roe isothermal gradual",
    "split ppm hllc f64",
    "split ppm hllc 3D",
)
"""Each takes two compilations, so the kinds of gas and of sink are shared out among the schemes."""
CASE_SECONDS, CASE_BYTES = 540, 2e9


def find_gpu() -> tuple[str | None, list[str]]:
    """The first back end that works, and what is wrong with those before it."""
    reasons: list[str] = []
    for backend in ("cuda", "metal", "vulkan"):
        is_software = backend == "vulkan" and lacks_gpu()
        if not (reason := "it could only be software" if is_software else probe(backend, "f32")):
            return backend, reasons
        reasons.append(f"{backend}: {reason}")
    return None, reasons


def keys_of(case: str) -> dict[str, Value]:
    return {key: value for word in case.split() for key, value in OPTIONS[word].items()}


def _precision(case: str) -> str:
    return "f64" if "f64" in case.split() else "f32"


def largest_difference(backend: str, case: str) -> tuple[str, float]:
    """And the quantity that has it. NaN counts as the largest."""
    runtimes = (choose_runtime(on, _precision(case), threads=1) for on in (backend, "cpu"))
    found = differences(*(outcome(keys_of(case), runtime) for runtime in runtimes))
    return [*found.items()][np.argmax([*found.values()])]


def _verdict(backend: str, case: str) -> tuple[bool, str]:
    """From a child, as a process holds one build at a time and a driver may crash."""
    if reason := probe(backend, _precision(case)):
        return _precision(case) == "f64", f"not run: {reason}"
    command = [
        sys.executable,
        "-P",
        "-m",
        "bbh.bench.gpu_check",
        f"--backend={backend}",
        f"--case={case}",
    ]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=CASE_SECONDS)
    except subprocess.TimeoutExpired:
        return False, f"FAILED: no answer within {CASE_SECONDS} s"
    if child.returncode:
        return False, f"FAILED with status {child.returncode}: {child.stderr.strip()[-300:]}"
    name, difference = json.loads(child.stdout.splitlines()[-1])
    agrees = difference <= TOLERANCES[_precision(case)]
    return agrees, f"{difference:8.1e}  {'ok' if agrees else f'FAILED in {name}'}"


def compare(backend: str) -> bool:
    jobs = max(min(cores(), int(psutil.virtual_memory().available / CASE_BYTES)), 1)
    print(f"The largest difference between {backend} and the CPU, {jobs} at a time:", flush=True)
    all_agree = True
    with ThreadPoolExecutor(jobs) as pool:
        verdicts = pool.map(partial(_verdict, backend), CASES)
        for case, (agrees, text) in zip(CASES, verdicts, strict=True):
            print(f"{case:<48} {text}", flush=True)
            all_agree &= agrees
    return all_agree


def benchmark(backend: str) -> bool:
    for size, quality in enumerate(("preview", "standard", "paper"), -1):
        label = f"I-FID, {quality} quality: speed-up over the CPU"
        print(f"{label:<56} {gain(backend, 'f32', trial_setup(size)):.3g}", flush=True)
    words = "bench", f"--backend={backend}", "--only=paper", "--only=gpu", "--rounds=1"
    return subprocess.run(bbh_command(*words)).returncode == 0


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=BACKENDS[1:], help="even if it is software")
    parser.add_argument("--case", choices=CASES, metavar="CASE", help="compare only this, as JSON")
    options, began = parser.parse_args(arguments), time.monotonic()
    backend, reasons = (options.backend, []) if options.backend else find_gpu()
    if backend and (reason := probe(backend, "f32")):
        backend, reasons = None, [f"{backend}: {reason}"]
    if not backend:
        print("No GPU was found, so nothing was checked.", *reasons, sep="\n  ", file=sys.stderr)
        return 2
    if options.case:
        print(json.dumps(largest_difference(backend, options.case)))
        return 0
    if not compare(backend):
        print(f"Do not trust {backend} on this machine.", file=sys.stderr)
        return 1
    is_timed = benchmark(backend)
    print(f"Every scheme agrees with the CPU. This took {time.monotonic() - began:.0f} s.")
    return 0 if is_timed else 1


if __name__ == "__main__":
    sys.exit(main())
