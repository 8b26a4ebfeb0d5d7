"""McFACTS run twice: with its own gas hardening, and with `bbh.step_binaries` in its place.

    python mcfacts_step.py CHECKOUT ROWS.csv FIGURE.png

CHECKOUT is a clone of https://github.com/McFACTS/McFACTS at commit 2d89bb6, and is not changed.
McFACTS's dependencies must be installed. ROWS.csv gets a row for each binary. If it exists
already, nothing is run, and its rows are drawn.
"""

import argparse
import csv
import inspect
import io
import runpy
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

import bbh

GALAXIES, SEED = 15, 1
YEAR = 365.25 * 86400
LABELS = {"mcfacts": "McFACTS's own hardening", "bbh": "bbh's step (extrapolated)"}


def step_of(scope, years):
    """`scope` holds the variables of McFACTS's main loop, as its hardening is not told the disc."""
    binaries = scope["blackholes_binary"]
    return bbh.step_binaries(
        binaries.mass_1,
        binaries.mass_2,
        binaries.bin_sep,
        binaries.bin_ecc,
        years=years,
        central_mass=scope["opts"].smbh_mass,
        distance=binaries.bin_orb_a,
        surface_density=scope["disk_surface_density"](binaries.bin_orb_a),
        aspect_ratio=scope["disk_aspect_ratio"](binaries.bin_orb_a),
        sense=binaries.bin_orb_ang_mom,
        alpha=scope["opts"].disk_alpha_viscosity,
        eddington=0,  # McFACTS grows the masses itself
    )


def harden(scope):
    """Changes McFACTS's binaries in place. Returns which have merged, and after how long."""
    binaries, step = scope["blackholes_binary"], step_of(scope, scope["opts"].timestep_duration_yr)
    # McFACTS itself merges what touches, and parts what lies beyond the tidal radius.
    binaries.bin_sep[:] = step.separation * np.where(step.unbound, 1.001, 1)
    binaries.bin_ecc[:] = step.eccentricity
    binaries.time_merged[step.merged] = scope["time_passed"] + step.years[step.merged]
    return step.merged, step.years[step.merged]


def describe(scope):
    """The columns of the binaries as they are now."""
    binaries, step = scope["blackholes_binary"], step_of(scope, 0)
    light, heavy = np.sort([binaries.mass_1, binaries.mass_2], axis=0)
    hill = binaries.bin_orb_a * np.cbrt((light + heavy) / scope["opts"].smbh_mass)
    point = {
        "lam": hill / binaries.bin_sep,
        "thermal_mass": step.hill_over_height**3 / 1.6**1.5,
        "mass_ratio": light / heavy,
        "eccentricity": binaries.bin_ecc,
    }
    inside = bbh.Atlas.load()(**point, sense=binaries.bin_orb_ang_mom).inside
    measures = ("orbits_per_efold", "hill_over_height", "inflow_eddington", "inflow_supply")
    return point | {"inside": inside} | {name: getattr(step, name) for name in measures}


def run(checkout, hardening):
    """A row for each binary, as the gas first meets it, with the years from then to its merger."""
    from mcfacts.physics.binary import evolve, merge

    their_hardening, their_merger = evolve.bin_harden_baruteau, merge.merge_blackholes
    rows, alive, years = [], {}, {}

    def harden_and_record(*arguments):
        scope = inspect.currentframe().f_back.f_locals
        binaries, columns = scope["blackholes_binary"], describe(scope)
        for index, number in enumerate(binaries.id_num):
            if (key := (scope["galaxy"], number)) not in alive:
                row = {name: f"{float(x[index]):.4g}" for name, x in columns.items()}
                rows.append({"hardening": hardening, "galaxy": key[0], **row, "merger_yr": "inf"})
                alive[key] = rows[-1], scope["time_passed"]
        if hardening == "mcfacts":
            result = their_hardening(*arguments)
            merged = result[1] < 0
            taken = result[3][merged] / YEAR  # its time to merge by waves
        else:
            # Theirs is still asked, on copies, for the time to merge by waves that it writes out.
            by_waves = their_hardening(*(x.copy() if np.ndim(x) else x for x in arguments))[3]
            merged, taken = harden(scope)
            result = binaries.bin_sep, binaries.flag_merging, binaries.time_merged, by_waves
        for number, time in zip(binaries.id_num[merged], taken, strict=True):
            years[scope["galaxy"], number] = max(time, 0)
        return result

    def merge_and_record(binaries, singles, merged, numbers, *others):
        scope = inspect.currentframe().f_back.f_locals
        for key in {(scope["galaxy"], number) for number in numbers} & {*alive}:
            row, formed = alive.pop(key)
            within = years.pop(key, scope["opts"].timestep_duration_yr)  # or by the step's end
            row["merger_yr"] = f"{scope['time_passed'] - formed + within:.4g}"
        return their_merger(binaries, singles, merged, numbers, *others)

    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),  # McFACTS changes the directory too
        redirect_stdout(io.StringIO()),
        patch.object(evolve, "bin_harden_baruteau", harden_and_record),
        patch.object(merge, "merge_blackholes", merge_and_record),
        patch.object(sys, "argv", ["mcfacts", f"--seed={SEED}", f"--galaxy_num={GALAXIES}"]),
    ):
        sys.argv += [f"--fname-ini={checkout}/recipes/model_choice.ini", "-w", folder]
        runpy.run_path(str(checkout / "scripts/mcfacts_sim.py"), run_name="__main__")
    return rows


def summary(table):
    """A line of Markdown for each hardening."""
    for name, label in LABELS.items():
        own = table[table["hardening"] == name]
        times = own["merger_yr"][np.isfinite(own["merger_yr"])]
        spread = (f"{float(f'{x:.2g}'):,.0f}" for x in np.quantile(times, [0.25, 0.5, 0.75]))
        shares = f"{own['inside'].mean():.0%}", f"{len(times) / len(own):.0%}"
        yield f"| {' | '.join([label, str(len(own)), *shares, *spread])} |"


def draw(table):
    figure = Figure(figsize=(5.5, 3.5), layout="constrained")
    axes = figure.subplots()
    for name, label in LABELS.items():
        times = np.sort(table["merger_yr"][table["hardening"] == name])
        merged = times[np.isfinite(times)].clip(1)
        shares = np.arange(len(merged) + 1) / len(times)
        axes.step([1, *merged, 1e6], [*shares, shares[-1]], where="post", label=label)
    axes.set(xscale="log", xlim=(10, 1e6), ylim=(0, 1))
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
