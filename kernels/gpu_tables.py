"""The table of integers through which the host shares a GPU out among runs. Imports no Taichi.

Its first row is a `Head`. A `Share` for each run follows, and then each run's patches and turns.
"""

from typing import NamedTuple

from bbh.kernels.tables import Order, PatchRow, Task

THREADS = 2**15
"""In every launch. Before a loop with run-time bounds, Taichi would launch a serial task."""
EMULATED_THREADS = 512
"""For the turns in software, where a thread with nothing to do costs as much as any."""

PHASES = PREDICT, FLUX, CORRECT, MEND, SETTLE = range(5)
"""Of a step, or of each sweep of a split one."""
GATHER = max(Task) + 1
"""A stride's last task, which sums the cells' tallies into the ledger."""


class Head(NamedTuple):
    even: int
    odd: int
    """The number of the turn. A launch reads one of the two, and writes the next in the other."""
    runs: int


class Share(NamedTuple):
    """Where a run's part of each array starts."""

    gas: int
    reals: int
    ledger: int
    patches: int
    work: int
    """The row of its first turn; for a map, nothing."""
    size: int
    """How many turns it has, or a map's side."""


class Turn(NamedTuple):
    """What a run does in one launch. In the table an `Order` comes before these."""

    phase: int
    sweep: int
    rows: int
    width: int
    """Each of the order's patches has this many items."""


COLUMNS = max(len(Order._fields) + len(Turn._fields), len(PatchRow._fields))
