"""The problem of the run in `own`, as it was when that was made. Never edit it."""

# ruff: noqa: RUF012

import numpy as np

import bbh


class Cloud(bbh.Problem):
    """A wind blows a cloud at a drifting body"""

    kind = "cloud"
    keys = (bbh.Key("cloud.contrast", 2.0, "Its excess density", 0, 10),)
    defaults = {"sink.radius": 0.25, "time.end": 0.5, "time.average_from": 0.1}
    finest_cells = 32
    units = bbh.Units("L", "L/c_s", "c_s/L")
    quantities = {"excess": bbh.Quantity("excess mass", "Σ L²")}

    def mesh(self):
        return self.nested(6, 4, levels=2)

    def frame(self):
        return bbh.Frame(wind=(0.8, 0))

    def boundaries(self):
        return bbh.Boundaries(("inflow", "open"), ("periodic", "periodic"), 0.2, 0.2)

    def masses(self):
        return [0.3]

    def motion(self):
        return bbh.SteadyMotion(((0.1, 0),), ((-0.1, 0.05),))

    def far(self, x, y):
        return 1 + 0.1 * np.cos(np.pi * y / 2), 0.8, 0, 0.625

    def initial(self, x, y):
        density, vx, vy, pressure = self.far(x, y)
        cloud = self.scene.cloud.contrast * np.exp(-4 * ((x + 1) ** 2 + (y - 0.2) ** 2))
        return density + cloud, vx, vy, pressure

    def measure(self, gas):
        return {"excess": gas.total(gas.density - 1), "peak": gas.density.max()}
