"""McFACTS run with either hardening, while the life of each binary is recorded."""

import inspect
import io
import runpy
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from unittest.mock import patch

import numpy as np
from gas_step import describe, harden

GALAXIES, SEED = 15, 1
YEAR = 365.25 * 86400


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
