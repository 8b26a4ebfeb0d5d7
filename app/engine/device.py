"""The kernels' arrays, and their launches on a CPU."""

import functools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from bbh.engine.layout import Array, Layout
from bbh.engine.taichi_session import unchecked
from bbh.engine.task_list import Tasks
from bbh.kernels.data.tables import SUMS_WIDTH, Build
from bbh.store.machine import idle_cores

ALIGNMENT = 64
"""Loads of packs assume it."""
CACHE_LINE = 128
"""In bytes, on the processors where it is longest."""
SPINS_PER_CELL, MIN_SPINS = 4, 10_000
"""A wait longer than a step of the largest patch means that another thread has lost its core."""
IDLE_SPINS, IDLE_CHECK_SECONDS = 2**24, 0.02
"""While each thread has a core, a delay is soon over, and giving up would cost far more."""


def real_type(build: Build) -> type[np.floating]:
    return np.float32 if build.precision == "f32" else np.float64


@functools.cache
def compiled(factory: Callable[[Build], Any], build: Build) -> Any:
    """Each kernel is made once for as long as Taichi runs; see `kernel_cache.activate`."""
    return factory(build)


def _root_step_kernel(build: Build) -> Callable[..., None]:
    from bbh.kernels.drivers.cpu import root_step_kernel

    return unchecked(root_step_kernel(build))


class Device(ABC):
    busy_seconds = 0.0
    """How long this process has waited for root steps, on any device."""

    def run(self, tasks: Tasks, reals: Array) -> Array:
        """Carries out a task list, and returns the table of sums."""
        start = time.perf_counter()
        sums = self._launch(tasks, reals)
        Device.busy_seconds += time.perf_counter() - start
        return sums

    @abstractmethod
    def laid_out(self, layout: Layout) -> Self:
        """The device that takes this one's place after a regrid. It holds no gas yet."""

    @abstractmethod
    def _launch(self, tasks: Tasks, reals: Array) -> Array: ...


class Cpu(Device):
    """The kernels work on NumPy's own memory."""

    def __init__(self, layout: Layout) -> None:
        self.build, self.real, self._patches = (
            layout.build,
            real_type(layout.build),
            layout.patch_table,
        )
        self._threads = layout.threads
        largest = max(math.prod(patch.shape) * max(patch.layers, 1) for patch in layout.patches)
        self._busy_spins = self._spins = MIN_SPINS + SPINS_PER_CELL * largest
        self._next_check = 0.0
        size = layout.size * self.build.lanes
        raw = np.zeros(size + ALIGNMENT, dtype=self.real)
        start = -raw.ctypes.data % ALIGNMENT // raw.itemsize
        self._gas = raw[start : start + size].reshape(-1, self.build.lanes)
        self._sums = np.zeros((layout.sum_rows, SUMS_WIDTH), dtype=self.real)

    def laid_out(self, layout: Layout) -> Self:
        return type(self)(layout)

    def read_gas(self) -> Array:
        return self._gas

    def write_gas(self, gas: Array) -> None:
        self._gas[...] = gas

    def _patience(self) -> int:
        """How often a thread spins before it leaves the rest of a root step to the others."""
        if self._threads > 1 and (now := time.monotonic()) > self._next_check:
            self._next_check = now + IDLE_CHECK_SECONDS
            self._spins = self._busy_spins + IDLE_SPINS * (idle_cores() >= self._threads)
        return self._spins

    def _launch(self, tasks: Tasks, reals: Array) -> Array:
        self._sums[...] = 0
        waits = np.full((self._threads, CACHE_LINE // 4), self._patience(), dtype=np.int32)
        arrays = self._gas, self._patches, reals, self._sums, tasks, waits
        compiled(_root_step_kernel, self.build)(*arrays)
        return self._sums

    def sample_maps(self, maps: Sequence[tuple[int, Array]]) -> list[Array]:
        """For each map's side and table of reals."""
        from bbh.kernels.drivers.cpu import map_kernel

        found = [np.empty((2, side, side), dtype=self.real) for side, _ in maps]
        for out, (side, reals) in zip(found, maps, strict=True):
            arrays = self._gas, self._patches, reals, out.reshape(-1, side)
            compiled(map_kernel, self.build)(*arrays, side)
        return found
