"""Where each patch's buffers, scratch, flux registers and sums lie in the kernels' arrays."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bbh.engine.task_list import bands
from bbh.kernels.data.tables import (
    GHOSTS,
    RADII_START,
    REDUCTION_WIDTH,
    REDUCTIONS,
    Build,
    Layer,
    PatchRow,
    Scratch,
    flat,
    width,
)
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Setup

Array = NDArray[np.floating]
Corners = NDArray[np.int64]
"""Each patch's lower left corner, (patch, axis), in cells of its own level."""

GPU_SECTORS = 32
GUARD = 32
"""Packs of padding, since a stencil reads a little past a row's ends."""
MAX_REALS = 2**31 - 2**16
"""Taichi's indices have 32 bits, and a GPU thread's last one passes the end."""


def stored_layers(layers: int) -> int:
    return layers + 2 * GHOSTS if layers else 1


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
        self.radii = len(setup.bodies[0].eval_radii) if setup.bodies else 0
        layer_start = RADII_START + len(setup.bodies) * self.radii

        def register(rows: int, layers: int, pitch: int) -> int:
            sides = 2 * max(layers, 1) * (rows + pitch)
            return self._reserve(registers * (sides + rows * pitch * bool(layers)))

        self.patches: list[PatchRow] = []
        for index, (plan, pitch) in enumerate(zip(mesh.patches, pitches, strict=True)):
            rows = plan.shape[1]
            packs = stored_layers(plan.layers) * (rows + 2 * GHOSTS) * pitch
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
                    fine_register=register(rows, plan.layers, pitch),
                    coarse_register=register(
                        rows // 2, plan.layers // 2, pitches[plan.parent or 0]
                    ),
                    sum_row=1 + index * self.sum_rows_per_patch,
                    layers=plan.layers,
                    reaches_top=mesh.reaches_top(plan.level),
                    layer_start=layer_start,
                )
            )
            layer_start += width(Layer) * stored_layers(plan.layers) * build.is_3d
        if self.size * build.lanes >= MAX_REALS:
            raise RunError(
                f"A mesh of {mesh.cells:,} cells is more than the kernels can index. Lower the "
                "quality or mesh.cells_per_a."
            )
        self.patch_table = np.array([flat(patch) for patch in self.patches], dtype=np.int32)
        self.sectors = GPU_SECTORS if build.gpu else 1
        self.body_sum_row = 1 + len(self.patches) * self.sum_rows_per_patch
        self.sum_rows = self.body_sum_row + len(setup.bodies) * (self.radii + 1) * self.sectors

    def _reserve(self, packs: int) -> int:
        start, self.size = self.size, self.size + packs + GUARD
        return start

    def _view(self, gas: Array, index: int, buffer: int) -> Array:
        """One buffer of a patch as (variable, layer, row, pack, lane)."""
        patch, variables = self.patches[index], self.build.variables
        rows = stored_layers(patch.layers), patch.shape[1] + 2 * GHOSTS
        size = variables * math.prod(rows) * patch.pitch
        packs = gas[patch.buffer_start + buffer * size :][:size]
        if self.build.gpu:
            return np.moveaxis(packs.reshape(*rows, variables, patch.pitch, 1), 2, 0)
        return np.moveaxis(packs.reshape(*rows, patch.pitch, variables, -1), 3, 0)

    def read(self, gas: Array, index: int, buffer: int) -> Array:
        """A copy of a patch's interior, (variable, [z,] y, x). Isothermal energy is 0."""
        patch = self.patches[index]
        layers, (nx, ny) = slice(GHOSTS, GHOSTS + patch.layers) if patch.layers else 0, patch.shape
        packs = self._view(gas, index, buffer)[:, layers, GHOSTS : GHOSTS + ny]
        cells = packs.reshape(*packs.shape[:-2], -1)[..., GHOSTS : GHOSTS + nx]
        return np.concatenate([cells, np.zeros_like(cells[: self.build.isothermal])])

    def write(self, gas: Array, index: int, buffers: Iterable[int], cells: Array) -> None:
        """Any ghosts that `cells` lack, and spare lanes, get their edge, to be physical too."""
        patch, padded = self.patches[index], cells[: self.build.variables].astype(gas.dtype)
        lacking = GHOSTS - (cells.shape[-2] - patch.shape[1]) // 2
        sizes = (
            patch.pitch * self.build.lanes,
            patch.shape[1] + 2 * GHOSTS,
            patch.layers + 2 * GHOSTS,
        )
        for axis, size in enumerate(sizes[: self.build.dimensions]):
            padded = padded.take(np.arange(size) - lacking, -1 - axis, mode="clip")
        for buffer in buffers:
            packs = self._view(gas, index, buffer)[: len(padded)]
            packs[...] = padded.reshape(packs.shape)
