"""The manual's tables of stored results. `python tests/manual_results.py` renews them."""

import csv
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import median

import manual_3d
import manual_atlas
from manual_capture import energy_by_mesh, exponents, finer_mesh
from manual_convergence import first_answer, predicted, seeds
from manual_live import beside_athena, beside_the_prescribed_orbit

from bbh.analysis.extrapolation import extrapolate
from bbh.analysis.measurement import Measurement
from bbh.analysis.published import TABULATED, published_table, within_tolerance
from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.scenes.problems.binary import QUANTITIES
from bbh.scenes.problems.wind import analytic_rates

ROOT = Path(__file__).parents[1]
PUBLISHED = {row.scene: row.values for row in reversed(published_table())}
SCENES = list(dict.fromkeys(row.scene for row in published_table()))
MAIN = ("mdot", "l0", "adot")

Row = dict[str, str]
Table = Iterator[list[str]]


@cache
def stored(survey: str, ring: int = 0) -> dict[str, Row]:
    """By the name of the run's folder."""
    path = ROOT / "assets" / ("" if survey == "reproduced" else "rows") / f"{survey}.csv"
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    return {row["run"]: row for row in rows if row["ring"] == str(ring)}


def mean(row: Row, column: str) -> Measurement:
    return Measurement(float(row[column]), float(row[f"{column}_error"]))


def misses(row: Row) -> list[str]:
    ours = {name: mean(row, name) for name in TABULATED}
    within = within_tolerance(ours, PUBLISHED[row["scene"]])
    return [QUANTITIES[name].label for name, agrees in within.items() if not agrees]


def two_meshes() -> dict[str, tuple[Row, Row]]:
    runs = stored("reproduced")
    return {s: (runs[f"{s}_quality=preview"], runs[f"{s}_quality=standard"]) for s in SCENES}


def with_mesh_errors(name: str) -> dict[str, Measurement]:
    """Two meshes may agree by chance, so no mesh error is taken to be below the scenes' median."""
    limits = {
        scene: extrapolate(
            [float(row["cells_per_a"]) for row in meshes],
            [mean(row, f"conserved_{name}") for row in meshes],
        )
        for scene, meshes in two_meshes().items()
        if name not in ("eta", "e2dot") or name in _further(meshes[1])
    }
    sizes = {s: abs(x.value) if name in ("mdot", "adot_rate") else 1 for s, x in limits.items()}
    usual = median(x.mesh / sizes[s] for s, x in limits.items())
    return {
        s: Measurement(x.value, math.hypot(x.statistical, max(x.mesh, usual * sizes[s])))
        for s, x in limits.items()
    }


def _further(row: Row) -> list[str]:
    return ["eta"] * (float(row["mass_ratio"]) < 1) + ["e2dot"] * (float(row["eccentricity"]) > 0)


def _marked(label: str, row: Row) -> str:
    return label + " †" * (row["settled"] == "false")


def beside_the_paper() -> Table:
    yield ["Scene", "ṁ", "ℓ0", "ȧ/a", "η or d(e²)/dt", "Agrees?", "Preview agrees?"]
    for scene, (preview, run) in two_meshes().items():
        beside = {name: f"{mean(run, name)} ({PUBLISHED[scene][name]:.2f})" for name in TABULATED}
        outside, coarse = ", ".join(misses(run)), ", ".join(misses(preview))
        yield [
            _marked(scene, run),
            *(beside[name] for name in MAIN),
            ", ".join(beside[name] for name in _further(run)),
            f"**no: {outside}**" if outside else "yes",
            f"no: {coarse}" if coarse else "yes",
        ]


def conserved() -> Table:
    yield ["Scene, by the conserved estimator", "ṁ", "ℓ0", "ȧ/a", "Hardening rate", "η or d(e²)/dt"]
    found = {name: with_mesh_errors(name) for name in (*MAIN, "adot_rate", "eta", "e2dot")}
    for scene, (_, run) in two_meshes().items():
        yield [
            _marked(scene, run),
            *(str(found[name][scene]) for name in (*MAIN, "adot_rate")),
            ", ".join(str(found[name][scene]) for name in _further(run)),
        ]


def one_change_at_a_time() -> Table:
    scenes, shown = ("I-qb0.4", "I-qb0.5", "II-qb0.3", "II-qb0.5"), ("mdot", "l0", "eta")
    changes = {
        "none": "quality=standard",
        "the paper's resolution": "quality=paper",
        "the paper's resolution, to t = 350": "quality=paper_end=350",
        "faint random noise at the start": "quality=standard_seed=1",
        "damping width 0.03": "quality=standard_damping_width=0.03",
        "damping width 0.3": "quality=standard_damping_width=0.3",
        "drifting far flow": "quality=standard_far_flow=drift",
        "drifting far flow, in a box twice as wide": "quality=standard_box=50_far_flow=drift",
    }
    runs = stored("reproduced") | stored("misses")

    def numbers(values: Row) -> str:
        return "{:.3f}, {:z.2f}, {:.2f}".format(*(float(values[name]) for name in shown))

    def cell(row: Row | None) -> str:
        if row is None:
            return ""
        return _marked(numbers(row) if misses(row) else f"**{numbers(row)}**", row)

    yield ["Change from the defaults", *scenes]
    yield ["(published)", *(", ".join(f"{PUBLISHED[s][n]:.2f}" for n in shown) for s in scenes)]
    for label, change in changes.items():
        yield [label, *(cell(runs.get(f"{scene}_{change}")) for scene in scenes)]


def single_accretor() -> Table:
    yield ["Mach number", "ṁ", "Bondi ṁ", "Hoyle-Lyttleton ṁ", "BHL ṁ", "Drag", "Drag/(2πGmΣ)"]
    for run in stored("bhl").values():
        mach, drag = float(run["wind.mach"]), mean(run, "conserved_force")
        mass = mach**2 / 2
        yield [
            _marked(run["wind.mach"], run),
            str(mean(run, "conserved_mdot")),
            *(f"{rate:#.3g}" for rate in analytic_rates(mass, mach, gamma=3).values()),
            str(drag),
            f"{drag.value / (math.tau * mass):.3f}",
        ]


GASES = {
    "γ = 1.6": "gamma=1.6",
    "γ = 1.4": "gamma=1.4",
    "γ = 1.2": "gamma=1.2",
    "γ = 1.1": "gamma=1.1",
    "γ = 1.001": "gamma=1.001",
    "isothermal": "eos=isothermal",
    "γ = 1.6, ν = 10⁻³": "viscosity=0.001",
    "γ = 1.6, torque-free sinks": "kind=torque-free",
}


def gas_and_sink() -> Table:
    yield ["Gas and sink", "ṁ", "ℓ0", "ȧ/a", "ṁ, ℓ0 and ȧ/a by the paper's estimator"]
    runs = stored("eos") | stored("beyond")
    for label, change in GASES.items():
        run = runs[f"I-FID_{change}"]
        yield [
            _marked(label, run),
            *(str(mean(run, f"conserved_{name}")) for name in MAIN),
            ", ".join(f"{float(run[name]):z.2f}" for name in MAIN),
        ]


def mesh_and_ring() -> Table:
    yield [
        "Gas",
        "Conserved, preview",
        "Conserved, standard",
        "Paper's estimator, preview",
        "Paper's estimator, standard",
        "Paper's estimator, wider ring",
    ]
    previews, standard, outer = stored("beyond"), stored("eos"), stored("eos", ring=2)
    for label, change in GASES.items():
        if preview := previews.get(f"I-FID_quality=preview_{change}"):
            meshes = preview, standard[f"I-FID_{change}"]
            found = [run[column] for column in ("conserved_adot", "adot") for run in meshes]
            found.append(outer[f"I-FID_{change}"]["adot"])
            yield [label, *(f"{float(value):z.2f}" for value in found)]


def levels() -> Table:
    yield ["Level", "Cells", "Side, in a_b", "Cells per a_b"]
    mesh = build_setup(load_scene("I-FID")).mesh
    for level in range(mesh.levels):
        shapes = [patch.shape for patch in mesh.patches if patch.level == level]
        (columns, rows), spacing = shapes[0], mesh.spacing(level)
        each = f", in each of {len(shapes)} patches" * (len(shapes) > 1)
        yield [
            str(level),
            f"{columns} × {rows}{each}",
            f"{columns * spacing:.3g}",
            f"{1 / spacing:g}",
        ]


def cooling() -> Table:
    yield ["Cooling time", "ṁ", "ℓ0", "ȧ/a"]
    for run, row in stored("cooling").items():
        time = float(row["gas.cooling_time"])
        label = f"{time:g}" if time else "isothermal" if run == "isothermal" else "no cooling"
        yield [label, *(str(mean(row, f"conserved_{name}")) for name in MAIN)]


def following_patches() -> Table:
    yield ["Quality and integrator", "C", "Following patches", "Fixed level", "Difference"]
    rows = [*csv.DictReader((ROOT / "assets/rows/following-patches.csv").read_text().splitlines())]
    for following, fixed in zip(rows[::2], rows[1::2], strict=True):
        ours, theirs = mean(following, "l0"), mean(fixed, "l0")
        case = f"{fixed['quality']}, `{fixed['integrator']}`"
        yield [case, fixed["cfl"], *map(str, (ours, theirs, ours.minus(theirs)))]


PAGES = {
    "three-dimensions.md": manual_3d.TABLES,
    "atlas.md": manual_atlas.TABLES,
    "tight-binaries.md": manual_atlas.TIGHT_TABLES,
    "live.md": (beside_athena, beside_the_prescribed_orbit),
    "encounters.md": (energy_by_mesh, exponents, finer_mesh),
    "convergence.md": (first_answer, seeds, predicted),
    "validation.md": (following_patches,),
    "physics.md": (levels,),
    "paper.md": (beside_the_paper, conserved, one_change_at_a_time, single_accretor),
    "beyond.md": (gas_and_sink, mesh_and_ring, cooling),
}


def current(name: str) -> str:
    """The page, with each table written anew where a table has its first heading."""
    page = (ROOT / "docs" / name).read_text("utf-8")
    for table in PAGES[name]:
        headings, *rows = table()
        lines = (f"| {' | '.join(row)} |\n" for row in [headings, ["---"] * len(headings), *rows])
        before, after = re.split(rf"(?<=\n\n)\| {re.escape(headings[0])} \|.*\n(?:\|.*\n)*", page)
        page = before + re.sub(r"(?<![\w-])-(?=\d)", "−", "".join(lines)) + after
    return page


if __name__ == "__main__":
    for name in PAGES:
        (ROOT / "docs" / name).write_text(current(name), "utf-8")
