"""Timing on a machine that others use too: rivals take turns, and medians are compared."""

import re
import shlex
import statistics
import subprocess
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bbh.engine.runtime import Runtime
from bbh.scenes.errors import InputError, RunError

Meter = Callable[[], float]
Rounds = dict[str, list[float]]

ROUND_SECONDS = 0.7
PEER_CELL_STEPS = 8.8e11
"""I-FID to t = 500 on the paper's mesh: 491,520 cells, all at a step near 2.8e-4."""
PEER_RATE = re.compile(r"zone-cycles/cpu_second\s*=\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)")


class Trial(NamedTuple):
    runtime: Runtime
    peer: Meter | None
    rounds: int
    rival: str | None = None
    """Another installation's `bbh`."""


def rate(work: Meter, seconds: float = ROUND_SECONDS) -> float:
    """Repeats `work`, which returns how much it did; the result is per second of wall time."""
    start, done = time.perf_counter(), 0.0
    while (elapsed := time.perf_counter() - start) < seconds:
        done += work()
    return done / elapsed


def in_turns(meters: Mapping[str, Meter | None], rounds: int) -> Rounds:
    found: Rounds = {name: [] for name, meter in meters.items() if meter}
    for _ in range(rounds):
        for name, meter in meters.items():
            if meter:
                found[name].append(meter())
    return found


def ratio(rounds: Rounds, above: str, below: str) -> float | None:
    """The median over the rounds; None if one of the two did not take part."""
    if above not in rounds or below not in rounds:
        return None
    return statistics.median(a / b for a, b in zip(rounds[above], rounds[below], strict=True))


def output_of(command: list[str]) -> str:
    try:
        child = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise InputError(f"{shlex.quote(command[0])} cannot be run: {error.strerror}.") from None
    if child.returncode:
        raise RunError(f"{shlex.join(command)} failed:\n{child.stderr.strip()[-300:]}")
    return child.stdout


def peer_rate(command: str) -> float:
    """The user's own command, run by the shell as typed."""
    child = subprocess.run(command, shell=True, capture_output=True, text=True, errors="replace")
    found = PEER_RATE.findall(child.stdout + child.stderr)
    if child.returncode or not found or float(found[-1]) <= 0:
        last_words = (child.stderr.strip() or child.stdout.strip())[-300:]
        raise InputError(
            f"--peer {shlex.quote(command)} must succeed and print `zone-cycles/cpu_second = X`. "
            f"It ended with status {child.returncode}. {last_words}".strip()
        )
    return float(found[-1])
