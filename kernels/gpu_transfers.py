"""A GPU's arrays: finding a run's share of them, and copying to and from them."""

from collections.abc import Callable
from typing import Any

from bbh.kernels.gpu_tables import COLUMNS, THREADS, Share
from bbh.kernels.memory import Box, Gas, Integers, Reals, Table, kernel, open_box
from bbh.kernels.packs import Array, Record, inline, traced
from bbh.kernels.tables import LEDGER_WIDTH, Build


class _Shifted:
    """An array from row `start` on, so that the per-cell functions see one run alone."""

    def __init__(self, array: Any, start: int) -> None:
        self.array, self.start = Array(array), start

    def __getitem__(self, index: Any) -> Any:
        first, *rest = index if isinstance(index, tuple) else (index,)
        return self.array[self.start + first, *rest]


@traced
def read_row(table: Integers, row: int, kind: Any, first: int = 0) -> Record:
    return Record(**{name: Array(table)[row, k] for k, name in enumerate(kind._fields, first)})


@traced
def read_share(table: Integers, run: int) -> Record:
    return read_row(table, 1 + run, Share)


@traced
def open_share(
    build: Build, share: Record, gas: Gas, table: Integers, reals: Reals, ledger: Table
) -> Box:
    starts = share.gas, share.patches, share.reals, share.ledger
    return open_box(build, *map(_Shifted, (gas, table, reals, ledger), starts))


@inline
def _portion(thread: int, count: int) -> int:
    """How many of `count` items fall to a thread that takes every `THREADS`-th."""
    return (count - thread + THREADS - 1) // THREADS


def send_kernel(build: Build) -> Callable[..., None]:
    """Uploads a stride's two tables, and clears the ledger."""

    @kernel(build)
    def send(
        new_table: Integers, new_reals: Reals, table: Integers, reals: Reals, ledger: Table
    ) -> None:
        for thread in range(THREADS):
            for k in range(_portion(thread, new_table.shape[0] * COLUMNS)):
                row, column = (thread + k * THREADS) // COLUMNS, (thread + k * THREADS) % COLUMNS
                table[row, column] = new_table[row, column]
            for k in range(_portion(thread, new_reals.shape[0])):
                reals[thread + k * THREADS] = new_reals[thread + k * THREADS]
            for k in range(_portion(thread, ledger.shape[0] * LEDGER_WIDTH)):
                item = thread + k * THREADS
                ledger[item // LEDGER_WIDTH, item % LEDGER_WIDTH] = 0.0

    return send


def fetch_kernel(build: Build) -> Callable[..., None]:
    """Downloads as much of the ledger as `out` holds."""

    @kernel(build)
    def fetch(ledger: Table, out: Table) -> None:
        for thread in range(THREADS):
            for k in range(_portion(thread, out.shape[0] * LEDGER_WIDTH)):
                item = thread + k * THREADS
                row, column = item // LEDGER_WIDTH, item % LEDGER_WIDTH
                out[row, column] = ledger[row, column]

    return fetch


def copy_kernel(build: Build) -> Callable[..., None]:
    """Either array of gas may be the host's."""

    @kernel(build)
    def copy(source: Gas, first: int, target: Gas, start: int, count: int) -> None:
        for thread in range(THREADS):
            for k in range(_portion(thread, count)):
                target[start + thread + k * THREADS] = source[first + thread + k * THREADS]

    return copy
