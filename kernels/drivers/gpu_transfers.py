"""Copies to and from a GPU's arrays."""

from collections.abc import Callable
from typing import Any

from bbh.kernels.data.context import Gas, Integers, Reals, Table, kernel
from bbh.kernels.data.gpu_tables import COLUMNS, THREADS
from bbh.kernels.data.tables import SUMS_WIDTH, Build
from bbh.kernels.lang.tracing import Array, loop, traced


@traced
def _fill(thread: int, target: Any, rows: int, columns: int, source: Any = None) -> None:
    """A thread's share of a table, or of a plain array if there are no `columns`."""
    for item in loop(thread, rows * max(columns, 1), lambda k: k + THREADS):
        index = (item // columns, item % columns) if columns else item
        Array(target)[index] = 0.0 if source is None else Array(source)[index]


def send_kernel(build: Build) -> Callable[..., None]:
    """Uploads a root step's two tables, and clears the sums."""

    @kernel(build)
    def send(
        new_table: Integers, new_reals: Reals, table: Integers, reals: Reals, sums: Table
    ) -> None:
        for thread in range(THREADS):
            _fill(thread, table, new_table.shape[0], COLUMNS, new_table)
            _fill(thread, reals, new_reals.shape[0], 0, new_reals)
            _fill(thread, sums, sums.shape[0], SUMS_WIDTH)

    return send


def fetch_kernel(build: Build) -> Callable[..., None]:
    """Downloads as many of the sums as `out` holds."""

    @kernel(build)
    def fetch(sums: Table, out: Table) -> None:
        for thread in range(THREADS):
            _fill(thread, out, out.shape[0], SUMS_WIDTH, sums)

    return fetch


def copy_kernel(build: Build) -> Callable[..., None]:
    """Either array of gas may be the host's."""

    @kernel(build)
    def copy(source: Gas, first: int, target: Gas, start: int, count: int) -> None:
        for thread in range(THREADS):
            for k in range((count - thread + THREADS - 1) // THREADS):
                target[start + thread + k * THREADS] = source[first + thread + k * THREADS]

    return copy
