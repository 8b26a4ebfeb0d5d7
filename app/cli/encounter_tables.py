"""The results of encounters, as sentences and tables for people."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.table import Table

from bbh.analysis.encounter import Passage
from bbh.cli.tables import new_table, paragraph
from bbh.cli.terminal import console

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


def print_physical(found: Mapping[str, Any]) -> None:
    text = (
        "\nIn physical units, R_H is {hill_radius_au:.3g} au, 1/Ω is {time_unit_yr:.3g} yr, and "
        "the disc has {surface_density_g_cm2:.3g} g/cm². The pair ends with {mass_msun:.4g} Msun"
    )
    if found["period_yr"]:
        text += ", a = {semi_major_axis_au:.3g} au and a period of {period_yr:.3g} yr"
    paragraph(text.format(**found) + ".")
    table = new_table("passage", "t [yr]", "distance [au]", "Jacobi energy lost [km²/s²]")
    for number, passage in enumerate(found["passages"], 1):
        table.add_row(str(number), *(f"{value:.4g}" for value in passage.values()))
    if found["passages"]:
        console().print(table)
