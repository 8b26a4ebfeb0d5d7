"""The tables of docs/atlas.md and docs/tight-binaries.md, from the stored rows and the fit."""

import re
from collections import defaultdict

import numpy as np
from manual_capture import Table, rows
from manual_convergence import mean

import bbh
from bbh.analysis.measurement import Measurement
from bbh.atlas.model import AXES

RATES = {"mdot": "ṁ", "adot_rate": "Hardening rate"}


def runs(survey):
    return [row for row in rows(survey) if row["ring"] == "0"]


def dimensions(row):
    return 3 if "mesh.dimensions=3" in row["physics"] else 2


def window_in_orbits(row):
    period = 2 * np.pi * float(row["lambda"]) ** 1.5
    return " to ".join(f"{float(row[x]) / period:.0f}" for x in ("average_from", "end"))


def coverage() -> Table:
    yield ["Gas and sense", "Runs", "Points", "λ", "q/h³", "q_b", "e_b", "Settled"]
    atlas = bbh.Atlas.load()
    for part, own in atlas.runs.parts().items():
        spans = (f"{low:g} to {high:g}" for low, high in atlas.fits[part].ranges().values())
        settled = sum(own.settled[run] == "true" for run in own.rows)
        counts = len(own.rows), len({run.point for run in own.rows})
        yield [f"{part.dimensions}D, {part.sense}", *map(str, counts), *spans, str(settled)]


def compared(row):
    """The atlas's value and the run's, for ṁ and the hardening rate."""
    point = (float(row[axis]) for axis in AXES)
    rates = bbh.Atlas.load()(*point, row["sense"], dimensions(row))
    return [(Measurement(*getattr(rates, x)), mean(row, f"conserved_{x}")) for x in RATES]


def blind_scores() -> Table:
    yield ["Blind test", "Runs", "Median miss", "Worst miss", "Within two errors"]
    for count in (3, 2):
        pairs = np.array([compared(row) for row in runs("blind") if dimensions(row) == count])
        for label, (ours, found) in zip(RATES.values(), pairs.transpose(1, 2, 3, 0), strict=True):
            miss = abs(ours[0] - found[0])
            shares = (f"{f(miss / abs(found[0])):.0%}" for f in (np.median, np.max))
            within = (miss <= 2 * np.hypot(ours[1], found[1])).sum()
            yield [f"{label} in {count}D", str(len(miss)), *shares, str(within)]


def blind_runs() -> Table:
    yield ["Blind run", "q/h³", "q_b", "e_b", "ṁ", "The atlas's", "Hardening rate", "The atlas's"]
    for row in sorted(runs("blind"), key=lambda row: (-dimensions(row), float(row["lambda"]))):
        name = f"{dimensions(row)}D, λ = {row['lambda']}" + " †" * (row["settled"] != "true")
        point = (f"{float(row[axis]):.2g}" for axis in AXES[1:])
        yield [name, *point, *(str(x) for pair in compared(row) for x in pair[::-1])]


def beyond_the_runs() -> Table:
    yield ["Left out", "Sense", "Runs", "ṁ within two errors", "Hardening rate within two errors"]
    symbols = dict(zip(AXES, ("λ", "q/h³", "q_b", "e_b"), strict=True))
    for row in rows("atlas-edges"):
        axis, sign, value = re.split("([<>])", row["left_out"])
        counts = (row[name] for name in ("runs", "mdot_within_two", "rate_within_two"))
        yield [f"{symbols[axis]} {sign} {value}", row["sense"], *counts]


def live_orbits() -> Table:
    yield ["Sense", "λ", "e_b", "`stable`", "The live binary"]
    for row in runs("tide"):
        point = {"lam": float(row["lambda"]), "eccentricity": float(row["eccentricity"])}
        stable = bbh.Atlas.load()(**point, sense=row["sense"]).stable
        orbits = (float(row["end"]) - 40) / (2 * np.pi)
        fate = "has parted for good" if row["unbound_at"] else "is still bound"
        fate += f" after {orbits:.1f} orbits"
        yield [row["sense"], row["lambda"], row["eccentricity"], str(stable).lower(), fate]


def bursts() -> Table:
    yield ["Run", "Cells per a_b", "Box", "Window, in orbits of the disc", *RATES.values()]
    for row in runs("bursts"):
        mesh = (f"{float(row[x]):.0f}" for x in ("cells_per_a", "box"))
        found = (str(mean(row, f"conserved_{name}")) for name in RATES)
        yield [f"`{row['run']}`", *mesh, window_in_orbits(row), *found]


def _against_lambda(name: str) -> Table:
    lambdas, series = ("8", "16", "32", "64"), defaultdict(dict)
    yield [RATES[name], "q/h³", "Sinks", *(f"λ = {lam}" for lam in lambdas)]
    for row in runs("tight") + runs("tight-sinks"):
        key = -dimensions(row), float(row["thermal_mass"]), float(row["sink_radius"])
        mark = " †" * (row["settled"] != "true")
        series[key][row["lambda"]] = f"{mean(row, f'conserved_{name}')}{mark}"
    for (count, thermal_mass, sink), cells in sorted(series.items()):
        yield [f"{-count}D", f"{thermal_mass:g}", f"{sink:g}", *(cells.get(x, "") for x in lambdas)]


def accretion() -> Table:
    return _against_lambda("mdot")


def hardening() -> Table:
    return _against_lambda("adot_rate")


def laws() -> Table:
    yield ["Part of the atlas", "Measured power of λ"]
    for part, fit in bbh.Atlas.load().fits.items():
        yield [
            f"{part.dimensions}D, {part.sense}",
            str(Measurement(*fit.law)) if fit.law else "none",
        ]


def relaxation() -> Table:
    yield ["Start", "Window, in orbits of the disc", *RATES.values()]
    for row in runs("relaxation"):
        orbits, window = float(row["numerics.relax_orbits"]), window_in_orbits(row)
        start = f"relaxed for {orbits:g} orbits" if orbits else "undisturbed gas"
        yield [start, window, *(str(mean(row, f"conserved_{name}")) for name in RATES)]


TABLES = coverage, blind_scores, blind_runs, bursts, live_orbits, beyond_the_runs
TIGHT_TABLES = accretion, hardening, laws, relaxation
