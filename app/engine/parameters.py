"""The table of reals that the kernels read: the physics, the bodies, and a stride's moments."""

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
from bbh.kernels import tables
from bbh.kernels.tables import BodyRow, Physics, Side, Sink
from bbh.scenes.setup import Kinematics, Setup


class Parameters:
    def __init__(self, setup: Setup, layout: Layout, real: type[np.floating]) -> None:
        mesh, gas, frame, sides = setup.mesh, setup.gas, setup.frame, setup.boundaries
        self.real, self.bodies = real, len(setup.bodies)
        centre = np.rint(-np.array(mesh.origin) / mesh.root_spacing).astype(np.int64)
        origin = mesh.origin + centre * mesh.root_spacing
        self.centres = np.array([centre << plan.level for plan in mesh.patches])
        self.moment_size = tables.CORNERS_START + 2 * len(mesh.patches)
        radii = [radius for body in setup.bodies for radius in body.eval_radii]
        left, right, bottom, top = (Side[side.upper()] for side in (*sides.x, *sides.y))
        physics = Physics(
            stride=0.0,
            gamma=gas.adiabatic_index,
            sound_squared=gas.sound_speed**2,
            viscosity=gas.viscosity,
            omega=frame.omega,
            shear_rate=frame.shear * frame.omega,
            wind_x=frame.wind[0],
            wind_y=frame.wind[1],
            root_spacing=mesh.root_spacing,
            origin_x=origin[0],
            origin_y=origin[1],
            sink_rate=setup.sink_rate,
            sink=Sink[setup.sink_kind.upper().replace("-", "_")],
            is_gaussian=setup.sink_profile == "gaussian",
            left=left,
            right=right,
            bottom=bottom,
            top=top,
            bodies=self.bodies,
            radii=layout.radii,
            sectors=layout.sectors,
            moments=tables.RADII_START + len(radii) + len(setup.sources),
            moment_size=self.moment_size,
            thread_scratch_size=layout.thread_scratch_size,
            body_slots=layout.body_slots,
        )
        rows = np.zeros((tables.MAX_BODIES, len(BodyRow._fields)))
        for k, body in enumerate(setup.bodies):
            rows[k] = BodyRow(body.mass, body.softening, body.sink_radius, setup.cut_radius(body))
        sources = [value for _, value in setup.sources]
        self.head = np.concatenate([physics, rows.ravel(), radii, sources]).astype(real)

    def table(
        self, stride: float, bodies: Kinematics, corners: NDArray[np.int64]
    ) -> NDArray[np.floating]:
        """For bodies and patch corners, (moment, patch, 2), at each moment of a stride."""
        count = len(corners)
        reals = np.zeros(len(self.head) + count * self.moment_size, dtype=self.real)
        reals[: len(self.head)] = self.head
        reals[Physics._fields.index("stride")] = stride
        moments = reals[len(self.head) :].reshape(count, -1)
        places = moments[:, : tables.CORNERS_START].reshape(count, tables.MAX_BODIES, -1)
        places = places[:, : self.bodies]
        places[..., 0:2], places[..., 2:4] = bodies.position, bodies.velocity
        places[..., 4:6], places[..., 6] = (
            bodies.orbital_velocity,
            bodies.inverse_separation[:, None],
        )
        moments[:, tables.CORNERS_START :] = (corners - self.centres).reshape(count, -1)
        return reals
