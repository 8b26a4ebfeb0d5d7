"""The kernels' arrays, and their launches on a CPU."""

import functools
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
from bbh.engine.taichi_session import unchecked
from bbh.kernels.tables import LEDGER_WIDTH, Build

Array = NDArray[np.floating]
Orders = NDArray[np.int32]

ALIGNMENT = 64
"""Loads of packs assume it."""
CACHE_LINE = 128
"""In bytes, on the processors where it is longest."""


def real_type(build: Build) -> type[np.floating]:
    return np.float32 if build.precision == "f32" else np.float64


@functools.cache
def compiled(factory: Callable[[Build], Any], build: Build) -> Any:
    """Each kernel is made once for as long as Taichi runs; see `kernel_cache.activate`."""
    return factory(build)


def _quick_stride(build: Build) -> Callable[..., None]:
    from bbh.kernels.cpu import stride_kernel

    return unchecked(stride_kernel(build))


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
        self._ledger[...] = 0
        waits = np.zeros((threads, CACHE_LINE // 4), dtype=np.int32)
        arrays = self._gas, self._patches, reals, self._ledger, orders, waits
        compiled(_quick_stride, self.build)(*arrays)
        return self._ledger

    def sample_map(self, reals: Array, side: int, *geometry: float) -> Array:
        from bbh.kernels.maps import map_kernel

        out = np.empty((2 * side, side), dtype=self.real)
        compiled(map_kernel, self.build)(self._gas, self._patches, reals, out, side, *geometry)
        return out.reshape(2, side, side)
