"""More frames for a movie, from a copy of a run that goes on from its last checkpoint."""

import math
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from bbh.engine.driver import drive
from bbh.engine.events import Event
from bbh.scenes.errors import InputError
from bbh.scenes.loading import resumed_scene
from bbh.scenes.timetable import orbit_time
from bbh.store.checkpoints import newest_checkpoint
from bbh.store.creation import branch_run
from bbh.store.description import read_description

FRAMES_PER_ORBIT = 96
"""For a run that kept none."""


def record_orbits(
    folder: Path, orbits: float, into: Path, threads: int | None = None
) -> Generator[Event, None, None]:
    """Make `into` a run with the next `orbits` of frames. `folder` is only read."""
    if not (0 < orbits < math.inf):
        raise InputError(f"Cannot record {orbits:g} orbits. Give a number above 0.")
    source = read_description(folder)
    checkpoint, _ = newest_checkpoint(folder)
    if checkpoint is None:
        raise InputError(f"{folder} has no checkpoint to go on from yet. Let it run first.")
    scene = source.given_scene
    changes: dict[str, object] = {
        "time.end": checkpoint.state.time + orbits * orbit_time(scene),
        "time.average_from": min(source.timetable.average_from, checkpoint.state.time),
        "output.frame_orbits": orbits,
        "output.frames_per_orbit": scene.output.frames_per_orbit or FRAMES_PER_ORBIT,
        **{name: 0.0 for name in ("time.until_error", "output.map_orbits") if name in scene.keys},
    }
    description = replace(
        source,
        given_scene=resumed_scene(scene, changes),
        scene=source.scene.replaced(changes),
        settled_at=None,
    )
    branch_run(folder, into, description, checkpoint)
    yield from drive(into, threads=threads)
