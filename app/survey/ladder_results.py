"""`results.csv` of a survey that converges: a row for each ladder."""

from collections.abc import Sequence
from pathlib import Path

from bbh.analysis.ladder import QUANTITIES
from bbh.survey.climbing import Climb
from bbh.survey.csv_file import write_table
from bbh.survey.results import RESULTS_FILE, Row

LADDER_COLUMNS = ("scene", "ladder", "converged", "tolerance", "state")
_PARTS = ("error", "statistical", "mesh", "box", "order")


def write_ladder_results(out: Path, climbs: Sequence[Climb], varied: Sequence[str]) -> None:
    write_table(out / RESULTS_FILE, [_row(climb, varied) for climb in climbs], LADDER_COLUMNS)


def _row(climb: Climb, varied: Sequence[str]) -> Row:
    ladder, record, ending = climb.ladder, climb.record, climb.ending
    keys = ladder.scene.values()
    row: Row = {
        "scene": ladder.scene.name,
        "ladder": ladder.folder.name,
        "converged": record["converged"],
        "tolerance": ladder.tolerance,
        "state": ending.state if ending else "unfinished",
        **{key: keys.get(key) for key in varied},
    }
    for name in QUANTITIES:
        whole = record.get(name, {})
        row[name] = _rounded(whole.get("value"), 6)
        row |= {f"{name}_{part}": _rounded(whole.get(part), 3) for part in _PARTS}
    notes = [ending.reason if ending else "", *record.get("notes", ())]
    return row | {"notes": " ".join(filter(None, notes))}


def _rounded(number: float | None, digits: int) -> float | None:
    return number and float(f"{number:.{digits}g}")
