"""The 2D views of 3D gas. Each is nested patches of four fields, as the gas of a 2D run is."""

from dataclasses import replace

import numpy as np

from bbh.scenes.atmosphere import Atmosphere
from bbh.scenes.pair import centre_of_mass
from bbh.scenes.setup import BodyStates, Setup
from bbh.store.contents import Floats, Instant, PatchData
from bbh.store.grids import Grid, sample

PLANES = ("xy", "xz", "yz", "column")
EDGE_ON = {"xz": 0, "yz": 1}
"""The horizontal axis of each."""
IN_PLANE = [0, 1, 2, 4]


def instant_from(time: float, patches: list[PatchData], bodies: BodyStates | None) -> Instant:
    if not patches[0].layers:
        return Instant(time, patches, bodies)
    centre = slices_centre(bodies)
    midplane = [replace(patch, fields=patch.fields[IN_PLANE, 0]) for patch in patches]
    planes = {name: edge_on(patches, axis, centre[1 - axis]) for name, axis in EDGE_ON.items()}
    return Instant(time, midplane, bodies, planes | {"column": columns(patches)}, patches)


def slices_centre(live_bodies: BodyStates | None) -> Floats:
    """What the stored edge-on slices go through."""
    return centre_of_mass(*live_bodies[:2]) if live_bodies else np.zeros(2)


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


def normalised(setup: Setup, patches: list[PatchData], plane: str) -> list[PatchData]:
    """A plane in units of the undisturbed gas's column, or for a slice of its midplane density."""
    if setup.mesh.dimensions == 2:
        return patches
    found = []
    for patch in patches:
        fields, atmosphere = patch.fields.copy(), setup.atmosphere
        if plane in EDGE_ON:
            above = to_midplane_units(atmosphere, patch.spacing, fields.shape[1] // 2)
            fields[::3] *= np.append(above[::-1], above)[:, None]
        elif plane == "xy":
            fields[::3] /= atmosphere.weights(patch.spacing, 1)
        elif not atmosphere.scale_height:
            fields[::3] /= 2 * setup.mesh.height
        found.append(replace(patch, fields=fields))
    return found


def to_midplane_units(atmosphere: Atmosphere, spacing: float, layers: int) -> Floats:
    """What turns each layer's mean into its central value over the undisturbed midplane's.

    A coarse layer's mean is far from its central value, and would show each level's edge.
    """
    profile = atmosphere.density(spacing * (np.arange(layers) + 0.5))
    return profile / atmosphere.weights(spacing, layers) / atmosphere.density(np.zeros(1))


def _integrals(patch: PatchData, first_layer: int) -> Floats:
    """Of the density, the momentum and the pressure, on both sides of the midplane."""
    density, vx, vy, _, pressure = patch.fields[:, first_layer:]
    parts = density, density * vx, density * vy, pressure
    return 2 * patch.spacing * np.array([part.sum(axis=0, dtype=float) for part in parts])
