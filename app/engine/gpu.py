"""The kernels' arrays and launches on a GPU, where runs of one build lie side by side."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from threading import Thread, current_thread
from typing import Any, ClassVar, Self
from weakref import WeakSet

import numpy as np

from bbh.engine.device import Device, compiled, real_type
from bbh.engine.launches import Job, joined, launches_of
from bbh.engine.layout import MAX_REALS, Array, Layout
from bbh.engine.taichi_session import import_taichi
from bbh.engine.task_list import Tasks
from bbh.kernels.data.tables import SUMS_WIDTH, Build
from bbh.scenes.errors import RunError

Service = Callable[[Sequence[Any]], Sequence[Any]]
"""Answers many requests at once."""

MAX_EMULATED_REALS = 2**26
"""Mesa's software silently ends a thread's loops after 65,535 rounds, which more gas could need."""


def each(calls: Sequence[Callable[[], Any]]) -> list[Any]:
    """The service for calls that cannot be batched."""
    return [call() for call in calls]


class Graphs:
    """A build's compute graphs, each of which launches its one kernel so many times."""

    def __init__(self, build: Build) -> None:
        from bbh.kernels.drivers.gpu import launch_kernel

        self.ti, self._kernel = import_taichi(), launch_kernel(build)._primal  # type: ignore[attr-defined]
        self._graphs: dict[int, Any] = {}

    def run(self, launches: int, arrays: dict[str, Any]) -> None:
        # Rounding up by at most a sixteenth keeps the graphs few; spare launches do nothing.
        grain = 2 << max(launches.bit_length() - 6, 0)
        length = -(-launches // grain) * grain
        if length not in self._graphs:
            self._graphs[length] = self._build(length, arrays)
        self._graphs[length].run(arrays | {"even": 0, "odd": 1})

    def _build(self, length: int, arrays: dict[str, Any]) -> Any:
        graph, kind = self.ti.graph, self.ti.graph.ArgKind
        names = [
            graph.Arg(kind.NDARRAY, name, self._type_of(array), ndim=len(array.shape))
            for name, array in arrays.items()
        ]
        # Taichi's own `dispatch` takes a pack of one lane for a scalar, and refuses the kernel.
        kernel = self._kernel.compiled_kernels[self._kernel.ensure_compiled(*arrays.values(), 0)]
        builder = graph.GraphBuilder()
        pair = builder.create_sequential()
        for parity in ("even", "odd"):
            pair.seq_.dispatch(kernel, [*names, graph.Arg(kind.SCALAR, parity, self.ti.i32)])
        for _ in range(length // 2):
            builder.append(pair)
        return builder.compile()

    def _type_of(self, array: Any) -> Any:
        return self.ti.types.vector(1, array.dtype) if array.element_shape else array.dtype


class Pool:
    """The arrays that stay on the device. A root step of all its runs takes three calls."""

    _open: ClassVar[WeakSet["Pool"]] = WeakSet()

    def __init__(self, build: Build) -> None:
        self.ti, self.build, self.real = import_taichi(), build, real_type(build)
        self.starts: dict[Gpu, int] = {}
        self._device_real = getattr(self.ti, build.precision)
        self._arrays: dict[str, Any] = {}
        self._open.add(self)

    @classmethod
    def close_all(cls) -> None:
        """Before Taichi restarts. Freed any later, an old array could take a new one with it."""
        while cls._open:
            cls._open.pop()._arrays.clear()

    @property
    def _gas(self) -> Any:
        if self not in self._open:
            raise RunError(
                "This simulation's gas was on the GPU, and was lost when one with another scheme "
                "or back end began. Finish it first, or give each a process of its own."
            )
        return self._arrays["gas"]

    def ask(self, service: Service, request: Any) -> Any:
        """A run that is alone is served at once."""
        return service([request])[0]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.ask(each, partial(function, *arguments))

    def release(self, owner: Thread) -> None:
        self.starts = {run: start for run, start in self.starts.items() if run.owner is not owner}

    def admit(self, newcomer: "Gpu") -> None:
        """Moves the runs that are still here into a new array, with room for one more."""
        sizes = {run: run.size for run in (*self.starts, newcomer)}
        gas = self._allocate(sum(sizes.values()))
        starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
        for run, start in self.starts.items():
            self._copy(self._gas, start, gas, starts[run], run.size)
        self._replace("gas", gas)
        self.starts = starts

    def _allocate(self, size: int) -> Any:
        mark = np.ones((2, 1), dtype=self.real)
        with suppress(RuntimeError):
            if size < (MAX_EMULATED_REALS if self.build.emulated else MAX_REALS):
                gas = self.ti.ndarray(self.ti.types.vector(1, self._device_real), size + 2)
                # Beyond the size that a Vulkan device can address, writes are lost in silence.
                self._copy(mark, 0, gas, size, 2)
                self._copy(gas, size, found := np.zeros_like(mark), 0, 2)
                if found.all():
                    return gas
        company = f" beside {len(self.starts)} more" if self.starts else ""
        raise RunError(
            f"The GPU has no room for this run{company}. Use a lower quality, fewer --jobs in a "
            "survey, or --backend cpu."
        )

    def _replace(self, name: str, array: Any) -> None:
        self.ti.sync()  # Taichi never frees an array that it believes to be in use
        self._arrays[name] = array

    def _copy(self, source: Any, first: int, target: Any, start: int, count: int) -> None:
        from bbh.kernels.drivers.gpu_transfers import copy_kernel

        compiled(copy_kernel, self.build)(source, first, target, start, count)

    def read(self, run: "Gpu") -> Array:
        gas = np.empty((run.size, 1), dtype=self.real)
        self._copy(self._gas, self.starts[run], gas, 0, run.size)
        return gas

    def write(self, run: "Gpu", gas: Array) -> None:
        self._copy(gas, 0, self._gas, self.starts[run], run.size)

    def _room_for(self, name: str, array: Array | Tasks) -> Any:
        if name not in self._arrays or self._arrays[name].shape[0] < len(array):
            kind = self.ti.i32 if array.dtype == np.int32 else self._device_real
            self._replace(name, self.ti.ndarray(kind, (2 * len(array), *array.shape[1:])))
        return self._arrays[name]

    def root_steps(self, requests: Sequence[tuple["Gpu", Tasks, int, Array]]) -> list[Array]:
        """Each run's sums, after its launches."""
        from bbh.kernels.drivers.gpu_transfers import fetch_kernel, send_kernel

        jobs = [
            Job(self.starts[run], run.patches, launches, reals, count, run.layout.sum_rows)
            for run, launches, count, reals in requests
        ]
        table, reals, bounds = joined(jobs)
        sums = np.empty((bounds[-1], SUMS_WIDTH), dtype=self.real)
        hosts = {"table": table, "reals": reals, "sums": sums}
        arrays = {name: self._room_for(name, array) for name, array in hosts.items()}
        compiled(send_kernel, self.build)(table, reals, *arrays.values())
        longest = max(job.size for job in jobs)
        compiled(Graphs, self.build).run(longest, {"gas": self._gas} | arrays)
        compiled(fetch_kernel, self.build)(arrays["sums"], sums)
        return [sums[start:end] for start, end in pairwise(bounds)]

    def maps(self, requests: Sequence[tuple["Gpu", list[tuple[int, Array]]]]) -> list[list[Array]]:
        """Each run's maps, for their sides and reals, in one call."""
        from bbh.kernels.drivers.gpu import map_kernel

        jobs = [
            Job(self.starts[run], run.patches, run.patches[:0], reals, side, side**2)
            for run, maps in requests
            for side, reals in maps
        ]
        table, reals, bounds = joined(jobs)
        out = np.empty((2, bounds[-1]), dtype=self.real)
        compiled(map_kernel, self.build)(self._gas, table, reals, out)
        parts = iter(np.split(out, bounds[1:-1], axis=1))
        return [[next(parts).reshape(2, side, side) for side, _ in maps] for _, maps in requests]


class Gpu(Device):
    """One run's part of a pool."""

    def __init__(self, pool: Pool, layout: Layout) -> None:
        self.pool, self.layout, self.real = pool, layout, pool.real
        self.patches, self.size = layout.patch_table, layout.size
        self.owner = current_thread()
        pool.call(pool.admit, self)

    def laid_out(self, layout: Layout) -> Self:
        self.pool.call(lambda: self.pool.starts.pop(self))
        return type(self)(self.pool, layout)

    def read_gas(self) -> Array:
        return self.pool.call(self.pool.read, self)

    def write_gas(self, gas: Array) -> None:
        self.pool.call(self.pool.write, self, gas)

    def _launch(self, tasks: Tasks, reals: Array) -> Array:
        return self.pool.ask(self.pool.root_steps, (self, *launches_of(tasks, self.layout), reals))

    def sample_maps(self, maps: Sequence[tuple[int, Array]]) -> list[Array]:
        return self.pool.ask(self.pool.maps, (self, maps))
