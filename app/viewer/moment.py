"""The gas and the bodies at one time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bbh.scenes.setup import Kinematics, Setup
from bbh.store.contents import Floats, PatchData
from bbh.store.folder import RunFolder, StoredFrame

SAMPLES = 7


@dataclass(frozen=True, eq=False)
class Moment:
    setup: Setup
    time: float
    patches: list[PatchData]
    label: str = ""

    @cached_property
    def _kinematics(self) -> Kinematics:
        return self.setup.motion.at(np.array([self.time]))

    @property
    def positions(self) -> Floats:
        return self._kinematics.position[0]

    @property
    def velocities(self) -> Floats:
        return self._kinematics.velocity[0]

    @property
    def angle(self) -> float:
        """The direction of the binary's axis in the box."""
        return float(self._kinematics.angle[0])

    @property
    def turning_rate(self) -> float:
        """Of the binary's axis."""
        (x, y), (u, v) = (pair[0] - pair[1] for pair in (self.positions, self.velocities))
        return float((x * v - y * u) / (x**2 + y**2))


def read_moment(run: RunFolder, frame: StoredFrame) -> Moment:
    return Moment(run.setup, frame.time, frame.read().patches)


def sample_moments(run: RunFolder, frames: Sequence[StoredFrame]) -> list[Moment]:
    """A few frames, evenly spread from the first to the last, to fit colours to."""
    indices = np.linspace(0, len(frames) - 1, min(SAMPLES, len(frames))).astype(int)
    return [read_moment(run, frames[index]) for index in indices]


def cell_centres(patch: PatchData) -> tuple[Floats, Floats]:
    """x as a row and y as a column, which broadcast to the patch's shape."""
    _, ny, nx = patch.fields.shape
    x = patch.origin[0] + (np.arange(nx) + 0.5) * patch.spacing
    y = patch.origin[1] + (np.arange(ny) + 0.5) * patch.spacing
    return x[None, :], y[:, None]
