"""McFACTS run twice: with its own gas hardening, and with `bbh.step_binaries` in its place.

    python compare.py CHECKOUT ROWS.csv FIGURE.png

CHECKOUT is a clone of https://github.com/McFACTS/McFACTS at commit 2d89bb6, and is not changed.
McFACTS's dependencies must be installed. ROWS.csv gets a row for each binary. If it exists
already, nothing is run, and its rows are drawn.
"""

import argparse
import csv
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from recording import run

LABELS = {"mcfacts": "McFACTS's own hardening", "bbh": "bbh's step"}


def summary(table):
    """A line of Markdown for each hardening."""
    for name, label in LABELS.items():
        own = table[table["hardening"] == name]
        times = own["merger_yr"][np.isfinite(own["merger_yr"])]
        spread = (f"{float(f'{x:.2g}'):,.0f}" for x in np.quantile(times, [0.25, 0.5, 0.75]))
        shares = [f"{own[f'inside_{n}d'].mean():.0%}" for n in (2, 3)]
        shares += [f"{len(times) / len(own):.0%}"]
        yield f"| {' | '.join([label, str(len(own)), *shares, *spread])} |"


def draw(table):
    figure = Figure(figsize=(5.5, 3.5), layout="constrained")
    axes = figure.subplots()
    for name, label in LABELS.items():
        times = np.sort(table["merger_yr"][table["hardening"] == name])
        merged = times[np.isfinite(times)].clip(1)
        shares = np.arange(len(merged) + 1) / len(times)
        axes.step([1, *merged, 1e6], [*shares, shares[-1]], where="post", label=label)
    axes.set(xscale="log", xlim=(100, 1e6), ylim=(0, 1))
    axes.set(xlabel="time since formation [yr]", ylabel="share of binaries that have merged")
    axes.legend(loc="upper left", frameon=False)
    return figure


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name in ("checkout", "rows", "figure"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    given = parser.parse_args()
    if not given.rows.exists():
        if not (given.checkout / "scripts/mcfacts_sim.py").exists():
            parser.error(
                f"{given.checkout} has no scripts/mcfacts_sim.py. Give a clone of McFACTS."
            )
        warnings.filterwarnings("ignore", "The model does not apply")  # the rows say where
        sys.path.insert(0, str(given.checkout / "src"))
        found = [row for hardening in LABELS for row in run(given.checkout, hardening)]
        with given.rows.open("w", newline="") as file:
            writer = csv.DictWriter(file, found[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(found)
    draw(table := read(given.rows)).savefig(given.figure, dpi=150)
    print(*summary(table), sep="\n")
