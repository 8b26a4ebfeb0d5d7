"""A flow of one's own: a dense clump drifts into the binary. Nothing is written to disk."""

import numpy as np

import bbh

scene = bbh.load_scene("I-FID", quality="preview")
disc = scene.disc
omega = disc.lambda_**-1.5
pressure = disc.h**2 * disc.q ** (-2 / 3) / disc.lambda_ / scene.gas.gamma


def with_clump(x, y):
    density = 1 + 10 * np.exp(-((x - 1.5) ** 2 + (y - 5) ** 2))
    return density, 0, -disc.shear * omega * x, pressure


plain, clumpy = bbh.Simulation(scene), bbh.Simulation(scene, initial=with_clump)
for time in (4, 8, 12):
    for name, simulation in (("plain", plain), ("clumpy", clumpy)):
        simulation.advance(until=time)
        series = simulation.series
        accreted = series["dt"] @ series["mdot_removed"].sum(axis=1)
        density = simulation.sample(1.5, 1.5)["density"]
        print(f"t = {time:2}, {name:6}: accreted {accreted:.2f}; Σ(1.5, 1.5) = {density:.2f}")
