"""The kernels' arrays and launches on a GPU."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbh.engine.device import Array, Device, Orders, compiled, real_type
from bbh.engine.layout import Layout
from bbh.engine.taichi_session import import_taichi
from bbh.kernels.tables import GHOSTS, LEDGER_WIDTH, Build, Order, Task


class Gpu(Device):
    """The arrays stay on the device; a stride sends its tables and fetches the ledger."""

    def __init__(self, build: Build, layout: Layout) -> None:
        self.ti, self.build, self.layout = import_taichi(), build, layout
        self.real = real_type(build)
        self._device_real = getattr(self.ti, build.precision)
        self._gas = self.ti.ndarray(self.ti.types.vector(1, self._device_real), 4 * layout.quads)
        self._buffers: dict[str, Any] = {}
        self._patches = self._sent("patches", np.array(layout.patches, dtype=np.int32))
        self._ledger = self.ti.ndarray(self._device_real, (layout.slots, LEDGER_WIDTH))

    def _sent(self, name: str, array: NDArray[Any]) -> Any:
        if name not in self._buffers or self._buffers[name].shape != array.shape:
            kind = self.ti.i32 if array.dtype == np.int32 else self._device_real
            self._buffers[name] = self.ti.ndarray(kind, array.shape)
        self._buffers[name].from_numpy(array)
        return self._buffers[name]

    def read_gas(self) -> Array:
        return self._gas.to_numpy()

    def write_gas(self, gas: Array) -> None:
        self._gas.from_numpy(gas)

    def _launch(self, orders: Orders, reals: Array, threads: int) -> Array:
        from bbh.kernels import gpu

        self._ledger.fill(0)
        arrays = self._gas, self._patches, self._sent("reals", reals), self._ledger
        table, layout = self._sent("orders", orders), self.layout
        for number, order in enumerate(Order(*row) for row in orders.tolist()):
            patches = layout.patches[order.first_patch : order.first_patch + order.patches]
            size = max(p.ny for p in patches) + 2 * GHOSTS, max(p.pitch for p in patches)
            arguments = *arrays, table, number, order.patches
            if order.task == Task.STEP:
                for sweep in range(1 + self.build.is_split):
                    compiled(gpu.step_kernel, self.build)(*arguments, *size, sweep)
            elif order.task == Task.BODIES:
                compiled(gpu.bodies_kernel, self.build)(
                    *arguments, layout.radii + 1, layout.sectors
                )
            else:
                compiled(gpu.cell_task_kernel, self.build)(*arguments, *size)
        compiled(gpu.gather_kernel, self.build)(*arrays, max(p.pitch for p in layout.patches))
        return self._ledger.to_numpy()

    def sample_map(self, reals: Array, side: int, *geometry: float) -> Array:
        from bbh.kernels.maps import map_kernel

        out = np.empty((2 * side, side), dtype=self.real)
        arrays = self._gas, self._patches, self._sent("map reals", reals)
        compiled(map_kernel, self.build)(*arrays, out, side, *geometry)
        return out.reshape(2, side, side)
