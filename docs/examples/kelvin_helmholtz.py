"""A problem of one's own: two streams that slide past each other, and roll up.

bbh run docs/examples/kelvin_helmholtz.py --quality preview --plot
"""

import numpy as np

import bbh


class KelvinHelmholtz(bbh.Problem):
    """Two smooth shear layers in a periodic box, as in Lecoanet et al. (2016)"""

    kind = "kelvin-helmholtz"
    keys = (
        bbh.Key("layer.speed", 0.3, "Of each stream, over the sound speed", 0, 5),
        bbh.Key("layer.contrast", 2.0, "The middle stream's density", 0.1, 100),
        bbh.Key("layer.width", 0.025, "Of each shear layer", 0.001, 0.2),
        bbh.Key("layer.kick", 0.01, "The first transverse speed, over layer.speed", 0, 1),
    )
    defaults = {"time.end": 8, "time.average_from": 4, "output.frame_orbits": 2}
    finest_cells = 512
    quantities = {"stirring": bbh.Quantity("transverse energy")}

    def mesh(self):
        return self.nested(width=1, height=2)

    def boundaries(self):
        return bbh.Boundaries(x=("periodic", "periodic"), y=("periodic", "periodic"))

    def initial(self, x, y):
        layer = self.scene.layer
        beyond = (abs(y) - 0.5) / layer.width
        middle = (1 - np.tanh(beyond)) / 2
        density = 1 + (layer.contrast - 1) * middle
        vx = layer.speed * (2 * middle - 1)
        vy = layer.kick * layer.speed * np.sin(2 * np.pi * x) * np.exp(-((beyond / 4) ** 2))
        return density, vx, vy, 1 / self.scene.gas.gamma

    def measure(self, gas):
        return {"stirring": gas.total(gas.density * gas.vy**2 / 2)}
