"""The manual's table of our results beside the paper's.

`python -m bbh.analysis.comparison docs/paper.md` renews it from `assets/reproduced.csv`.
"""

import csv
import re
import sys
from importlib.resources import files
from pathlib import Path

from bbh.analysis.measurement import Measurement
from bbh.analysis.published import TABULATED, PublishedRow, published_table, within_tolerance
from bbh.scenes.problems.binary import QUANTITIES

_TABLE = re.compile(r"^\| Scene \| Averaged \|.*\n(\|.*\n)*", re.MULTILINE)
_HEADINGS = (
    "Scene",
    "Averaged",
    "ṁ",
    "ℓ0",
    "ȧ/a",
    "η or d(e²)/dt",
    "Agrees",
    "Comoving ṁ, ℓ0, ȧ/a",
)
_MAIN = ("mdot", "l0", "adot")


def with_current_results(page: str) -> str:
    lines = files("bbh.assets").joinpath("reproduced.csv").read_text("utf-8").splitlines()
    headlines = [run for run in csv.DictReader(lines) if run["ring"] == "0"]
    published: dict[str, PublishedRow] = {}
    for row in published_table():
        published.setdefault(row.scene, row)
    rows = [
        _cells(run, row)
        for row in published.values()
        for run in headlines
        if run["scene"] == row.scene
    ]
    table = "".join(
        f"| {' | '.join(row)} |\n" for row in [_HEADINGS, ["---"] * len(_HEADINGS), *rows]
    )
    return _TABLE.sub(lambda _: table, page)


def _cells(run: dict[str, str], row: PublishedRow) -> list[str]:
    ours = {name: Measurement(float(run[name]), float(run[f"{name}_error"])) for name in TABULATED}

    def beside(name: str) -> str:
        return f"{ours[name]} ({row.values[name]:.2f})".replace("-", "−")

    further = ["eta"] * (float(run["mass_ratio"]) < 1) + ["e2dot"] * (
        float(run["eccentricity"]) > 0
    )
    outside = [
        QUANTITIES[name].label for name, ok in within_tolerance(ours, row.values).items() if not ok
    ]
    return [
        row.scene + ", paper quality" * (run["quality"] == "paper"),
        f"{run['average_from']}–{run['end']}",
        *map(beside, _MAIN),
        ", ".join(map(beside, further)),
        f"**no: {', '.join(outside)}**" if outside else "yes",
        ", ".join(f"{float(run[f'comoving_{name}']):z.2f}" for name in _MAIN).replace("-", "−"),
    ]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_results(path.read_text("utf-8")), "utf-8")
