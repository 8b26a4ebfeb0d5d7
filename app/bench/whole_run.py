"""What a user waits for beside the kernels: starting, output and Python. And a run's memory."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen

import psutil

from bbh.bench.timing import Trial
from bbh.engine.device import Device
from bbh.engine.driver import drive
from bbh.engine.events import Progress
from bbh.engine.runtime import Runtime
from bbh.scenes.errors import RunError
from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run
from bbh.survey.child import bbh_command

SHORT_RUN = 48.0
"""Long enough that what every run does once, such as its snapshots, weighs little."""
MEMORY_RUN = 3.0


def share_outside_kernels(runtime: Runtime) -> float:
    """Of a short I-FID at standard quality, whose maps and frames take their usual share of it."""
    usual = load_scene("I-FID")
    scale = SHORT_RUN / usual.time.end
    keys = {
        "time.end": SHORT_RUN,
        "output.map_orbits": scale * usual.output.map_orbits,
        "output.frame_orbits": scale * usual.output.frame_orbits,
    }
    marks = []
    with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
        scene = load_scene("I-FID", keys)
        run = create_run(scene, Path(scratch) / "run", runtime.backend, runtime.precision, None)
        for event in drive(run.path, threads=1):
            if isinstance(event, Progress):
                marks.append((time.perf_counter(), Device.busy_seconds))
    (start, busy_before), (end, busy) = marks[0], marks[-1]
    return 1 - (busy - busy_before) / (end - start)


def _run_command(runtime: Runtime, out: Path, quality: str, end: float) -> list[str]:
    where = "--backend", runtime.backend, "--precision", runtime.precision, "--threads", "1"
    what = "--quality", quality, "--set", f"time.end={end}", "--out", str(out)
    return bbh_command("run", "I-FID", *where, *what)


def _seconds_until(command: list[str], sign: str = "", **environment: str) -> float:
    """Until a line that starts with `sign`, or else until the command ends."""
    start = time.perf_counter()
    with Popen(command, env=os.environ | environment, stdout=PIPE, stderr=STDOUT) as child:
        lines = []
        for line in child.stdout or ():
            lines.append(line.decode(errors="replace"))
            if sign and lines[-1].startswith(sign):
                seconds = time.perf_counter() - start
                child.kill()
                return seconds
    if sign or child.returncode:
        raise RunError(f"A timed command failed:\n{''.join(lines[-5:])}")
    return time.perf_counter() - start


def measure_start(trial: Trial) -> dict[str, float]:
    """Seconds from the command to its end, or for a run to the end of its first step."""
    found = {
        name: statistics.median(_seconds_until(bbh_command(*words)) for _ in range(trial.rounds))
        for name, words in (("help", ["--help"]), ("show", ["show", "I-FID"]))
    }
    with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
        for name in ("cold", "warm"):
            command = _run_command(trial.runtime, Path(scratch) / name, "standard", 1.0)
            found[name] = _seconds_until(command, "running", BBH_CACHE_DIR=f"{scratch}/cache")
    return found


def measure_memory(trial: Trial) -> dict[str, float]:
    """The most megabytes resident in runs at paper quality, one ten times as long as the other."""
    found = {}
    with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
        for name, end in (("short", MEMORY_RUN / 10), ("long", MEMORY_RUN)):
            command = _run_command(trial.runtime, Path(scratch) / name, "paper", end)
            found[name] = _peak_bytes(command) / 1e6
    return found


def _peak_bytes(command: list[str]) -> int:
    peak = 0
    with psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL) as child:
        while child.poll() is None:
            peak = max(peak, child.memory_info().rss)
            time.sleep(0.02)
    if child.returncode:
        raise RunError(f"A measured run ended with status {child.returncode}. Try `bbh doctor`.")
    return peak
