"""This installation in turns with another, through commands that every release has."""

import json
import statistics
import tempfile
import time
from functools import partial

from bbh.bench.timing import Trial, in_turns, output_of, ratio
from bbh.bench.whole_run import shortened
from bbh.survey.child import bbh_command

RIVAL_RUN = 24.0
ON_ONE_THREAD = "--backend=cpu", "--threads=1", "--quiet"


def measure_rival(trial: Trial) -> dict[str, float | None]:
    """Our speed over another installation's, on one thread, each with its own defaults."""
    if not trial.rival:
        return dict.fromkeys(("standard", "f32", "f64"))
    programs = {"ours": bbh_command(), "rival": [trial.rival]}

    def seconds(program: list[str], end: float) -> float:
        keys = [f"--set={key}={value}" for key, value in shortened(end).items()]
        with tempfile.TemporaryDirectory(prefix="bbh-bench-") as scratch:
            start = time.perf_counter()
            output_of([*program, "run", "I-FID", *ON_ONE_THREAD, *keys, f"--out={scratch}/run"])
            return time.perf_counter() - start

    def stepping(program: list[str]) -> float:
        return seconds(program, RIVAL_RUN) - seconds(program, 0.1)

    for program in programs.values():
        seconds(program, 0.1)  # which compiles
    runs = in_turns({name: partial(stepping, p) for name, p in programs.items()}, trial.rounds)
    words = "bench", "--only=uniform", "--rounds=1", "--backend=cpu", "--json"
    grids = [
        [json.loads(output_of([*program, *words]))["uniform"] for program in programs.values()]
        for _ in range(trial.rounds)
    ]
    return {"standard": ratio(runs, "rival", "ours")} | {
        name: statistics.median(ours[name] / rival[name] for ours, rival in grids)
        for name in ("f32", "f64")
    }
