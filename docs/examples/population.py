"""A population code's loop, in McFACTS's units.

Masses are in solar masses, lengths in the central mass's G M/c², and times in years. The disc is
a pair of functions of the distance, which give Σ in kg/m² and H/R. The sense is +1 or −1.

Pass McFACTS's aspect ratio, and not its table of sound speeds, which contradicts its Σ and ρ.
"""

import numpy as np

import bbh

smbh_mass, timestep_yr, count = 1e8, 1e4, 500


def disc_surface_density(distance):
    return 3e5 * (distance / 1e3) ** -1.5


def disc_aspect_ratio(distance):
    return 0.008 * (distance / 1e3) ** 0.25


random = np.random.default_rng(1)
mass_1, mass_2 = random.uniform(10, 40, (2, count))
bin_orb_a = 10 ** random.uniform(3, 4.5, count)
tidal_radius = bin_orb_a * ((mass_1 + mass_2) / (3 * smbh_mass)) ** (1 / 3)
bin_sep = tidal_radius * random.uniform(0.1, 0.7, count)
bin_ecc = random.uniform(0, 0.6, count)
bin_orb_ang_mom = random.choice([1, -1], count, p=[0.9, 0.1])
time_merged = np.full(count, np.inf)

for time_passed in np.arange(10) * timestep_yr:
    step = bbh.step_binaries(
        mass_1,
        mass_2,
        bin_sep,
        bin_ecc,
        years=timestep_yr,
        central_mass=smbh_mass,
        distance=bin_orb_a,
        surface_density=disc_surface_density(bin_orb_a),
        aspect_ratio=disc_aspect_ratio(bin_orb_a),
        sense=bin_orb_ang_mom,
        eddington=0,  # the code grows its masses itself; the torque is the same
    )
    just_merged = step.merged & (bin_sep > 0)
    time_merged[just_merged] = time_passed + step.years[just_merged]
    bin_sep, bin_ecc = step.separation, step.eccentricity

print(f"{step.merged.sum()} of {count} have merged, and {step.unbound.sum()} have come apart.")
print(f"The last step took {step.extrapolated.sum()} beyond the atlas.")
print(f"The model did not apply to {(~step.applies).sum()} of those that began it.")
