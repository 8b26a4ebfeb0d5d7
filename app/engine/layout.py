"""Where each patch's buffers, scratch, flux registers and sums lie in the kernels' arrays."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bbh.engine.task_list import bands
from bbh.kernels.data.tables import (
    GHOSTS,
    REDUCTION_WIDTH,
    REDUCTIONS,
    Build,
    PatchRow,
    Scratch,
    flat,
)
from bbh.scenes.setup import Setup

Array = NDArray[np.floating]
Corners = NDArray[np.int64]
"""Each patch's lower left corner, (patch, axis), in cells of its own level."""

GPU_SECTORS = 32
GUARD = 32
"""Packs of padding, since a stencil reads a little past a row's ends."""


class Layout:
    """`size` and all places in the array of gas count packs."""

    def __init__(self, setup: Setup, build: Build, threads: int) -> None:
        mesh, variables = setup.mesh, build.variables
        self.build, self.threads, self.size = build, threads, GUARD
        pitches = [-(-(plan.shape[0] + 2 * GHOSTS) // build.lanes) for plan in mesh.patches]
        # A GPU sums each column of cells on a thread of its own, a CPU each band of rows.
        most_bands = max(bands(setup, level, threads) for level in range(mesh.levels))
        self.sum_rows_per_patch = max(pitches) if build.gpu else most_bands
        scratch = build.scratch_start(Scratch.END) + build.gpu * REDUCTIONS * REDUCTION_WIDTH
        self.thread_scratch_size = scratch * max(pitches) + GUARD
        shared_scratch = self._reserve(0 if build.gpu else threads * self.thread_scratch_size)
        registers = (1 + build.splits_viscosity) * variables
        homes = [mesh.home(body) for body in range(len(setup.bodies))]
        self.patches: list[PatchRow] = []
        for index, (plan, pitch) in enumerate(zip(mesh.patches, pitches, strict=True)):
            rows = plan.shape[1]
            packs = (rows + 2 * GHOSTS) * pitch
            children = [k for k, other in enumerate(mesh.patches) if other.parent == index]
            self.patches.append(
                PatchRow(
                    level=plan.level,
                    shape=plan.shape,
                    pitch=pitch,
                    parent=-1 if plan.parent is None else plan.parent,
                    first_child=min(children, default=0),
                    children=len(children),
                    is_fixed=plan.follows is None,
                    bodies=sum(1 << body for body, home in enumerate(homes) if home == index),
                    buffer_start=self._reserve(build.buffers * variables * packs),
                    scratch_start=self._reserve(scratch * packs) if build.gpu else shared_scratch,
                    fine_register=self._reserve(registers * 2 * (rows + pitch)),
                    coarse_register=self._reserve(
                        registers * (rows + 2 * pitches[plan.parent or 0])
                    ),
                    sum_row=1 + index * self.sum_rows_per_patch,
                )
            )
        self.patch_table = np.array([flat(patch) for patch in self.patches], dtype=np.int32)
        self.sectors = GPU_SECTORS if build.gpu else 1
        self.radii = len(setup.bodies[0].eval_radii) if setup.bodies else 0
        self.body_sum_row = 1 + len(self.patches) * self.sum_rows_per_patch
        self.sum_rows = self.body_sum_row + len(setup.bodies) * (self.radii + 1) * self.sectors

    def _reserve(self, packs: int) -> int:
        start, self.size = self.size, self.size + packs + GUARD
        return start

    def _view(self, gas: Array, index: int, buffer: int) -> Array:
        """One buffer of a patch as (variable, row, pack, lane)."""
        patch, variables = self.patches[index], self.build.variables
        rows = patch.shape[1] + 2 * GHOSTS
        size = variables * rows * patch.pitch
        packs = gas[patch.buffer_start + buffer * size :][:size]
        if self.build.gpu:
            return packs.reshape(rows, variables, patch.pitch, 1).swapaxes(0, 1)
        return np.moveaxis(packs.reshape(rows, patch.pitch, variables, -1), 2, 0)

    def read(self, gas: Array, index: int, buffer: int) -> Array:
        """A copy of a patch's interior, (variable, y, x). Isothermal gas gets an energy of 0."""
        packs, (nx, ny) = self._view(gas, index, buffer), self.patches[index].shape
        cells = packs.reshape(*packs.shape[:2], -1)[:, GHOSTS:, GHOSTS:][:, :ny, :nx]
        return np.concatenate([cells, np.zeros_like(cells[: self.build.isothermal])])

    def write(self, gas: Array, index: int, buffers: Iterable[int], cells: Array) -> None:
        """Any ghosts that `cells` lack, and spare lanes, get their edge, to be physical too."""
        patch, rows = self.patches[index], cells.shape[1]
        lacking = GHOSTS - (rows - patch.shape[1]) // 2
        y = np.arange(patch.shape[1] + 2 * GHOSTS) - lacking
        x = np.arange(patch.pitch * self.build.lanes) - lacking
        padded = cells[: self.build.variables].take(y, 1, mode="clip").take(x, 2, mode="clip")
        for buffer in buffers:
            packs = self._view(gas, index, buffer)[: len(padded)]
            packs[...] = padded.reshape(packs.shape)
