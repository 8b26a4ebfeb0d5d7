"""The 2D views of 3D gas. Each is nested patches of four fields, as the gas of a 2D run is."""

from dataclasses import replace

import numpy as np

from bbh.scenes.pair import centre_of_mass
from bbh.scenes.setup import BodyStates
from bbh.store.contents import Floats, Instant, PatchData
from bbh.store.grids import Grid, sample

PLANES = ("xy", "xz", "yz", "column")
IN_PLANE = [0, 1, 2, 4]


def instant_from(time: float, patches: list[PatchData], bodies: BodyStates | None) -> Instant:
    """The edge-on slices go through live bodies' centre of mass, or else through the origin."""
    if not patches[0].layers:
        return Instant(time, patches, bodies)
    centre = centre_of_mass(bodies.mass, bodies.position) if bodies else np.zeros(2)
    midplane = [replace(patch, fields=patch.fields[IN_PLANE, 0]) for patch in patches]
    planes = {"xz": edge_on(patches, 0, centre[1]), "yz": edge_on(patches, 1, centre[0])}
    return Instant(time, midplane, bodies, planes | {"column": columns(patches)}, patches)


def edge_on(patches: list[PatchData], axis: int, place: float) -> list[PatchData]:
    """The slice along z and `axis`, at a `place` on the other, with both sides of the midplane.

    Its fields are the density, the velocity along `axis` and along z, and the pressure.
    """
    slices: list[PatchData] = []
    numbers = {}
    for number, patch in enumerate(patches):
        cells = np.moveaxis(patch.fields, 2 + axis, 0)
        index = (place - patch.origin[1 - axis]) / patch.spacing - 0.5
        if patch.parent is not None and not (0 <= index <= len(cells) - 1):
            continue
        low = int(np.clip(index, 0, len(cells) - 2))
        share = float(np.clip(index - low, 0, 1))
        above = (cells[low] * (1 - share) + cells[low + 1] * share)[[0, 1 + axis, 3, 4]]
        below = above[:, ::-1] * np.array([1, 1, -1, 1], above.dtype)[:, None, None]
        numbers[number] = len(slices)
        slices.append(
            replace(
                patch,
                parent=numbers.get(-1 if patch.parent is None else patch.parent),
                corner=(patch.corner[axis], (patches[0].layers << patch.level) - patch.layers),
                origin=(patch.origin[axis], -patch.layers * patch.spacing),
                fields=np.concatenate([below, above], axis=1),
            )
        )
    return slices


def columns(patches: list[PatchData]) -> list[PatchData]:
    """The density and the pressure integrated over all z, and the velocity's mean by mass."""
    found: list[PatchData] = []
    overhead: list[Floats] = []
    for patch in patches:
        above = np.zeros((4, *patch.fields.shape[2:]))
        if patch.parent is not None:
            parent = patches[patch.parent]
            coarse = overhead[patch.parent] + _integrals(parent, patch.layers // 2)
            centres = Grid(patch.origin, patch.spacing, above).centres()
            above = sample([Grid(parent.origin, parent.spacing, coarse)], *centres)
        overhead.append(above)
        fields = above + _integrals(patch, 0)
        fields[1:3] /= fields[0]
        found.append(replace(patch, fields=fields.astype(patch.fields.dtype)))
    return found


def _integrals(patch: PatchData, first_layer: int) -> Floats:
    """Of the density, the momentum and the pressure, on both sides of the midplane."""
    density, vx, vy, _, pressure = patch.fields[:, first_layer:]
    parts = density, density * vx, density * vy, pressure
    return 2 * patch.spacing * np.array([part.sum(axis=0, dtype=float) for part in parts])
