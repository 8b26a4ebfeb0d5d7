"""The kernels' arrays, and their launches on a CPU."""

import functools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
from bbh.kernels.tables import LEDGER_WIDTH, Build

Array = NDArray[np.floating]
Orders = NDArray[np.int32]

ALIGNMENT = 64
"""Loads of packs assume it."""

PATIENCE = 4
"""Strides in a row that may be slower than one thread's before the others are rested."""
SHORTEST_REST, LONGEST_REST = 1.0, 16.0
"""Seconds."""


def real_type(build: Build) -> type[np.floating]:
    return np.float32 if build.precision == "f32" else np.float64


@functools.cache
def compiled(factory: Callable[[Build], Any], build: Build) -> Any:
    """Each kernel is made once for as long as Taichi runs; see `kernel_cache.activate`."""
    return factory(build)


class Device(ABC):
    busy_seconds = 0.0
    """How long this process has waited for strides, on any device; for the benchmark."""

    def run(self, orders: Orders, reals: Array, threads: int) -> Array:
        """Carries out a schedule, and returns the ledger."""
        start = time.perf_counter()
        ledger = self._launch(orders, reals, threads)
        Device.busy_seconds += time.perf_counter() - start
        return ledger

    @abstractmethod
    def _launch(self, orders: Orders, reals: Array, threads: int) -> Array: ...


class Cpu(Device):
    """The kernels work on NumPy's own memory."""

    def __init__(self, build: Build, layout: Layout) -> None:
        self.build, self.real = build, real_type(build)
        size = 4 * layout.quads * build.lanes
        raw = np.zeros(size + ALIGNMENT, dtype=self.real)
        start = -raw.ctypes.data % ALIGNMENT // raw.itemsize
        self._gas = raw[start : start + size].reshape(-1, build.lanes)
        self._patches = np.array(layout.patches, dtype=np.int32)
        self._ledger = np.zeros((layout.slots, LEDGER_WIDTH), dtype=self.real)

    def read_gas(self) -> Array:
        return self._gas

    def write_gas(self, gas: Array) -> None:
        self._gas[...] = gas

    def _launch(self, orders: Orders, reals: Array, threads: int) -> Array:
        from bbh.kernels.cpu import stride_kernel

        self._ledger[...] = 0
        arrays = self._gas, self._patches, reals, self._ledger
        compiled(stride_kernel, self.build)(*arrays, orders, threads)
        return self._ledger

    def sample_map(self, reals: Array, side: int, *geometry: float) -> Array:
        from bbh.kernels.maps import map_kernel

        out = np.empty((2 * side, side), dtype=self.real)
        compiled(map_kernel, self.build)(self._gas, self._patches, reals, out, side, *geometry)
        return out.reshape(2, side, side)


class Workers:
    """How many threads to launch. Results do not depend on it, so it follows the machine's load.

    Threads wait for each other by spinning, which is ruinous when they share a core. So one
    thread's pace is measured, and the others rest whenever they fail to beat it.
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._alone = 0.0
        self._rest, self._next_rest = 0.05, SHORTEST_REST
        self._setbacks = 0
        self._warmed_up = False

    @property
    def count(self) -> int:
        return 1 if self._rest > 0 else self.threads

    def report(self, work: float, seconds: float) -> None:
        pace = work / seconds
        if not self._warmed_up:
            self._warmed_up = True  # the first launch loads the kernel
        elif self._rest > 0:
            self._alone = 0.8 * self._alone + 0.2 * pace if self._alone else pace
            self._rest -= seconds
        elif pace >= self._alone:
            self._setbacks, self._next_rest = 0, SHORTEST_REST
        else:
            self._setbacks += PATIENCE if pace < self._alone / 3 else 1
            if self._setbacks >= PATIENCE:
                self._setbacks, self._rest = 0, self._next_rest
                self._next_rest = min(2 * self._next_rest, LONGEST_REST)
