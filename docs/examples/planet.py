"""A problem of one's own, with a body. Its ṁ and the force on it are measured without being asked.

bbh run docs/examples/planet.py --quality preview --plot
"""

import bbh


class Planet(bbh.Problem):
    """A planet that accretes from a shearing box"""

    kind = "planet"
    keys = (
        bbh.Key("planet.mass", 0.5, "In thermal masses, c_s³/(G Ω)", 0.01, 10),
        bbh.Key("planet.headwind", 0.05, "How far the gas lags, over its sound speed", -1, 1),
    )
    defaults = {
        "gas.eos": "isothermal",
        "sink.radius": 0.1,
        "time.end": 40,
        "time.average_from": 20,
    }
    finest_cells = 128
    units = bbh.Units(length="H", time="1/Ω", rate="Ω")

    def mesh(self):
        return self.nested(width=12, height=24, levels=4)

    def frame(self):
        return bbh.Frame(omega=1, shear=1.5, wind=(0, -self.scene.planet.headwind))

    def boundaries(self):
        return bbh.Boundaries(damping_time=0.1, damping_width=0.2)

    def masses(self):
        return [self.scene.planet.mass]
