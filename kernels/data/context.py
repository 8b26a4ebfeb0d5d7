"""Reading the host's tables. A `Context` is what every function of a kernel is handed first."""

import itertools
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, cast, get_args

import taichi as ti

from bbh.kernels.data import tables
from bbh.kernels.data.tables import Build, width
from bbh.kernels.lang.packs import Pack, broadcast
from bbh.kernels.lang.tracing import Array, Function, Record, traced

Task: TypeAlias = Record
"""The fields of `tables.Task`, and its time step `dt`."""
Body: TypeAlias = Record
"""The fields of `BodyRow` and `BodyState`."""

Gas: TypeAlias = Annotated[Any, "packs"]
Integers: TypeAlias = Annotated[Any, "table of integers"]
Reals: TypeAlias = Annotated[Any, "reals"]
Table: TypeAlias = Annotated[Any, "table of reals"]


def kernel(build: Build) -> Callable[[Function], Function]:
    """`ti.kernel`, with the four kinds of array above made concrete for a build."""
    real, array = getattr(ti, build.precision), ti.types.ndarray
    concrete = {
        Gas: array(ti.types.vector(build.lanes, real), 1),
        Integers: array(ti.i32, 2),
        Reals: array(real, 1),
        Table: array(real, 2),
    }

    def compiled(function: Function) -> Function:
        hints = function.__annotations__.items()
        function.__annotations__ = {name: concrete.get(hint, hint) for name, hint in hints}
        launcher = ti.kernel(function)
        launcher._primal.return_type = ()  # Taichi misreads `-> None`
        return cast(Function, launcher)

    return compiled


def _fields(table: Any, read: Callable[[int], Any]) -> dict[str, Any]:
    """One row of one of the `tables`, from a function that reads its numbers."""
    numbers = map(read, itertools.count())

    def field(hint: Any) -> Any:
        if parts := get_args(hint):
            return [field(part) for part in parts]
        return ti.cast(next(numbers), ti.i32) if hint is int else next(numbers)

    return {name: field(hint) for name, hint in table.__annotations__.items()}


def read_reals(reals: Array, start: int, table: Any) -> dict[str, Any]:
    return _fields(table, lambda k: reals[start + k])


def read_integers(integers: Array, row: int, table: Any, start: int = 0) -> dict[str, Any]:
    return _fields(table, lambda k: integers[row, start + k])


class Context(Record):
    """The `build`, the arrays `gas`, `patches`, `reals` and `sums`, and the `Parameters`."""

    def __init__(self, build: Build, arrays: Any, starts: Any = (None,) * 4) -> None:
        gas, patches, reals, sums = map(Array, arrays, starts)
        parameters = read_reals(reals, 0, tables.Parameters)
        super().__init__(
            build=build, gas=gas, patches=patches, reals=reals, sums=sums, **parameters
        )

    @traced
    def full(self, value: float) -> Pack:
        return broadcast(self.build.lanes, value)

    @traced
    def pack_of(self, column: int) -> int:
        return column >> (self.build.lanes.bit_length() - 1)

    @traced
    def read_task(self, tasks: Integers, index: int) -> Task:
        fields = read_integers(Array(tasks), index, tables.Task)
        return Record(dt=self.root_step / fields["steps"], **fields)

    @traced
    def read_corner(self, patch: int, time: int) -> list[int]:
        start = self.times_start + time * self.time_size + tables.CORNERS_START
        start = start + len(tables.PLANE) * patch
        return [ti.cast(self.reals[start + axis], ti.i32) for axis in tables.PLANE]

    @traced
    def read_body(self, body: int, time: int) -> Body:
        constants = tables.BODIES_START + body * width(tables.BodyRow)
        state = self.times_start + time * self.time_size + body * width(tables.BodyState)
        fields = read_reals(self.reals, state, tables.BodyState)
        for name in ("position", "velocity"):
            fields[name] += [0.0] * self.build.is_3d
        return Record(**read_reals(self.reals, constants, tables.BodyRow), **fields)
