"""How quick `bbh-tui` is, as a process on a 200 × 50 terminal: `python -m tui.benchmark` in tests/.

It takes about two minutes, and 1 GB each of memory and of temporary files.
"""

import os
import re
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from commands import ONE_CORE, start, wait_until
from stored import made_up_flow
from synthetic_runs import synthetic_run
from synthetic_series import circular_series
from tui.terminal import FRAME_END, ROWS, Terminal

from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run
from bbh.store.layout import is_run
from bbh.store.status import Status, read_status, write_status
from bbh.store.writer import RunWriter

RUNS, SERIES_ROWS, SAMPLE_SECONDS = 200, 1_000_000, 10
DOWN, UP = "\x1b[B", "\x1b[A"

# Each key, with what its answer brings onto the screen.
LIST_KEYS = [(DOWN, "› run-001"), (DOWN, "› run-002"), (UP, "› run-001"), (UP, "› long")]
WATCH_KEYS = [
    ("w", "━ mean"),
    ("w", "▒ range"),
    ("g", "Power Ė"),
    ("g", "Spectrum of"),
    ("g", "Accretion rate"),
    *(("z", f"±{radius} a_b") for radius in ("1", "0.35", "12.5", "3")),
]
FORM_KEYS = [
    (DOWN, "paper.s resolution"),
    (DOWN, "takes CUDA"),
    (UP, "paper.s resolution"),
    (UP, "Enter picks"),
]
PAGE_KEYS = [("?", "On this page"), ("?", "Torque")]


def main() -> None:
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory(prefix="bbh-tui-") as scratch:
        os.environ["BBH_QUEUE_DIR"] = f"{scratch}/queue"
        many = Path(scratch, "many")
        first = synthetic_run(many / "run-001")
        for number in range(2, RUNS):
            shutil.copytree(first, many / f"run-{number:03d}", copy_function=os.link)
        first_screen("no runs", Path(scratch, "empty"), "Run I-FID")
        with growing_run(many / "long"):
            first_screen(f"{RUNS} runs", many, "run-001")
            under_load(many)
        real_run(Path(scratch, "real"))


def first_screen(case: str, folder: Path, sign: str) -> None:
    folder.mkdir(exist_ok=True)
    samples = []
    for _ in range(3):
        began = time.monotonic()
        with Terminal(folder) as terminal:
            terminal.wait_for(sign)
            samples.append((time.monotonic() - began, terminal.cpu_seconds))
    report(f"first screen, {case}", samples)


def under_load(folder: Path) -> None:
    with Terminal(folder) as terminal:
        terminal.wait_for("run-001")
        terminal.mark_frames()
        report(f"keys in the list, as it analyses {RUNS} runs", answers(terminal, LIST_KEYS * 5))
        began = time.monotonic()
        report("opening the run's page", answers(terminal, [("\r", "Whole run")]))
        terminal.wait_for("move window")
        print(f"reading and averaging {SERIES_ROWS:,} rows: {time.monotonic() - began:.1f} s")
        terminal.idle(2)
        report(f"keys with {SERIES_ROWS:,} rows", answers(terminal, WATCH_KEYS * 3))
        report("opening and closing the help", answers(terminal, PAGE_KEYS * 3))
        streaming(f"{SERIES_ROWS:,} rows", terminal)
        report("opening the form", answers(terminal, [("c", "precision")]))
        terminal.idle(3)
        report("keys in the form", answers(terminal, FORM_KEYS * 3))


def real_run(folder: Path) -> None:
    with start("run", "I-FID", "--quality=preview", "--out", folder, "--quiet", *ONE_CORE) as run:
        try:
            wait_until(lambda: is_run(folder) and read_status(folder).time > 10)
            with Terminal(folder) as terminal:
                terminal.wait_for("move window")
                terminal.mark_frames()
                terminal.idle(1)
                streaming("I-FID at preview quality", terminal)
        finally:
            run.terminate()


def answers(terminal: Terminal, keys: Sequence[tuple[str, str]]) -> list[tuple[float, float]]:
    samples = []
    for key, sign in keys:
        terminal.idle(0.23)  # out of step with the polls
        began, cpu_before = time.monotonic(), terminal.cpu_seconds
        terminal.type(key)
        terminal.wait_for(sign, 30)
        samples.append((time.monotonic() - began, terminal.cpu_seconds - cpu_before))
    return samples


def streaming(case: str, terminal: Terminal) -> None:
    """The last orbits scroll, so every update shows. A repaint of the upper plot counts as one."""
    terminal.type("w")
    terminal.idle(1)
    terminal.type("")
    cpu_before = terminal.cpu_seconds
    terminal.idle(SAMPLE_SECONDS)
    share = (terminal.cpu_seconds - cpu_before) / SAMPLE_SECONDS
    rows_with_dots = re.compile(r"\x1b\[(\d+);\d+H[^H]*?[⠁-⣿]")
    repaints = sum(
        any(int(row) < ROWS // 2 for row in rows_with_dots.findall(frame))
        for frame in terminal.output.split(FRAME_END)
    )
    print(f"watching {case}: {repaints / SAMPLE_SECONDS:.1f} plots a second, {share:.1%} of a core")


def report(what: str, samples: Sequence[tuple[float, float]]) -> None:
    wall, cpu = (
        f"{1e3 * statistics.median(seconds):.0f} ms (at most {1e3 * max(seconds):.0f})"
        for seconds in zip(*samples, strict=True)
    )
    print(f"{what}: {wall}; CPU time {cpu}", flush=True)


@contextmanager
def growing_run(folder: Path) -> Iterator[None]:
    """Made-up rows, to which a thread adds five times a second, as a solver does."""
    scene = load_scene("I-FID", {"time.end": 60_000}, "preview")
    run = create_run(scene, folder)
    writer = RunWriter(folder, run.description, 0)
    writer.roll_back(0.0)
    span = 500
    series = circular_series(run.scene, end=span, rows=10_000)
    block = np.zeros(len(series["t"]), run.description.row_type)
    for name, values in series.items():
        block[name] = values

    def append(count: int) -> float:
        for number in range(writer.series.rows, writer.series.rows + count):
            lap, index = divmod(number, len(block))
            row = block[index].copy()
            row["t"] += lap * span
            writer.series.append(row)
        return float(row["t"])

    def grow() -> None:
        while not has_ended.wait(0.2):
            now = append(10)
            writer.refresh_live(made_up_flow(run.setup.mesh, now))
            write_status(folder, Status("running", scene.name, now, scene.time.end))

    append(SERIES_ROWS)
    has_ended, grower = threading.Event(), threading.Thread(target=grow)
    grower.start()
    try:
        yield
    finally:
        has_ended.set()
        grower.join()


if __name__ == "__main__":
    main()
