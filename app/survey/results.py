"""A survey's tables.

`results.csv` has a row for each finished run and evaluation radius, and one for an encounter or
a failed run.
`convergence.csv` says how each result changes with resolution, in a survey that varies it.
"""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

from bbh.analysis.encounter import Orbit, Outcome, Passage, is_encounter, outcome_of
from bbh.analysis.extrapolation import SIGNIFICANT
from bbh.analysis.health import Health
from bbh.analysis.live_orbit import MeanOrbit
from bbh.analysis.published import KEY_OF_COLUMN, TABULATED
from bbh.analysis.secular import Results, secular_of
from bbh.atlas.model import atlas_columns
from bbh.scenes.errors import InputError
from bbh.scenes.schema import Scene
from bbh.store.control import writing
from bbh.store.files import write_whole
from bbh.store.folder import RunFolder
from bbh.store.status import Status

RESULTS_FILE, CONVERGENCE_FILE = "results.csv", "convergence.csv"
QUANTITIES = (*TABULATED, "force")
_IGNORED = ("name", "output.", "mesh.cells_per_a")

Row = dict[str, Any]

_SET_UP = ("eval_radius", "box", "cells_per_a", "damping_time", "end", "average_from")
_LEADING = ("scene", *KEY_OF_COLUMN, *_SET_UP, *TABULATED, "quality", "run", "ring")


@dataclass
class Step:
    """One result at one resolution, and its change from the next coarser one."""

    run: str
    quantity: str
    cells_per_a: float
    value: float
    error: float
    change: float | None = None
    change_error: float | None = None
    significant: bool | None = None
    order: float | None = None
    """Of convergence, from two significant changes in one direction at one ratio of cells."""


def convergence(headlines: Mapping[Scene, Mapping[str, Any]]) -> list[Step]:
    """From each scene's headline row; scenes that differ only in resolution are compared."""
    groups: dict[object, dict[float, Mapping[str, Any]]] = defaultdict(dict)
    for scene in sorted(headlines, key=lambda scene: scene.mesh.cells_per_a):
        others = tuple(item for item in scene.values().items() if not item[0].startswith(_IGNORED))
        groups[others][scene.mesh.cells_per_a] = headlines[scene]
    return [
        step
        for by_cells in groups.values()
        for name in QUANTITIES
        for quantity in (f"conserved_{name}", name, f"comoving_{name}")
        if len(by_cells) > 1 and all(quantity in row for row in by_cells.values())
        for step in _refinements(by_cells, quantity)
    ]


def _refinements(by_cells: Mapping[float, Mapping[str, Any]], quantity: str) -> list[Step]:
    steps = [
        Step(r["run"], quantity, n, r[quantity], r[f"{quantity}_error"])
        for n, r in by_cells.items()
    ]
    for coarse, fine in pairwise(steps):
        fine.change = fine.value - coarse.value
        fine.change_error = math.hypot(fine.error, coarse.error)
        fine.significant = abs(fine.change) > SIGNIFICANT * fine.change_error
    for coarse, middle, fine in zip(steps, steps[1:], steps[2:], strict=False):
        ratio = fine.cells_per_a / middle.cells_per_a
        is_even = math.isclose(ratio, middle.cells_per_a / coarse.cells_per_a, rel_tol=0.01)
        if is_even and middle.significant and fine.significant:
            shrinkage = (middle.value - coarse.value) / (fine.value - middle.value)
            fine.order = math.log(shrinkage, ratio) if shrinkage > 0 else None
    return steps


class ResultsTable:
    """Keeps the file in step with the runs that have finished or failed."""

    def __init__(self, out: Path, folders: Sequence[Path], varied: Sequence[str]) -> None:
        self.out, self.folders, self.varied = out, folders, varied
        self.rows: dict[Path, list[Row]] = {}
        self.problems: dict[Path, str] = {}
        """Why a finished run has no rows."""
        self._ended: tuple[list[Path], list[Row]] | None = None

    def update(self, statuses: Mapping[Path, Status]) -> None:
        finished = [folder for folder in self.folders if statuses[folder].state == "finished"]
        failures = [
            {"scene": status.scene, "run": folder.name, **_health_columns(Health(status))}
            for folder in self.folders
            if (status := statuses[folder]).state == "failed"
        ]
        if (finished, failures) == self._ended:
            return
        known, self.rows, self.problems = self.rows, {}, {}
        for folder in finished:
            try:
                self.rows[folder] = known.get(folder) or result_rows(folder, self.varied)
            except InputError as error:
                self.problems[folder] = str(error)
        rows = [row for rows in self.rows.values() for row in rows]
        write_table(self.out / RESULTS_FILE, rows + failures, _LEADING)
        self._ended = finished, failures

    def write_convergence(self) -> list[Step]:
        """Nothing is written unless some runs differ in resolution alone."""
        headlines = {RunFolder(folder).given_scene: rows[0] for folder, rows in self.rows.items()}
        if steps := convergence(headlines):
            write_table(self.out / CONVERGENCE_FILE, [asdict(step) for step in steps])
        return steps


def result_rows(folder: Path, varied: Sequence[str]) -> list[Row]:
    run = RunFolder(folder)
    result, keys = secular_of(run), run.scene.values()
    shared = {
        **{column: keys.get(key) for column, key in KEY_OF_COLUMN.items()},
        "scene": run.scene.name,
        "box": keys.get("mesh.box"),
        "damping_time": keys.get("boundary.damping_time"),
        "cells_per_a": 1 / run.setup.mesh.finest_spacing,
        "average_from": result.window[0],
        "end": result.window[1],
        "quality": run.scene.quality,
        "run": folder.name,
        **{key: keys.get(key) for key in varied},
        "settled": result.settled,
        "dominant_frequency": result.dominant_frequency,
        "halved_steps": result.health.status.counts.get("halved_steps", 0),
    }
    added = _measured(result.conserved or {}, "conserved_")
    if outcome := outcome_of(run) if is_encounter(run.scene) else None:
        added = _encounter_columns(outcome)
    elif (change := result.live_orbit) is not None:
        last = change.end._asdict() if change.end else {}
        added |= {f"final_{name}": rounded(last.get(name), 6) for name in MeanOrbit._fields}
        added["unbound_at"] = rounded(change.unbound_at, 6)
    for name, share in (result.left_over or {}).items():
        added[f"{name}_budget"] = rounded(share, 3)
    notes = dict.fromkeys([*(outcome.notes if outcome else ()), *result.notes])
    added |= _health_columns(result.health) | {"notes": " ".join(notes)}
    added |= atlas_columns(run.given_scene.values())
    added |= {
        "integrator": run.setup.numerics.integrator,
        "precision": run.provenance.precision,
        "backend": run.provenance.backend,
        "version": run.provenance.program_version,
        "started_from": PureWindowsPath(run.provenance.started_from).name,  # either slash
    }
    if outcome:  # it has no means, on rings or otherwise
        del shared["settled"], shared["dominant_frequency"]
        return [shared | {"ring": 0} | added]
    return [
        {**shared, "ring": ring, "eval_radius": radius}
        | _measured(result.at("paper", ring), "")
        | _measured(result.at("comoving", ring), "comoving_")
        | added
        for ring, radius in enumerate(result.eval_radii)
    ]


def _encounter_columns(outcome: Outcome) -> Row:
    first, orbit = outcome.first_passage, outcome.orbit
    row = {"captured": outcome.captured, "outcome": outcome.verdict, "ending": outcome.ending}
    found = {
        "passages": len(outcome.passages),
        **{f"first_passage_{name}": first and getattr(first, name) for name in Passage._fields},
        **{f"jacobi_energy_{name}": x for name, x in outcome.jacobi_energy._asdict().items()},
        "final_mass": outcome.mass,
        **{f"final_{name}": orbit and getattr(orbit, name) for name in Orbit._fields},
    }
    return row | {name: rounded(x, 6) if isinstance(x, float) else x for name, x in found.items()}


def _health_columns(health: Health) -> Row:
    notes = " ".join(health.warnings)
    return {"state": health.status.state, "patched_up": bool(health.repairs), "notes": notes}


def _measured(results: Results, prefix: str) -> Row:
    row: Row = {}
    for name, (value, error) in results.items():
        row |= {f"{prefix}{name}": rounded(value, 6), f"{prefix}{name}_error": rounded(error, 3)}
    return row


def rounded(number: float | None, digits: int) -> float | None:
    return number and float(f"{number:.{digits}g}")


def write_table(
    path: Path, rows: Sequence[Mapping[str, object]], leading: Sequence[str] = ()
) -> None:
    columns = list(dict.fromkeys([*leading, *(column for row in rows for column in row)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    with writing(path.parent):
        write_whole(path, text.getvalue().encode())


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:z.10g}" if math.isfinite(value) else ""
        case tuple():
            return " ".join(map(_cell, value))
        case str() if value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"  # or a spreadsheet would take it for a formula
    return str(value)
