"""What docs/convergence.md shows of the stored series. Run it to redraw assets/ladder.png."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from bbh.analysis.convergence import QUANTITIES, Answer, FinishedRun, order_text
from bbh.analysis.measurement import Measurement
from bbh.scenes.problems.binary import QUANTITIES as DEFINED
from bbh.survey.convergence import TOLERANCE

ASSETS = Path(__file__).parents[1] / "assets"
SHOWN = ("l0", "mdot", "edot")
MEANINGS = {
    "l0": "the angular momentum gained per accreted mass",
    "mdot": "the accretion rate",
    "edot": "the rate of change of the orbit's energy per unit mass",
    "adot": "the relative change of the semi-major axis per accreted mass",
}

Row = dict[str, str]
Table = Iterator[list[str]]


def rows_by(file: str, *columns: str) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in csv.DictReader((ASSETS / "rows" / f"{file}.csv").read_text("utf-8").splitlines()):
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def mean(row: Row, name: str) -> Measurement:
    return Measurement(float(row.get(name, "nan")), float(row.get(f"{name}_error", "nan")))


def answer_of(rows: list[Row], meshes: int | None = None) -> Answer:
    """With only the coarsest `meshes`, if that is given."""
    by_role = defaultdict(list)
    for row in rows:
        role, _, size = row["run"].partition("-")
        results = {name: mean(row, name) for name in QUANTITIES}
        by_role[role].append(FinishedRun(row["run"], role, float(size), results, True))
    return Answer([*by_role["mesh"][:meshes], *by_role["box"], *by_role["sink"]], TOLERANCE)


def seeded() -> dict[str, list[Row]]:
    return {seed: rows for (seed,), rows in rows_by("converge", "seed").items()}


def total(answer: Answer, name: str) -> Measurement:
    return Measurement(answer.estimates[name].value, answer.estimates[name].error)


def predictions() -> Iterator[tuple[str, dict[str, float]]]:
    """By how many errors the coarser meshes miss a run at paper quality that they have not seen."""

    def missed(rows: list[Row], meshes: int, run: Row, prefix: str = "") -> dict[str, float]:
        found = {}
        for name in SHOWN:
            x = answer_of(rows, meshes).limit(name, 245.76)
            predicted = Measurement(x.value, math.hypot(x.statistical, x.mesh))
            miss = predicted.minus(mean(run, prefix + name))
            found[name] = abs(miss.value) / miss.error
        return found

    ladders = rows_by("ladders", "scene", "box")
    for (scene, box), (run,) in rows_by("cold", "scene", "box").items():
        label = f"{scene}, box of {box} | 3 | from undisturbed gas"
        yield label, missed(ladders[scene, box], 3, run, "conserved_")
    rows = ladders["I-FID", "50"]
    for meshes in (3, 4):
        yield (
            f"I-FID, box of 50 | {meshes} | the series' fifth mesh",
            missed(rows, meshes, rows[-1]),
        )


def first_answer() -> Table:
    yield [
        "I-FID, conserved estimator",
        "Value ± total error",
        "Statistical",
        "Mesh",
        "Box",
        "Order",
    ]
    answer = answer_of(seeded()["1"])
    for name, meaning in MEANINGS.items():
        x, value = answer.estimates[name], str(total(answer, name))
        parts = (f"{part:#.2g}" for part in (x.statistical, x.mesh, x.box))
        yield [f"{DEFINED[name].label}, {meaning}", value, *parts, order_text(x)]


def seeds() -> Table:
    yield ["`numerics.seed`", "ℓ0", "ṁ", "Ė", "Meshes", "Cell-steps, in 10¹⁰"]
    for seed, rows in seeded().items():
        answer, cost = answer_of(rows), sum(int(row["cell_steps"]) for row in rows)
        results = (str(total(answer, name)) for name in SHOWN)
        yield [seed, *results, str(len(answer.of("mesh"))), f"{cost / 1e10:.2f}"]


def predicted() -> Table:
    yield ["Series", "Meshes used", "Run predicted", "ℓ0", "ṁ", "Ė"]
    for label, misses in predictions():
        yield [label, *(f"{miss:.1f}" for miss in misses.values())]


if __name__ == "__main__":
    from bbh.figures.convergence import convergence_figure
    from bbh.figures.style import save
    from bbh.scenes.loading import load_scene

    series = answer_of(seeded()["1"])
    save(lambda: convergence_figure(series, load_scene("I-FID")), ASSETS / "ladder.png")
