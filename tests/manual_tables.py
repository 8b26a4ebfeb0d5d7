"""The manual's tables of keys, and of our results in `assets/reproduced.csv` beside the paper's.

`python tests/manual_tables.py docs/scenes.md docs/paper.md` renews them.
"""

import csv
import re
import sys
from importlib.resources import files
from pathlib import Path

from bbh.analysis.measurement import Measurement
from bbh.analysis.published import TABULATED, PublishedRow, published_table, within_tolerance
from bbh.scenes.keys import Key
from bbh.scenes.problems import BUILT_IN
from bbh.scenes.problems.binary import QUANTITIES
from bbh.scenes.values import toml_value

_KEYS_TABLE = re.compile(r"^\| Key \| Default \|.*\n(\|.*\n)*", re.MULTILINE)

_RESULTS_TABLE = re.compile(r"^\| Scene \| Averaged \|.*\n(\|.*\n)*", re.MULTILINE)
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


def with_current_keys(page: str) -> str:
    rows = ["| Key | Default | Allowed | Unit | Meaning |", "| --- " * 5 + "|"]
    keys = {
        name: key for ours in reversed(BUILT_IN.values()) for name, key in ours.schema().items()
    }
    rows += (_row(keys[name]) for name in dict.fromkeys([*BUILT_IN["binary"].schema(), *keys]))
    return _KEYS_TABLE.sub(lambda _: "\n".join(rows) + "\n", page)


def _row(key: Key) -> str:
    kinds = [kind for kind, ours in BUILT_IN.items() if key.name in ours.schema()]
    only = f" ({' and '.join(kinds)} scenes)" if len(kinds) < len(BUILT_IN) else ""
    default = f"`{toml_value(key.default)}`" if key.default != "" else ""
    allowed = "text" if key.form == "text" else key.allowed
    return f"| `{key.name}` | {default} | {allowed} | {key.unit} | {key.help}{only} |"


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
    return _RESULTS_TABLE.sub(lambda _: table, page)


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
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_current_keys(with_current_results(path.read_text("utf-8"))), "utf-8")
