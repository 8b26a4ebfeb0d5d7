"""Run folders of live bodies, with frames, made without the solver."""

from dataclasses import replace

import numpy as np
from known_flows import known_moment
from synthetic_encounters import synthetic_encounter

from bbh.scenes.paths import Paths
from bbh.scenes.setup import BodyStates
from bbh.store.contents import Instant
from bbh.store.folder import RunFolder
from bbh.store.frames import write_frame, write_live
from bbh.store.outputs import frame_path, snapshot_path
from bbh.store.snapshots import write_snapshot

CAPTURE = {"time.end": 4.5, "encounter.impact": 1.1}
DRAG = 2.0


def recorded_instant(run, row):
    """Gas with a peak on the first body, on fewer patches as time goes on."""
    paths = Paths.of(run.series)
    bodies = BodyStates(*(column[row] for column in paths.bodies))
    x1, y1 = bodies.position[0]

    def flow(x, y):
        return 1 + 9 * np.exp(-((x - x1) ** 2 + (y - y1) ** 2) / 0.2), 0, -x, 1

    patches = known_moment(replace(run.setup, live=None), flow).patches
    return Instant(float(paths.t[row]), patches if row < 50 else patches[:2], bodies)


def live_run(folder, keys=CAPTURE, drag=DRAG, ending="", name="encounter"):
    """By default a capture, with a frame for every 25th row."""
    run = RunFolder(synthetic_encounter(folder, keys, drag, ending, name))
    count = len(run.series["t"])
    for directory in ("frames", "snapshots"):
        (folder / directory).mkdir(exist_ok=True)
    for row in range((count - 1) % 25, count, 25):
        now = recorded_instant(run, row)
        write_frame(frame_path(folder, now.time), now, run.provenance)
    write_snapshot(
        snapshot_path(folder, now.time, "final"), now, "final", run.setup, run.provenance
    )
    write_live(folder, now, np.zeros(0, run.description.row_type), count, run.provenance)
    return run
