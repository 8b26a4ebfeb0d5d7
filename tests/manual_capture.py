"""The manual's tables of the capture surveys. `python tests/manual_capture.py` draws the figure."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

from bbh.analysis.capture import CLOSE, Point, fit_energy_lost

ROOT = Path(__file__).parents[1]
Table = Iterator[list[str]]


def rows(survey: str) -> list[dict[str, str]]:
    return [*csv.DictReader((ROOT / f"assets/rows/{survey}.csv").read_text("utf-8").splitlines())]


def points() -> list[Point]:
    found = []
    for row in rows("capture"):
        first = [row[f"first_passage_{name}"] for name in ("distance", "energy_lost")]
        first = map(float, first) if row["first_passage_complete"] == "true" else (None, None)
        place = float(row["encounter.impact"]), float(row["disc.mass"])
        found.append(Point(*place, row["outcome"], *first))
    return found


def exponents() -> Table:
    yield ["First passages", "Number", "Exponent of the gas's mass", "Exponent of r_p", "Scatter"]
    sink = float(rows("capture")[0]["sink_radius"])
    ranges = {
        "all within the tidal radius": (0, CLOSE),
        "those beyond a sink's radius": (sink, CLOSE),
        "those within it": (0, sink),
    }
    for name, (low, high) in ranges.items():
        fit = fit_energy_lost([point for point in points() if low < (point.distance or 0) < high])
        cells = len(fit.points), fit.gas, fit.distance, f"× {math.exp(fit.scatter):.2f}"
        yield [f"`bbh`, {name}", *map(str, cells)]
    yield ["Whitehead et al. (2024), 2D", "", "1.01 ± 0.04", "-0.43 ± 0.03", ""]
    yield ["Rowan et al. (2024), 3D", "", "", "-0.42 ± 0.16", ""]


def energy_by_mesh() -> Table:
    runs = rows("encounter-meshes")
    yield ["Cells in R_H", *(f"{float(run['cells_per_a']):.0f}" for run in runs)]
    yield ["The first passage's distance", *(f"{float(run['distance']):.3f}" for run in runs)]
    yield ["Its energy lost", *(f"{float(run['energy_lost']):.2f}" for run in runs)]


def finer_mesh() -> Table:
    finer = rows("capture-check")
    impacts = [*dict.fromkeys(row["encounter.impact"] for row in finer)]
    coarse = [row for row in rows("capture") if row["disc.mass"] == "0.04"]
    lines: dict[str, dict[str, str]] = {}
    for row in coarse + finer:
        lost = f"{float(row['first_passage_energy_lost']):.3f}"
        line = lines.setdefault(f"{row['cells_per_a']} cells, sinks of {row['sink_radius']}", {})
        line[row["encounter.impact"]] = f"**{lost}**" if row["captured"] == "true" else lost
    yield ["Impact parameter", *impacts]
    yield from ([name, *map(line.get, impacts)] for name, line in lines.items())


if __name__ == "__main__":
    from bbh.figures.capture import capture_figure
    from bbh.figures.style import save

    save(lambda: capture_figure(points()), ROOT / "assets/capture.png")
