"""`bbh.step_binaries` on the binaries of McFACTS's main loop. `compare.py` runs it."""

import numpy as np

import bbh

MEASURES = ("orbits_per_efold", "inflow_eddington", "inflow_supply", "separation_over_stable")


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
    atlas, sense = bbh.Atlas.load(), binaries.bin_orb_ang_mom
    inside = {f"inside_{n}d": atlas(**point, sense=sense, dimensions=n).inside for n in (2, 3)}
    return point | inside | {name: getattr(step, name) for name in MEASURES}
