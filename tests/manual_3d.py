"""The tables of docs/three-dimensions.md, from the stored rows.

`python tests/manual_3d.py FOLDER` prints the 3D meshes of the survey `three-dimensions` as CSV.
"""

import sys
from pathlib import Path

from manual_capture import Table, rows
from manual_convergence import mean, rows_by

import bbh
from bbh.scenes.build import build_setup
from bbh.scenes.cost import cell_steps, memory
from bbh.scenes.loading import load_scene
from bbh.scenes.schema import QUALITIES

MESHES = {
    "coarse outside": "cells twice as large, but for those round the sinks",
    "coarse outside and fine sinks": "the same, with the sinks' cells halved †",
    "narrow levels": "`mesh.reach = 0` †",
    "preview": "**preview**",
    "preview continued": "the same †",
    "tall box": "`mesh.height = 14`",
    "fine sinks": "the sinks' cells halved †",
    "standard": "**standard**: all cells halved †",
}
TWINS = {
    "prograde": "I-FID so changed",
    "finer": "the same",
    "retrograde": "retrograde",
    "thick": "q/h³ = 0.07",
}


def qualities() -> Table:
    yield ["`--quality`", "I-FID's levels, root first", "Cells", "Memory", "Cell-steps to t = 500"]
    for quality in QUALITIES:
        setup = build_setup(load_scene("I-FID", {"mesh.dimensions": 3}, quality))
        *fixed, _, patch = (f"{p.shape[0]}² × {p.layers}" for p in setup.mesh.patches)
        yield [
            f"`{quality}`",
            f"{', '.join(fixed)}; two patches of {patch}",
            f"{setup.mesh.cells / 1e6:.2g} million",
            f"{memory(setup) / 1e9:.1f} GB",
            f"{float(f'{cell_steps(setup, 500) / 1e9:.2g}'):,.0f} billion",
        ]


def where_resolution_matters() -> Table:
    yield ["Mesh", "Cost", "ṁ", "ℓ0"]
    runs = {row["case"]: row for row in rows("mesh-3d")}
    for case, label in MESHES.items():
        ours, usual = (float(runs[name]["cell_steps_per_time"]) for name in (case, "preview"))
        yield [label, f"{ours / usual:.1f}", *(str(mean(runs[case], n)) for n in ("mdot", "l0"))]


def _name(row: dict[str, str]) -> str:
    thermal_mass = float(row["thermal_mass"])
    return row["scene"] if thermal_mass > 0.1 else f"q/h³ = {thermal_mass:g}"


def on_each_mesh() -> Table:
    yield ["ṁ and ℓ0 in 3D", "43 cells in a_b", "61", "87"]
    runs = rows_by("three-dimensions-meshes", "series")
    for row in rows("three-dimensions"):
        if meshes := runs.get((row["ladder"],)):
            yield [_name(row), *(f"{mean(run, 'mdot')}, {mean(run, 'l0')}" for run in meshes)]


def beside_2d() -> Table:
    yield ["Binary", "Gas", "ṁ", "ℓ0", "Hardening rate", "η or d(e²)/dt", "Mesh error of ṁ; of ℓ0"]
    for row in rows("three-dimensions"):
        further = ["eta"] * (float(row["mass_ratio"]) < 1)
        further += ["e2dot"] * (float(row["eccentricity"]) > 0)
        yield [
            _name(row) * (row["mesh.dimensions"] == "3"),
            f"{row['mesh.dimensions']}D" + " †" * ("not settled" in row["notes"].lower()),
            *(str(mean(row, name)) for name in ("mdot", "l0", "adot_rate")),
            ", ".join(str(mean(row, name)) for name in further),
            "; ".join(f"{float(row[f'{name}_mesh']):.1g}" for name in ("mdot", "l0")),
        ]


def trends() -> Table:
    yield ["Coarse 3D run", "ṁ", "Hardening rate", "d(e²)/dt"]
    for row in rows("trends-3d"):
        gas = "isothermal" if row["gas.eos"] == "isothermal" else "γ = 1.6"
        label = f"{gas}, λ = {row['lambda']}, {row['sense']}"
        label += f", e = {row['eccentricity']}" * (is_eccentric := float(row["eccentricity"]) > 0)
        values = [str(mean(row, f"conserved_{name}")) for name in ("mdot", "adot_rate", "e2dot")]
        yield [label + " †" * (row["settled"] == "false"), *values[:2], values[2] * is_eccentric]


def beside_athena_3d() -> Table:
    yield ["Case", "Finest cell", "ṁ", "ℓ0"]
    for row in rows("twins"):
        pairs = (f"{float(row[name]):.3f} ({row[f'athena_{name}']})" for name in ("mdot", "l0"))
        yield [TWINS[row["case"]], row["finest_cell"], *pairs]


TABLES = qualities, where_resolution_matters, beside_2d, on_each_mesh, trends, beside_athena_3d

if __name__ == "__main__":
    print("series,run,mdot,mdot_error,l0,l0_error")
    for folder in sorted(Path(sys.argv[1]).glob("*dimensions=3/mesh-[468]*")):
        found = bbh.open_run(folder).secular().conserved
        cells = (f"{found[name].value:.5g},{found[name].error:.2g}" for name in ("mdot", "l0"))
        print(folder.parent.name, folder.name, *cells, sep=",")
