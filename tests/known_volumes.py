"""3D flows given by a formula on a scene's real mesh, and runs that hold them."""

import numpy as np
from tiny import tiny_scene

from bbh.scenes.setup import BodyStates
from bbh.store.conserved import instant_of
from bbh.store.contents import SolverState
from bbh.store.control import set_state
from bbh.store.creation import create_run
from bbh.store.frames import write_frame, write_live
from bbh.store.outputs import frame_path, snapshot_path
from bbh.store.planes import instant_from
from bbh.store.snapshots import write_snapshot

SCENE = tiny_scene(mesh__dimensions=3)
BLOBS = np.array([(1.0, 0.0, 0.0), (0.0, -1.2, 0.0), (-0.6, 0.0, 0.9)])
"""Each is denser than the next. The last has a mirror image."""


def undisturbed(x, y, z):
    return 1, 0, 0, 0, 1


def blobs(x, y, z):
    bumps = (np.exp(-((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) / 0.1) for a, b, c in BLOBS)
    return 1 + sum(map(np.multiply, (60, 20, 8), bumps)), -x, 0, z, 1


def known_state(setup, flow, time=0.0):
    """`flow` gives the velocity, and the density and the pressure over the undisturbed gas's."""
    corners, conserved = setup.corners_at(time), []
    for patch in enumerate(corners):
        x, y, z = setup.mesh.cell_centres(*patch)
        density, *velocity, pressure = (field + 0 * x for field in flow(x, y, z))
        heat = setup.gas.ambient_pressure * pressure / (setup.gas.gamma - 1)
        energy = heat + density * np.square(velocity).sum(axis=0) / 2
        conserved.append(np.array([density, *(density * velocity), energy], np.float32))
    return SolverState(time, corners, tuple(conserved), np.ones(setup.mesh.levels))


def known_instant(setup, flow, time=0.0, bodies: BodyStates | None = None):
    instant = instant_of(setup, known_state(setup, flow, time))
    return instant_from(time, instant.volume, bodies) if bodies else instant


def volume_run(folder, flow=blobs, times=(0.5, 1.0)):
    """A frame and a snapshot at each time."""
    run = create_run(SCENE, folder, backend="cpu")
    for directory in ("frames", "snapshots"):
        (folder / directory).mkdir(exist_ok=True)
    for time in times:
        now = known_instant(run.setup, flow, time)
        write_frame(frame_path(folder, time), now, run.provenance)
        write_snapshot(
            snapshot_path(folder, time, "final"), now, "final", run.setup, run.provenance
        )
        write_live(folder, now, np.zeros(0, run.description.row_type), 0, run.provenance)
    set_state(folder, "stopped")
    return run
