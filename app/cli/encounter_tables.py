"""The results of encounters, as sentences and tables for people."""

from collections.abc import Sequence

from rich.table import Table

from bbh.analysis.encounter import Passage
from bbh.cli.tables import new_table

FIRST_PASSAGES, LAST_PASSAGES = 5, 2
"""How many a short table shows."""


def passages_table(passages: Sequence[Passage], in_full: bool) -> Table:
    table = new_table("passage", "t [1/Ω]", "distance [R_H]", "Jacobi energy lost [Ω² R_H²]", "")
    for number, (time, distance, lost, complete) in enumerate(passages, 1):
        if in_full or not FIRST_PASSAGES < number <= len(passages) - LAST_PASSAGES:
            cells = f"{time:.3f}", f"{distance:.3g}", f"{lost:z.3g}", "so far" * (not complete)
            table.add_row(str(number), *cells)
        elif number == FIRST_PASSAGES + 1:
            table.add_row("…")
    return table
