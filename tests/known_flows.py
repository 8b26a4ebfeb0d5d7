"""Flows given by a formula on a scene's real mesh, and runs whose frames hold them."""

import numpy as np
from stored import queued_run

from bbh.store.contents import Instant, PatchData
from bbh.store.control import set_state
from bbh.store.frames import write_frame
from bbh.store.outputs import frame_path
from bbh.viewer.moment import Moment


def known_moment(setup, flow, time=0.0):
    """`flow(x, y)` gives the density, the two velocities and the pressure."""
    mesh, bodies = setup.mesh, setup.motion.at(np.array([time])).position[0]
    patches = []
    for index, plan in enumerate(mesh.patches):
        corner, spacing = mesh.corner(index, bodies), mesh.spacing(plan.level)
        origin = mesh.origin + corner * spacing
        x, y = np.meshgrid(
            *(o + (np.arange(n) + 0.5) * spacing for o, n in zip(origin, plan.shape, strict=True))
        )
        fields = np.array([field + 0 * x for field in flow(x, y)], np.float32)
        patches.append(
            PatchData(plan.level, plan.parent, tuple(corner), tuple(origin), spacing, fields)
        )
    return Moment(setup, time, patches)


BLOB_FRAMES = 12


def blob_centre(frame):
    return -1.1 + 0.2 * frame, 1.0


def blob_run(folder):
    """In a shear flow, a dense blob moves right and grows. The pressure peaks at (0, −1)."""
    run = queued_run(folder)
    (folder / "frames").mkdir(exist_ok=True)
    for frame in range(BLOB_FRAMES):

        def flow(x, y, frame=frame):
            blob = np.exp(
                -(np.hypot(x - blob_centre(frame)[0], y - blob_centre(frame)[1]) ** 2) / 0.1
            )
            return 2 + (20 + frame) * blob, 0, -x, 1 + 9 * np.exp(-(x**2 + (y + 1) ** 2) / 0.1)

        time = 0.1 * (frame + 1)
        instant = Instant(time, known_moment(run.setup, flow, time).patches)
        write_frame(frame_path(folder, time), instant, run.provenance)
    set_state(folder, "stopped")
    return run


def brightest(pixels):
    """The x and y of the middle of a picture's brightest patch."""
    light = np.asarray(pixels)[..., :3].astype(float).sum(axis=-1)
    rows, columns = np.nonzero(light > light.max() - 0.1 * np.ptp(light))
    return np.array([columns.mean(), rows.mean()]) + 0.5
