"""Packs of neighbouring cells, and all that works round Taichi's vector mode.

A pack is a `ti.Vector` of W reals, which LLVM keeps in one SIMD register; on a GPU, W is 1. In
this mode `-pack`, `-=`, `**`, `ti.abs`, `ti.rsqrt`, `ti.exp`, casts of packs and `ti.field` crash
the compiler, a mask's `.all()` reads the wrong bits, and `ti.max` is slow, so kernels use what is
here.
"""

import functools
import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar, cast

import taichi as ti
from taichi.lang.ast.ast_transformer_utils import ASTTransformerContext
from taichi.lang.expr import Expr
from taichi.lang.impl import expr_init, subscript
from taichi.lang.matrix import make_matrix

Pack: TypeAlias = Any
Mask: TypeAlias = Any
Quad: TypeAlias = list[Pack]
"""One pack for each variable: density, two of momentum or velocity, energy or pressure."""
Cell: TypeAlias = Any
"""The four variables of one cell, as a `ti.Vector`."""
Static: TypeAlias = Annotated[int, "known when compiling"]

Function = TypeVar("Function", bound=Callable[..., Any])


def _place(context: Any, node: Any) -> str:
    return f'File "{context.file}", line {node.lineno + context.lineno_offset}:\n'


# Taichi typesets an excerpt of the source for every node that it reads, in case of an error. That
# is most of a start with a warm cache, and the line's number is enough.
ASTTransformerContext.get_pos_info = _place


def inline(function: Function) -> Function:
    """`ti.func` for a function with ordinary annotations, which Taichi would refuse."""
    hints = function.__annotations__.items()
    function.__annotations__ = {name: ti.template() for name, hint in hints if hint is Static}
    return cast(Function, ti.func(function))


def traced(function: Function) -> Function:
    """Like `inline`, and far quicker to compile; `flow_control` has its branches and loops.

    It runs as plain Python on Taichi's expressions, where `ti.func` is parsed anew at each call.
    """

    def evaluated(value: Any) -> Any:
        if isinstance(value, list):
            return [evaluated(item) for item in value]
        if isinstance(value, Expr) and (value.ptr.is_index_expr() or not value.ptr.is_lvalue()):
            return expr_init(value)
        return value

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        return evaluated(function(*map(evaluated, arguments), **options))

    # Taichi warns of a call to any function that lacks this mark, whatever its value.
    call._is_taichi_function = False  # type: ignore[attr-defined]
    return cast(Function, call)


class Record:
    """Named values that kernels pass by reference. Expressions among them are evaluated once."""

    _data_oriented = True
    _is_taichi_function = False

    def __init__(self, **fields: Any) -> None:
        for name, value in fields.items():
            setattr(self, name, expr_init(value) if isinstance(value, Expr) else value)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


class Array:
    """An ndarray that traced functions can index."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __getitem__(self, index: Any) -> Any:
        return subscript(None, self.array, *(index if isinstance(index, tuple) else (index,)))

    def __setitem__(self, index: Any, value: Any) -> None:
        self[index]._assign(value)


@traced
def vector(items: list[float]) -> Pack:
    return make_matrix(items)


def lane(pack: Pack, index: int) -> Any:
    """`pack[index]`, for traced functions."""
    return subscript(None, pack, index)


@traced
def elements(pack: Pack) -> list[float]:
    return [lane(pack, k) for k in range(pack.n)]


@traced
def least(a: Pack, b: Pack) -> Pack:
    return ti.select(a < b, a, b)


@traced
def most(a: Pack, b: Pack) -> Pack:
    return ti.select(a > b, a, b)


@traced
def magnitude(a: Pack) -> Pack:
    return most(a, 0 - a)


@traced
def square(a: Pack) -> Pack:
    return a * a


@traced
def exponential(a: Pack) -> Pack:
    """Lane by lane, and so slow."""
    return make_matrix([ti.exp(part) for part in elements(a)])


@traced
def expm1(a: Pack) -> Pack:
    """exp(a) − 1, by its series where the difference would cancel."""
    whole = exponential(a) if a.is_tensor() else ti.exp(a)
    series = a * (1 + (1 / 2) * a * (1 + (1 / 3) * a * (1 + (1 / 4) * a * (1 + (1 / 5) * a))))
    return ti.select(magnitude(a) < 0.01, series, whole - 1)


@traced
def clamp(a: Pack, low: Pack, high: Pack) -> Pack:
    return least(most(a, low), high)


@traced
def either(mask: Mask, chosen: Quad, other: Quad) -> Quad:
    return [ti.select(mask, a, b) for a, b in zip(chosen, other, strict=True)]


@traced
def assign(quad: Quad, values: Quad) -> None:
    """Taichi cannot rebind a list."""
    for variable, value in zip(quad, values, strict=True):
        variable._assign(value)


@traced
def splat(lanes: int, value: float) -> Pack:
    return make_matrix([value] * lanes)


@traced
def lane_numbers(lanes: int) -> Pack:
    return make_matrix([float(k) for k in range(lanes)])


@traced
def joined(low: Pack, high: Pack, offset: int) -> Pack:
    """The pack that starts `offset` lanes into `low`; LLVM makes it one shuffle."""
    tail = [lane(low, k) for k in range(offset, low.n)]
    return make_matrix(tail + [lane(high, k) for k in range(offset)])


@traced
def lane_sum(pack: Pack) -> float:
    return functools.reduce(operator.add, elements(pack))


@traced
def lane_max(pack: Pack) -> float:
    return functools.reduce(most, elements(pack))


@traced
def ones_where(mask: Mask) -> Pack:
    return ti.select(mask, splat(mask.n, 1.0), 0.0)


@traced
def count(mask: Mask) -> float:
    return lane_sum(ones_where(mask))
