"""Two ways to write a function that a kernel calls, and the branches and loops of the first.

A `@traced` function runs as plain Python while the kernel compiles, on Taichi's expressions. So its
lists, `for` and `if` are resolved then, and `loop` and `when` are what runs on the device.
Change a variable with `assign`, and never with `+=`, which Taichi makes an atomic operation.
An `@inline` function is a `ti.func`, which suits long scalar arithmetic but is slower to load.
"""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self, TypeAlias, TypeVar, cast

import taichi as ti
from taichi.lang.ast.ast_transformer_utils import ASTTransformerContext
from taichi.lang.expr import Expr
from taichi.lang.impl import expr_init, get_runtime, subscript

Static: TypeAlias = Annotated[int, "known when compiling"]
Function = TypeVar("Function", bound=Callable[..., Any])


def _position(context: Any, node: Any) -> str:
    return f'File "{context.file}", line {node.lineno + context.lineno_offset}:\n'


# Taichi typesets an excerpt of the source for every node that it reads, in case of an error. That
# is most of a start with a warm cache, and the line's number is enough.
ASTTransformerContext.get_pos_info = _position


def variable(value: Any) -> Any:
    """Evaluates an expression once. Otherwise traced code repeats it wherever it is used."""
    return expr_init(value)


def _evaluated(value: Any) -> Any:
    if isinstance(value, list):
        return [_evaluated(item) for item in value]
    if isinstance(value, Expr) and (value.ptr.is_index_expr() or not value.ptr.is_lvalue()):
        return variable(value)
    return value


def traced(function: Function) -> Function:
    """Its arguments and its result are evaluated once."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        return _evaluated(function(*map(_evaluated, arguments), **options))

    # Taichi warns of a call to any function that lacks this mark, whatever its value.
    call._is_taichi_function = False  # type: ignore[attr-defined]
    return cast(Function, call)


def inline(function: Function) -> Function:
    """`ti.func` for a function with ordinary annotations, which Taichi would refuse."""
    hints = function.__annotations__.items()
    function.__annotations__ = {name: ti.template() for name, hint in hints if hint is Static}
    return cast(Function, ti.func(function))


class Record:
    """Named values that kernels pass by reference. Expressions among them are evaluated once."""

    _data_oriented = True
    _is_taichi_function = False

    def __init__(self, **fields: Any) -> None:
        for name, value in fields.items():
            setattr(self, name, _evaluated(value))

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)

    def replaced(self, **fields: Any) -> Self:
        other = copy.copy(self)
        Record.__init__(other, **fields)
        return other


class Array:
    """An ndarray, from row `start` on, that traced functions can index."""

    def __init__(self, array: Any, start: int | None = None) -> None:
        self.array, self.start = array, start

    def __getitem__(self, index: Any) -> Any:
        row, *rest = index if isinstance(index, tuple) else (index,)
        return subscript(None, self.array, row if self.start is None else self.start + row, *rest)

    def __setitem__(self, index: Any, value: Any) -> None:
        self[index]._assign(value)


@traced
def assign(target: Any, value: Any) -> None:
    """Changes a variable, or a list of them, on the device."""
    if isinstance(target, list):
        for part, new in zip(target, value, strict=True):
            assign(part, new)
    else:
        target._assign(value)


def _builder() -> tuple[Any, Any]:
    runtime = get_runtime()
    position = ti._lib.core.DebugInfo(runtime.get_current_src_info())
    return runtime.compiling_callable.ast_builder(), position


@contextmanager
def when(condition: Any) -> Iterator[None]:
    """An `if`. Join conditions with `&` and `|`."""
    builder, position = _builder()
    builder.begin_frontend_if(Expr(condition).ptr, position)
    builder.begin_frontend_if_true()
    yield
    builder.pop_scope()
    builder.begin_frontend_if_false()  # without which the compiler crashes
    builder.pop_scope()


def loop(start: int, stop: int, after: Callable[[int], int] = lambda k: k + 1) -> Iterator[int]:
    """A `range`, in which `after` gives each next number. The loop's body runs once, to compile."""
    number, end = variable(start), variable(stop)
    builder, position = _builder()
    builder.begin_frontend_while((number < end).ptr, position)
    yield number
    number._assign(after(number))
    builder.pop_scope()


def in_range(start: int, number: int, stop: int) -> bool:
    return (start <= number) & (number < stop)


def all_of(conditions: Any) -> Any:
    return functools.reduce(lambda a, b: a & b, conditions)
