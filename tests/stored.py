"""Run folders and flows made without the solver."""

from pathlib import Path

import numpy as np
from tiny import tiny_scene

from bbh.scenes.mesh import MeshPlan
from bbh.store.contents import Instant, PatchData
from bbh.store.creation import create_run
from bbh.store.folder import RunFolder

BODIES = np.array([[0.5, 0.0], [-0.5, 0.0]])


def queued_run(folder: Path, **overrides: object) -> RunFolder:
    return create_run(tiny_scene(**overrides), folder, backend="cpu")


def made_up_fields(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([np.exp(x + 0.3 * y), 2 * y, -3 * x, 1 + x**2])


def made_up_flow(mesh: MeshPlan, time: float = 0.0) -> Instant:
    patches = []
    for index, plan in enumerate(mesh.patches):
        corner, spacing = mesh.corner(index, BODIES), mesh.spacing(plan.level)
        origin = mesh.origin + corner * spacing
        centres = (origin[axis] + (np.arange(plan.shape[axis]) + 0.5) * spacing for axis in (0, 1))
        fields = made_up_fields(*np.meshgrid(*centres)).astype(np.float32)
        place = tuple(corner.tolist()), tuple(origin.tolist()), spacing
        patches.append(PatchData(plan.level, plan.parent, *place, fields))
    return Instant(time, patches)
