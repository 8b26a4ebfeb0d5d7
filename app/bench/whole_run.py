"""What a user waits for beside the kernels: starting, output and Python. And a run's memory."""

import os
import statistics
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen

import psutil

from bbh.bench.timing import PEER_CELL_STEPS, Trial
from bbh.engine.device import Device
from bbh.engine.driver import drive
from bbh.engine.events import Progress
from bbh.engine.runtime import Runtime
from bbh.scenes.errors import RunError
from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run
from bbh.store.machine import cores
from bbh.store.status import read_status
from bbh.survey.child import bbh_command

SHORT_RUN = 48.0
"""Long enough that what every run does once, such as its snapshots, weighs little."""
MEMORY_RUN = 3.0
PEER_INTERVAL = 45.0
"""Seconds of a whole run between the peer's turns."""


def shortened(end: float) -> dict[str, float]:
    """Keys for a short I-FID, whose maps and frames take their usual share of it."""
    usual = load_scene("I-FID")
    scale = end / usual.time.end
    return {
        "time.end": end,
        "output.map_orbits": scale * usual.output.map_orbits,
        "output.frame_orbits": scale * usual.output.frame_orbits,
    }


def share_outside_kernels(runtime: Runtime) -> float:
    """Of a short I-FID at standard quality."""
    marks = []
    with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
        scene = load_scene("I-FID", shortened(SHORT_RUN))
        run = create_run(scene, Path(scratch) / "run", runtime.backend, runtime.precision, None)
        for event in drive(run.path, threads=1):
            if isinstance(event, Progress):
                marks.append((time.perf_counter(), Device.busy_seconds))
    (start, busy_before), (end, busy) = marks[0], marks[-1]
    return 1 - (busy - busy_before) / (end - start)


def _run_command(
    runtime: Runtime, out: Path, quality: str, end: float | None, threads: int = 1
) -> list[str]:
    where = (
        f"--backend={runtime.backend}",
        f"--precision={runtime.precision}",
        f"--threads={threads}",
    )
    until = [f"--set=time.end={end}"] if end else []
    return bbh_command("run", "I-FID", *where, f"--quality={quality}", *until, f"--out={out}")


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
        commands = (
            _run_command(trial.runtime, Path(scratch, str(k)), "standard", 1.0)
            for k in range(1 + trial.rounds)
        )
        cache = f"{scratch}/cache"
        cold, *warm = (_seconds_until(each, "running", BBH_CACHE_DIR=cache) for each in commands)
    return found | {"cold": cold, "warm": statistics.median(warm)}


def measure_whole(trial: Trial) -> dict[str, float | None]:
    """I-FID at paper quality from the command to its end. The peer runs while it is held."""
    runtime, threads = trial.runtime, min(2, cores())
    rates, held = [], 0.0
    with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
        _seconds_until(_run_command(runtime, Path(scratch, "cache"), "paper", 0.1, threads))
        command = _run_command(runtime, Path(scratch, "run"), "paper", None, threads)
        start = time.perf_counter()
        with psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL) as child:
            try:
                while not _ends_within(child, PEER_INTERVAL):
                    if trial.peer:
                        pause = time.perf_counter()
                        child.suspend()
                        rates.append(trial.peer())
                        child.resume()
                        held += time.perf_counter() - pause
            finally:
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        seconds = time.perf_counter() - start - held
        status = read_status(Path(scratch, "run"))
    if status.state != "finished":
        raise RunError(f"The timed run is {status.state}. {status.reason}".strip())
    peer = statistics.median(rates) if rates else None
    return {
        "seconds": seconds,
        "cell_steps": status.counts["cell_steps"],
        "peer": peer,
        "sooner_than_peer": peer and PEER_CELL_STEPS / peer / seconds,
    }


def _ends_within(child: psutil.Popen, seconds: float) -> bool:
    try:
        child.wait(seconds)
    except psutil.TimeoutExpired:
        return False
    return True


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
