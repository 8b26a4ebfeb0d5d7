"""The gas and the bodies at one time."""

from collections.abc import Sequence

import numpy as np

from bbh.scenes.setup import Setup
from bbh.store.contents import Floats, PatchData
from bbh.store.folder import RunFolder
from bbh.store.outputs import Snapshot, StoredFrame

SAMPLES = 7


class Moment:
    def __init__(self, setup: Setup, time: float, patches: list[PatchData]) -> None:
        self.setup, self.time, self.patches = setup, time, patches
        bodies = setup.motion.at(np.array([time]))
        self.positions: Floats = bodies.position[0]
        self.velocities: Floats = bodies.velocity[0]
        self.angle = float(bodies.angle[0])
        """The direction of the binary's axis in the box."""

    @property
    def angular_velocity(self) -> float:
        """Of the binary's axis."""
        (x, y), (u, v) = (pair[0] - pair[1] for pair in (self.positions, self.velocities))
        return float((x * v - y * u) / (x**2 + y**2))


def read_moment(run: RunFolder, frame: StoredFrame | Snapshot) -> Moment:
    return Moment(run.setup, frame.time, frame.read().patches)


def sample_moments(run: RunFolder, frames: Sequence[StoredFrame]) -> list[Moment]:
    """A few frames, evenly spread from the first to the last, to fit colours to."""
    indices = np.linspace(0, len(frames) - 1, min(SAMPLES, len(frames))).astype(int)
    return [read_moment(run, frames[index]) for index in indices]
