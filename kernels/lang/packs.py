"""SIMD packs of neighbouring cells, lists of them, and all that works round Taichi's vector mode.

A pack is a `ti.Vector` of W reals, which LLVM keeps in one SIMD register; on a GPU, W is 1. In
this mode `-pack`, `-=`, `**`, `ti.abs`, `ti.rsqrt`, `ti.exp`, casts of packs and `ti.field` crash
the compiler, a mask's `.all()` reads the wrong bits, and `ti.max` is slow, so kernels use what is
here. Packs of two registers are no faster.
"""

import functools
import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import taichi as ti
from taichi.lang.impl import subscript
from taichi.lang.matrix import make_matrix

from bbh.kernels.lang.tracing import loop, traced

Pack: TypeAlias = Any
Mask: TypeAlias = Any
Vector: TypeAlias = list[Any]
"""A pack or a number for each axis."""
State: TypeAlias = list[Pack]
"""A pack for each variable: the density, the momentum or velocity along each axis, and then the
energy or pressure, which isothermal gas lacks."""
Cell: TypeAlias = Any
"""The variables of one cell, as a `ti.Vector`."""


@traced
def packed(items: list[float]) -> Pack:
    return make_matrix(items)


@traced
def broadcast(lanes: int, value: float) -> Pack:
    return make_matrix([value] * lanes)


@traced
def lane_numbers(lanes: int) -> Pack:
    return make_matrix([float(k) for k in range(lanes)])


def lane(pack: Pack, index: int) -> Any:
    """`pack[index]`, for traced functions."""
    return subscript(None, pack, index)


@traced
def unpacked(pack: Pack) -> list[float]:
    return [lane(pack, k) for k in range(pack.n)]


@traced
def transposed(packs: list[Pack]) -> list[Pack]:
    """Several cells as one state, or back again."""
    return [packed([lane(pack, k) for pack in packs]) for k in range(packs[0].n)]


@traced
def shifted(low: Pack, high: Pack, offset: int) -> Pack:
    """The pack that starts `offset` lanes into `low`; LLVM makes it one shuffle."""
    tail = [lane(low, k) for k in range(offset, low.n)]
    return make_matrix(tail + [lane(high, k) for k in range(offset)])


@traced
def set_lane(packs: list[Pack], index: int, values: list[float]) -> None:
    for pack, value in zip(packs, values, strict=True):
        lane(pack, index)._assign(value)


def first_lanes(lanes: int, used: int) -> Iterable[int]:
    """Loops over the first `used` of a pack's `lanes`, and at least one."""
    return loop(0, used) if lanes > 1 else [0]


@traced
def minimum(*values: Pack) -> Pack:
    return functools.reduce(traced(lambda a, b: ti.select(a < b, a, b)), values)


@traced
def maximum(*values: Pack) -> Pack:
    return functools.reduce(traced(lambda a, b: ti.select(a > b, a, b)), values)


@traced
def clamp(a: Pack, low: Pack, high: Pack) -> Pack:
    return minimum(maximum(a, low), high)


@traced
def absolute(a: Pack) -> Pack:
    return maximum(a, 0 - a)


@traced
def square(a: Pack) -> Pack:
    return a * a


@traced
def exp(a: Pack) -> Pack:
    """Lane by lane, and so slow."""
    return make_matrix([ti.exp(part) for part in unpacked(a)]) if a.is_tensor() else ti.exp(a)


@traced
def expm1(a: Pack) -> Pack:
    """exp(a) − 1, by its series where the difference would cancel."""
    series = a * (1 + (1 / 2) * a * (1 + (1 / 3) * a * (1 + (1 / 4) * a * (1 + (1 / 5) * a))))
    return ti.select(absolute(a) < 0.01, series, exp(a) - 1)


@traced
def lane_sum(pack: Pack) -> float:
    return functools.reduce(operator.add, unpacked(pack))


@traced
def ones_where(mask: Mask) -> Pack:
    return ti.select(mask, broadcast(mask.n, 1.0), 0.0)


@traced
def any_lane(mask: Mask) -> bool:
    """Reading a lane of the mask itself would crash the compiler."""
    return functools.reduce(operator.or_, [one > 0 for one in unpacked(ones_where(mask))])


@traced
def count(mask: Mask) -> float:
    return lane_sum(ones_where(mask))


@traced
def where(mask: Mask, chosen: list[Pack], other: list[Pack]) -> list[Pack]:
    return [ti.select(mask, a, b) for a, b in zip(chosen, other, strict=True)]


@traced
def plus(a: list[Pack], b: list[Pack]) -> list[Pack]:
    return [x + y for x, y in zip(a, b, strict=True)]


@traced
def minus(a: list[Pack], b: list[Pack]) -> list[Pack]:
    return [x - y for x, y in zip(a, b, strict=True)]


@traced
def scaled(factor: Pack, a: list[Pack]) -> list[Pack]:
    return [factor * x for x in a]


@traced
def dot(a: Vector, b: Vector) -> Pack:
    return functools.reduce(operator.add, [x * y for x, y in zip(a, b, strict=True)])


@traced
def cross(a: Vector, b: Vector) -> Pack:
    """Its component along z."""
    return a[0] * b[1] - a[1] * b[0]
