"""Reading the host's tables, and reading and writing the gas.

All patches lie in one array. Each is stored row by row, ghosts included, a row pack by pack, and
each pack as a quad. Ghost cells share the edge packs with real ones, so few lanes are wasted.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, cast

import taichi as ti

from bbh.kernels import tables
from bbh.kernels.packs import (
    Array,
    Cell,
    Function,
    Pack,
    Quad,
    Record,
    joined,
    lane,
    lane_numbers,
    traced,
    vector,
)
from bbh.kernels.tables import GHOSTS, Build, Column, Scratch

Box: TypeAlias = Record
"""The arrays, the `Build` and the fields of `Physics`."""
Patch: TypeAlias = Record
"""The fields of `PatchRow`, and where the patch is."""
Order: TypeAlias = Record
Body: TypeAlias = Record
"""The fields of `BodyRow` and `Place`."""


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


def _reals(reals: Array, start: int, row: Any) -> dict[str, Any]:
    fields = enumerate(row.__annotations__.items())
    return {
        name: ti.cast(reals[start + k], ti.i32) if kind is int else reals[start + k]
        for k, (name, kind) in fields
    }


def _integers(table: Array, index: int, row: Any) -> dict[str, Any]:
    return {name: table[index, k] for k, name in enumerate(row._fields)}


@traced
def open_box(build: Build, gas: Gas, patches: Integers, reals: Reals, ledger: Table) -> Box:
    arrays = {"gas": gas, "patches": patches, "reals": reals, "ledger": ledger}
    arrays = {name: Array(array) for name, array in arrays.items()}
    return Record(build=build, **arrays, **_reals(arrays["reals"], 0, tables.Physics))


@traced
def read_order(box: Box, orders: Integers, index: int) -> Order:
    fields = _integers(Array(orders), index, tables.Order)
    return Record(dt=box.stride / fields["steps"], **fields)


@traced
def read_corner(box: Box, index: int, moment: int) -> list[int]:
    start = box.moments + moment * box.moment_size + tables.CORNERS_START + 2 * index
    return [ti.cast(box.reals[start + axis], ti.i32) for axis in (0, 1)]


@traced
def read_patch(box: Box, index: int, moment: int, thread: int = 0, band: int = 0) -> Patch:
    """`x` and `y` are the centre of the first ghost cell; `left` and `bottom` count cells."""
    fields = _integers(box.patches, index, tables.PatchRow)
    fields["scratch"] = fields["scratch"] + thread * box.thread_scratch_size
    fields["slot"] = fields["slot"] + band
    left, bottom = read_corner(box, index, moment)
    spacing = box.root_spacing / (1 << fields["level"])
    x = box.origin_x + (left + (0.5 - GHOSTS)) * spacing
    y = box.origin_y + (bottom + (0.5 - GHOSTS)) * spacing
    rows = fields["ny"] + 2 * GHOSTS
    place = {"left": left, "bottom": bottom, "spacing": spacing, "x": x, "y": y}
    return Record(index=index, rows=rows, **place, **fields)


@traced
def read_far_window(box: Box, patch: Patch) -> Record:
    start = box.far_windows + patch.index * len(tables.FarWindow._fields)
    return Record(**_reals(box.reals, start, tables.FarWindow))


@traced
def read_body(box: Box, body: int, moment: int) -> Body:
    row = tables.BODIES_START + body * len(tables.BodyRow._fields)
    place = box.moments + moment * box.moment_size + body * len(tables.Place._fields)
    return Record(
        **_reals(box.reals, row, tables.BodyRow), **_reals(box.reals, place, tables.Place)
    )


@traced
def columns(box: Box, pack: int) -> Pack:
    """The numbers of a pack's cells along the row, ghosts counted."""
    return lane_numbers(box.build.lanes) + ti.cast(pack * box.build.lanes, float)


@traced
def plane_row(patch: Patch, plane: int, row: int) -> int:
    return patch.planes + (plane * patch.rows + row) * patch.pitch


@traced
def scratch_row(box: Box, patch: Patch, scratch: int, row: int) -> int:
    if box.build.gpu:
        return patch.scratch + ((scratch - Scratch.HALF) * patch.rows + row) * patch.pitch
    kept = box.build.rows_kept[scratch]
    ring = row & (kept - 1)
    if kept.bit_count() > 1:
        # The remainder in a third of the instructions of `%`; it holds for rows 0 to 43,000.
        ring = row - kept * ((row * (2**17 // kept + 1)) >> 17)
    return patch.scratch + (sum(box.build.rows_kept[:scratch]) + ring) * patch.pitch


@traced
def kept_row(box: Box, patch: Patch, start: int, keep: bool) -> int:
    """`start`, or else a row that nobody will read. A branch round a store would cost more."""
    if keep is True:
        return start
    return ti.select(keep, start, scratch_row(box, patch, Scratch.FACE_X, 0))


@traced
def _first_pack(box: Box, quad: int) -> int:
    # The mask changes nothing, but proves to LLVM that the four addresses are neighbours.
    return 4 * (quad & (2**29 // box.build.lanes - 1))


@traced
def load(box: Box, quad: int, shift: int = 0) -> Quad:
    """A quad, or the one that starts `shift` cells further along the row."""
    packs, lanes = divmod(shift, box.build.lanes)
    first = _first_pack(box, quad + packs)
    if lanes == 0:
        return [box.gas[first + k] for k in range(4)]
    return [joined(box.gas[first + k], box.gas[first + k + 4], lanes) for k in range(4)]


@traced
def store(box: Box, quad: int, values: Quad, first_variable: int = 0) -> None:
    first = _first_pack(box, quad)
    for k, value in enumerate(values, first_variable):
        box.gas[first + k] = value


@traced
def pack_of(box: Box, column: int) -> int:
    return column >> (box.build.lanes.bit_length() - 1)


def _lanes_of(box: Box, row_start: int, column: int) -> list[Any]:
    lanes = box.build.lanes
    first = _first_pack(box, row_start + pack_of(box, column))
    within = column & (lanes - 1) if lanes > 1 else 0
    return [lane(box.gas[first + k], within) for k in range(4)]


@traced
def load_cell(box: Box, row_start: int, column: int) -> Cell:
    return vector(_lanes_of(box, row_start, column))


@traced
def store_cell(box: Box, row_start: int, column: int, cell: Cell) -> None:
    for k, place in enumerate(_lanes_of(box, row_start, column)):
        place._assign(lane(cell, k))


@traced
def book(box: Box, slot: int, column: int, amount: float) -> None:
    box.ledger[slot, column] = box.ledger[slot, column] + amount


@traced
def with_moments(body: Body, x: Pack, y: Pack) -> Quad:
    """An impulse on a body, its moment about the origin, and its work on the orbit."""
    return [x, y, body.x * y - body.y * x, body.orbital_vx * x + body.orbital_vy * y]


@traced
def book_impulse(box: Box, slot: int, column: int, body: Body, x: float, y: float) -> None:
    for k, amount in enumerate(with_moments(body, x, y)):
        book(box, slot, column + k, amount)


@traced
def book_mass(box: Box, slot: int, estimator: int, body: Body, mass: float) -> None:
    book(box, slot, Column.MASS + estimator, mass)
    book(box, slot, Column.MASS_OVER_R + estimator, mass * body.inverse_separation)


@traced
def note(box: Box, event: int, times: float) -> None:
    ti.atomic_add(box.ledger[0, int(event)], times)
