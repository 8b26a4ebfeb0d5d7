"""The results of encounters, as sentences and tables for people."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.table import Table

from bbh.analysis.encounter import Passage
from bbh.cli.tables import RunName, new_table, paragraph
from bbh.cli.terminal import console
from bbh.survey.encounter_convergence import MeshRun, estimates, notes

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


def encounters_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """From rows of a survey's results."""
    title = "The first passage's distance and energy lost, and the final orbit"
    table = new_table("run", "outcome", "distance", "lost", "a", "e", title=title)
    for row in rows:
        names = "first_passage_distance", "first_passage_energy_lost"
        numbers = (row[name] for name in (*names, "final_semi_major_axis", "final_eccentricity"))
        cells = ("" if number is None else f"{number:z.3g}" for number in numbers)
        table.add_row(RunName(row["run"]), row["outcome"], *cells)
    return table


def print_meshes(runs: list[MeshRun], title: str) -> None:
    """A convergence series."""
    paragraph(title, "bold")
    if found := estimates(runs):
        paragraph(
            "The first passage costs a Jacobi energy of {energy_lost}, at a distance of {distance} "
            "R_H. The errors are the mesh's.".format(**found)
        )
    table = new_table("cells per R_H", "first passage", "energy lost", "outcome")
    for cells, outcome in runs:
        first = outcome.first_passage
        numbers = (f"{first.distance:.4g}", f"{first.energy_lost:.4g}") if first else ("", "")
        table.add_row(f"{cells:g}", *numbers, outcome.verdict)
    console().print(table)
    for text in notes(runs):
        paragraph(text, "yellow")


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
