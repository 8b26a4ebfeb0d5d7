"""Where each patch lies in the kernels' one array, and the conversions to and from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.kernels.tables import (
    GHOSTS,
    GPU_SCRATCHES,
    ROWS_KEPT,
    TALLIES,
    Build,
    PatchRow,
    Plane,
    Scratch,
)
from bbh.scenes.setup import Setup

GPU_SECTORS = 32
GUARD = 8
"""Quads of padding, since a stencil reads a little past a row's ends."""


@dataclass(frozen=True)
class Layout:
    lanes: int
    patches: tuple[PatchRow, ...]
    quads: int
    thread_scratch_size: int
    radii: int
    sectors: int
    slots_per_patch: int
    body_slots: int
    slots: int

    def _packs(self, gas: NDArray[np.floating], index: int, plane: int) -> NDArray[np.floating]:
        """A view of one plane as (variable, row, pack, lane)."""
        patch = self.patches[index]
        rows = patch.ny + 2 * GHOSTS
        start = patch.planes + plane * rows * patch.pitch
        quads = gas[4 * start : 4 * (start + rows * patch.pitch)]
        return quads.reshape(rows, patch.pitch, 4, self.lanes).transpose(2, 0, 1, 3)

    def read(self, gas: NDArray[np.floating], index: int, plane: int) -> NDArray[np.floating]:
        """A copy of a patch's interior, (variable, y, x)."""
        patch, packs = self.patches[index], self._packs(gas, index, plane)
        cells = packs.reshape(*packs.shape[:2], -1)
        return cells[:, GHOSTS:-GHOSTS, GHOSTS : GHOSTS + patch.nx].copy()

    def write(self, gas: NDArray[np.floating], index: int, cells: NDArray[np.floating]) -> None:
        """Sets a patch's interior. Ghosts and spare lanes get its edge, to be physical too."""
        padded = np.pad(cells, ((0, 0), (GHOSTS, GHOSTS), (GHOSTS, GHOSTS)), mode="edge")
        for plane in (Plane.EVEN, Plane.ODD, Plane.SAVED):
            self.write_plane(gas, index, plane, padded)

    def write_plane(
        self, gas: NDArray[np.floating], index: int, plane: int, cells: NDArray[np.floating]
    ) -> None:
        """Sets the first variables of one plane from `cells`, which include the ghosts."""
        spare = self.patches[index].pitch * self.lanes - cells.shape[2]
        packs = self._packs(gas, index, plane)[: len(cells)]
        packs[...] = np.pad(cells, ((0, 0), (0, 0), (0, spare)), mode="edge").reshape(packs.shape)


def lay_out(setup: Setup, build: Build, threads: int) -> Layout:
    mesh, lanes = setup.mesh, build.lanes
    free = GUARD

    def reserve(quads: int) -> int:
        nonlocal free
        start, free = free, free + quads + GUARD
        return start

    pitches = [-(-(plan.shape[0] + 2 * GHOSTS) // lanes) for plan in mesh.patches]
    # A GPU sums each column of cells on a thread of its own, a CPU each band of rows.
    slots_per_patch = max(pitches) if build.gpu else threads
    gpu_scratches = GPU_SCRATCHES - Scratch.HALF + TALLIES
    scratch_size = sum(ROWS_KEPT) * max(pitches) + GUARD
    shared_scratch = reserve(0 if build.gpu else threads * scratch_size)
    homes = [mesh.home(body) for body in range(len(setup.bodies))]
    patches = []
    for index, (plan, pitch) in enumerate(zip(mesh.patches, pitches, strict=True)):
        nx, ny = plan.shape
        plane = (ny + 2 * GHOSTS) * pitch
        children = [k for k, other in enumerate(mesh.patches) if other.parent == index]
        patches.append(
            PatchRow(
                level=plan.level,
                nx=nx,
                ny=ny,
                pitch=pitch,
                parent=-1 if plan.parent is None else plan.parent,
                first_child=min(children, default=0),
                children=len(children),
                bodies=sum(1 << body for body, home in enumerate(homes) if home == index),
                planes=reserve(len(Plane) * plane),
                scratch=reserve(gpu_scratches * plane) if build.gpu else shared_scratch,
                fine_fluxes=reserve(2 * (ny + pitch)),
                coarse_fluxes=reserve(ny + 2 * pitches[plan.parent or 0]),
                slot=1 + index * slots_per_patch,
            )
        )
    sectors = GPU_SECTORS if build.gpu else 1
    body_slots = 1 + len(patches) * slots_per_patch
    radii = len(setup.bodies[0].eval_radii) if setup.bodies else 0
    return Layout(
        lanes=lanes,
        patches=tuple(patches),
        quads=free,
        thread_scratch_size=scratch_size,
        radii=radii,
        sectors=sectors,
        slots_per_patch=slots_per_patch,
        body_slots=body_slots,
        slots=body_slots + len(setup.bodies) * (radii + 1) * sectors,
    )
