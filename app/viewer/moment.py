"""The gas and the bodies at one time, and the way that the bodies came."""

from collections.abc import Mapping, Sequence

import numpy as np

from bbh.scenes import pair
from bbh.scenes.paths import Paths
from bbh.scenes.setup import BodyStates, Setup
from bbh.store.checkpoints import newest_checkpoint
from bbh.store.conserved import instant_of
from bbh.store.contents import BODY_COLUMNS, Floats, Instant, PatchData
from bbh.store.folder import RunFolder
from bbh.store.outputs import TIME_TOLERANCE, StoredFrame
from bbh.store.planes import EDGE_ON, edge_on, normalised

SAMPLES = 7


class Moment:
    def __init__(
        self,
        setup: Setup,
        time: float,
        patches: list[PatchData],
        bodies: BodyStates | None = None,
        recorded: Paths | None = None,
        planes: Mapping[str, list[PatchData]] | None = None,
        volume: list[PatchData] | None = None,
    ) -> None:
        """Live bodies must be given. Their `recorded` paths may go on past `time`."""
        self.setup, self.time, self.recorded = setup, time, recorded
        self.patches = sorted(patches, key=lambda patch: patch.level)
        self.planes, self.volume = {"xy": self.patches, **(planes or {})}, volume or []
        self.bodies = bodies or setup.bodies_at(time)
        self.positions, self.velocities = self.bodies.position, self.bodies.velocity

    @classmethod
    def of(cls, setup: Setup, instant: Instant, recorded: Paths | None = None) -> "Moment":
        now = instant.time, instant.patches, instant.bodies
        return cls(setup, *now, recorded, instant.planes, instant.volume)

    def gas(self, plane: str, cut: float | None = None) -> list[PatchData]:
        """In the undisturbed gas's units. With a `cut`, an edge-on slice is made anew there."""
        patches = self.planes[plane] if cut is None else edge_on(self.volume, EDGE_ON[plane], cut)
        return normalised(self.setup, patches, plane)

    @property
    def angle(self) -> float:
        """The direction of the binary's axis in the box."""
        return float(np.angle(pair.relative(self.positions)))

    @property
    def angular_velocity(self) -> float:
        """Of the binary's axis."""
        return float((pair.relative(self.velocities) / pair.relative(self.positions)).imag)

    @property
    def pivot(self) -> Floats:
        """What torques are taken about."""
        if self.setup.live:
            return pair.centre_of_mass(self.bodies.mass, self.positions)
        return np.zeros(2)


def read_paths(run: RunFolder) -> Paths | None:
    return Paths.of(run.read_series(list(BODY_COLUMNS))) if run.setup.live else None


def read_moment(run: RunFolder, frame: StoredFrame, recorded: Paths | None = None) -> Moment:
    return Moment.of(run.setup, frame.read(), recorded)


def newest_volume(run: RunFolder) -> Instant | None:
    """The last snapshot, or the checkpoint if that is later: most of a run keeps no snapshots."""
    snapshots, saved = run.snapshots, run.status().checkpoint_time
    if not snapshots or snapshots[-1].time < saved - TIME_TOLERANCE:
        checkpoint, _ = newest_checkpoint(run.path)
        if checkpoint:
            return instant_of(run.setup, checkpoint.state)
    return snapshots[-1].read() if snapshots else None


def sample_moments(
    run: RunFolder, frames: Sequence[StoredFrame], recorded: Paths | None = None
) -> list[Moment]:
    """A few frames, evenly spread from the first to the last, to fit colours to."""
    indices = np.linspace(0, len(frames) - 1, min(SAMPLES, len(frames))).astype(int)
    return [read_moment(run, frames[index], recorded) for index in indices]
