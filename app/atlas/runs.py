"""The runs that an atlas rests on, read from surveys' tables or from an atlas's own file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.analysis.published import KEY_OF_COLUMN
from bbh.atlas.model import AXES, MEASURED, NUMERICS, PHYSICS, SENSES, Part, from_text, select
from bbh.scenes.csvfile import CsvFile, Line, read_csv
from bbh.scenes.errors import InputError
from bbh.scenes.problems.binary import Binary
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Floats
from bbh.scenes.values import plain_word, printable

MAX_RUNS = 2000
"""Of one sense and number of dimensions. The fit's memory goes as the square of their number."""

_KEY_OF_COLUMN = KEY_OF_COLUMN | {
    "damping_time": "boundary.damping_time",
    "dimensions": "mesh.dimensions",
}
_RESULTS = [name + end for name in MEASURED for end in ("", "_error")]
_TITLES = {*AXES, *_KEY_OF_COLUMN.values(), *_RESULTS, *(f"conserved_{x}" for x in _RESULTS)}
_AGAIN = "Give its `bbh survey` command again, which rewrites the table and repeats no run."


class Run(NamedTuple):
    sense: str
    point: tuple[float, ...]
    """On the `AXES`."""
    cell: float
    """The finest, in a_b; 0 for the limit of a convergence series, whose error holds the mesh's."""
    values: tuple[float, ...]
    errors: tuple[float, ...]
    """Of the `MEASURED` quantities."""
    dimensions: int = 2

    @property
    def part(self) -> Part:
        return Part(self.dimensions, self.sense)


@dataclass(frozen=True)
class Runs:
    rows: Sequence[Run]
    physics: dict[str, str] = field(default_factory=dict)
    numerics: dict[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    settled: dict[Run, str] = field(default_factory=dict)
    """Of those whose table says: "true", "false", or "unknown" if that is in doubt."""

    def column(self, name: str) -> Floats:
        return np.array([getattr(row, name) for row in self.rows], dtype=float)

    def where(self, chosen: Sequence[bool] | NDArray[np.bool_]) -> "Runs":
        return replace(self, rows=[r for r, kept in zip(self.rows, chosen, strict=True) if kept])

    def parts(self) -> dict[Part, "Runs"]:
        """Those that are fitted together, with 2D before 3D and prograde before retrograde."""
        own = [row.part for row in self.rows]
        return {part: self.where([x == part for x in own]) for part in sorted({*own})}


def read_runs(paths: Sequence[Path]) -> Runs:
    """Refuses tables that mix physics. A folder stands for its `results.csv`."""
    runs: dict[Run, None] = {}  # a run that two tables share counts once
    physics: dict[str, tuple[str, str]] = {}
    numerics: dict[str, dict[str, None]] = {}
    notes: list[str] = []
    settled: dict[Run, str] = {}
    for path in paths:
        table = _Table(path / "results.csv" if path.is_dir() else path)
        found = list(table.runs())
        runs |= {run: None for _, run in found}
        part, count = Counter(run.part for run in runs).most_common(1)[0]
        if count > MAX_RUNS:
            raise InputError(
                f"With {table.file.label} there are {count:,} {part} runs, over an atlas's limit "
                f"of {MAX_RUNS:,}. Keep fewer, or make an atlas for each part of the range."
            )
        for row, run in found:
            if (word := table.text(row, "settled").lower()) in ("true", "false", "unknown"):
                settled[run] = word
            keys = table.keys(row)
            del keys["mesh.dimensions"]
            here = f"{table.file.label}, line {row.number}"
            for name, value in select(keys, PHYSICS).items():
                first, there = physics.setdefault(name, (value, here))
                if value != first:
                    raise InputError(
                        f"An atlas is of one physics, but {printable(name)} is {printable(first)} "
                        f"in {there} and {printable(value)} in {here}. Keep the rows of one value, "
                        "and make another atlas of the others."
                    )
            for name, value in select(keys, NUMERICS).items():
                numerics.setdefault(name, {}).update(dict.fromkeys(value.split("|")))
        notes += table.notes
    if mixed := [printable(name) for name, values in numerics.items() if len(values) > 1]:
        notes.append(f"The runs differ in {', '.join(mixed)}; the fit takes that for scatter.")
    return Runs(
        sorted(runs, key=lambda x: (x.dimensions, x.sense, x.point, -x.cell, x.values)),
        {name: value for name, (value, _) in physics.items()},
        {name: "|".join(values) for name, values in numerics.items()},
        notes,
        settled,
    )


class _Table:
    """One file, whose columns may have the names of any release."""

    def __init__(self, path: Path) -> None:
        self.file: CsvFile = read_csv(
            path,
            lambda title: (word, "") if (word := plain_word(title)) in _TITLES else None,
            "mdot and lambda. Give a survey's results.csv, or a file from `bbh atlas`",
        )
        self.columns = {plain_word(name): i for i, name in enumerate(self.file.header)}
        for column, key in _KEY_OF_COLUMN.items():
            if (index := self.columns.get(column, self.columns.get(key))) is not None:
                self.columns[column] = self.columns[key] = index
        # In a table of plain runs, the bare names are those of the paper's estimator.
        has_rings = bool({"conserved_mdot", "eval_radius"} & {*self.columns})
        self.results = ["conserved_" * has_rings + name for name in _RESULTS]
        self.defaults: dict[str, Any] = Scene(Binary).values()
        stated = (line for line in self.file.above if "physics:" in line or "numerics:" in line)
        self.stated = from_text(" ".join(line.strip('",;\t ') for line in stated))
        self.notes: list[str] = []

        label = self.file.label
        if missing := [name for name in self.results if name not in self.columns]:
            raise InputError(
                f"{label} lacks {', '.join(missing)}. An atlas needs the conserved estimator of "
                "a binary in a disc, which runs of format 1 did not record. Make a new survey."
            )
        needed = ("lambda", "mass_ratio", "eccentricity", "sense")
        if missing := [name for name in needed if name not in self.columns]:
            raise InputError(f"{label} lacks {', '.join(missing)}. {_AGAIN}")
        if "physics" not in self.columns and not self.stated:
            self.notes.append(
                f"{label} does not state its physics, so any key with no column, disc.q and disc.h "
                f"included, is taken to be I-FID's. {_AGAIN}"
            )

    def text(self, row: Line, name: str) -> str:
        return row.cells[self.columns[name]] if name in self.columns else ""

    def number(self, row: Line, name: str, low: float = -1e100, high: float = 1e100) -> float:
        if not low <= (value := self.file.number(row, self.columns[name])) <= high:
            limits = f"from {low:g} to {high:g}" if high < 1e100 else f"at least {low:g}"
            place = self.file.place(row, self.columns[name])
            raise InputError(f"{place} must be {limits}. Fix or remove the row.")
        return value

    def keys(self, row: Line) -> dict[str, object]:
        stated = from_text(f"{self.text(row, 'physics')} {self.text(row, 'numerics')}")
        own = {key: text for key in self.defaults if (text := self.text(row, key))}
        return {**self.defaults, **self.stated, **stated, **own}

    def runs(self) -> Iterator[tuple[Line, Run]]:
        rows = [row for row in self.file.rows if not self.text(row, "ring").strip("0.,")]
        usable = [row for row in rows if not self._exclusion(row)]
        remarks = Counter(f"left out, {reason}" for row in rows if (reason := self._exclusion(row)))
        if not usable:
            raise InputError(
                f"{self.file.label} has no finished run of a binary in a disc with the conserved "
                "estimator and its errors. Finish the survey, or give another table."
            )
        for row in usable:
            is_unsettled = self.text(row, "settled").lower() == "false"
            remarks["given less weight, as not settled"] += is_unsettled
            remarks["used though patched up"] += self.text(row, "patched_up").lower() == "true"
            yield row, self._run(row)
        if said := [f"{count} {remark}" for remark, count in remarks.items() if count]:
            self.notes.append(f"Of {len(rows)} runs in {self.file.label}: {'; '.join(said)}.")

    def _exclusion(self, row: Line) -> str | None:
        if self.text(row, "state").lower() == "failed":
            return "failed"
        # An old table has no q/h³ at all, and a convergence series has no mesh.
        needed = {"lambda", "thermal_mass", *["cells_per_a"] * ("eval_radius" in self.columns)}
        if not all(self.text(row, name) for name in (*needed & {*self.columns}, *self.results)):
            return "with a number missing"
        return "with no accretion" if self.number(row, self.results[0]) == 0 else None

    def _run(self, row: Line) -> Run:
        if (sense := plain_word(self.text(row, "sense"))) not in SENSES:
            place = self.file.place(row, self.columns["sense"])
            raise InputError(f"{place} must be prograde or retrograde.")

        dimensions = select(self.keys(row), PHYSICS)["mesh.dimensions"]
        if dimensions not in ("2", "3"):
            raise InputError(
                f"{self.file.label}, line {row.number}: the dimensions must be 2 or 3. Fix or "
                "remove the row."
            )

        def positive(name: str, default: float) -> float:
            return self.number(row, name, 1e-30) if self.text(row, name) else default

        q, h = (positive(key, self.defaults[key]) for key in ("disc.q", "disc.h"))
        point = (
            self.number(row, AXES[0], 1),
            positive(AXES[1], q / h**3),
            self.number(row, AXES[2], 1e-6, 1),
            self.number(row, AXES[3], 0, 0.99),
        )
        mdot, *others = self.results[::2]
        return Run(
            sense,
            tuple(float(f"{x:.6g}") for x in point),
            1 / positive("cells_per_a", math.inf),
            (positive(mdot, 0), *(self.number(row, name) for name in others)),
            tuple(self.number(row, name, 0) for name in self.results[1::2]),
            int(dimensions),
        )
