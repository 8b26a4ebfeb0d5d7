"""Run-time branches and loops for traced functions, which run as plain Python while compiling."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import taichi as ti
from taichi.lang.expr import Expr
from taichi.lang.impl import expr_init, get_runtime


def _builder() -> tuple[Any, Any]:
    runtime = get_runtime()
    place = ti._lib.core.DebugInfo(runtime.get_current_src_info())
    return runtime.compiling_callable.ast_builder(), place


@contextmanager
def when(condition: Any) -> Iterator[None]:
    """An `if`. Join conditions with `&` and `|`."""
    builder, place = _builder()
    builder.begin_frontend_if(Expr(condition).ptr, place)
    builder.begin_frontend_if_true()
    yield
    builder.pop_scope()
    builder.begin_frontend_if_false()  # without which the compiler crashes
    builder.pop_scope()


def counted(first: int, last: int, after: Callable[[int], int] = lambda k: k + 1) -> Iterator[int]:
    """A `range`, in which `after` gives each next number. The loop's body runs once, to compile."""
    number, end = expr_init(first), expr_init(last)
    builder, place = _builder()
    builder.begin_frontend_while((number < end).ptr, place)
    yield number
    number._assign(after(number))
    builder.pop_scope()
