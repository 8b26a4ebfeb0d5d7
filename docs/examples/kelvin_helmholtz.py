"""A problem of one's own: two streams that slide past each other, and roll up.

bbh run docs/examples/kelvin_helmholtz.py --quality preview --plot
"""

import numpy as np

import bbh


class KelvinHelmholtz(bbh.Problem):
    """Two smooth shear layers in a periodic box"""

    kind = "kelvin-helmholtz"
    keys = (
        bbh.Key("layer.speed", 0.3, "Of each stream, over the sound speed", 0, 5),
        bbh.Key("layer.contrast", 2.0, "The upper stream's density", 0.1, 100),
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
        across = np.sin(np.pi * y) / (np.pi * layer.width)  # the layers lie at y = 0 and ±1
        density = 1 + (layer.contrast - 1) * (1 + np.tanh(across)) / 2
        vx = layer.speed * np.tanh(across)
        vy = layer.kick * layer.speed * np.sin(2 * np.pi * x) * np.exp(-((across / 4) ** 2))
        return density, vx, vy, 1 / self.scene.gas.gamma

    def measure(self, gas):
        return {"stirring": gas.total(gas.density * gas.vy**2 / 2)}
