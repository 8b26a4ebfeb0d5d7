"""The table of reals: one array that holds all the floating-point input of the kernels.

It has the physical constants, and the bodies and the patches' corners at each substep time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Array, Layout
from bbh.kernels.data import tables
from bbh.kernels.data.tables import (
    GHOSTS,
    BodyRow,
    FarWindow,
    Layer,
    Parameters,
    Side,
    Sink,
    flat,
    width,
)
from bbh.scenes.setup import Floats, Kinematics, Setup
from bbh.scenes.sources import any_gradual

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def density_unit(setup: Setup) -> float:
    """The kernels count mass in this, to stay within f32's range. A power of 2 rounds nothing."""
    return 2.0 ** round(math.log2(setup.scales.density))


def _layers(setup: Setup) -> Floats:
    """A `Layer` for each layer of each patch, ghosts included."""
    tables = [np.empty((0, width(Layer)))]
    for plan in setup.mesh.patches if setup.mesh.dimensions == 3 else ():
        column = setup.mesh.spacing(plan.level), plan.layers, GHOSTS
        weights, areas = setup.atmosphere.weights(*column), setup.atmosphere.areas(*column)
        tables.append(np.column_stack([weights, areas[:-1] / weights, areas[1:] / weights]))
    return np.concatenate(tables)


class ParameterTable:
    def __init__(self, setup: Setup, layout: Layout, real: type[np.floating]) -> None:
        mesh, gas, frame, sides = setup.mesh, setup.gas, setup.frame, setup.boundaries
        self.setup, self.layout, self.real = setup, layout, real
        centre = np.rint(-np.array(mesh.origin) / mesh.root_spacing).astype(np.int64)
        self.centres = np.array([centre << plan.level for plan in mesh.patches])
        self.time_size = tables.CORNERS_START + self.centres.size
        radii = [radius for body in setup.bodies for radius in body.eval_radii]
        layers = _layers(setup)
        low, high = ((Side[sides.x[k].upper()], Side[sides.y[k].upper()]) for k in (0, 1))
        parameters = Parameters(
            root_step=0.0,
            rounding_phase=0.0,
            far_windows=0,
            density_floor=tables.DENSITY_FLOOR * setup.scales.density / density_unit(setup),
            gamma=gas.adiabatic_index,
            sound_squared=(gas if gas.isothermal else setup.scales).sound_speed ** 2,
            viscosity=gas.viscosity,
            omega=frame.omega,
            shear_rate=frame.shear * frame.omega,
            wind=frame.wind,
            root_spacing=mesh.root_spacing,
            origin=tuple(mesh.origin + centre * mesh.root_spacing),
            sink_rate=setup.sink_rate,
            sink=Sink[setup.sink_kind.upper().replace("-", "_")],
            is_gaussian=setup.sink_profile == "gaussian",
            low_sides=low,
            high_sides=high,
            top_side=Side[sides.top.upper()],
            ambient_temperature=setup.atmosphere.temperature,
            bodies=len(setup.bodies),
            radii=layout.radii,
            sectors=layout.sectors,
            times_start=tables.RADII_START + len(radii) + layers.size + len(setup.sources),
            time_size=self.time_size,
            thread_scratch_size=layout.thread_scratch_size,
            body_sum_row=layout.body_sum_row,
        )
        rows = np.zeros((tables.MAX_BODIES, width(BodyRow)))
        for k, body in enumerate(setup.bodies):
            rows[k] = BodyRow(body.mass, body.softening, body.sink_radius, setup.cut_radius(body))
        sources = [value for _, value in setup.sources]
        self.head = np.concatenate(
            [flat(parameters), rows.ravel(), radii, layers.ravel(), sources], dtype=real
        )

    def set_masses(self, masses: Floats) -> None:
        self.head[tables.BODIES_START :: width(BodyRow)][: len(masses)] = masses

    def at_times(self, bodies: Kinematics, corners: NDArray[np.int64]) -> Array:
        """For the bodies and the patches' corners, (time, patch, axis), at each substep time."""
        reals = np.concatenate([self.head, np.zeros(len(corners) * self.time_size, self.real)])
        times = reals[len(self.head) :].reshape(len(corners), -1)
        states = times[:, : tables.CORNERS_START].reshape(len(corners), tables.MAX_BODIES, -1)
        states = states[:, : len(self.setup.bodies)]
        states[..., :-1] = np.concatenate(bodies[:3], axis=-1)
        states[..., -1] = bodies.inverse_separation[:, None]
        times[:, tables.CORNERS_START :] = (corners - self.centres).reshape(len(corners), -1)
        return reals

    def for_root_step(
        self, number: int, length: float, bodies: Kinematics, corners: NDArray[np.int64]
    ) -> Array:
        reals = self.at_times(bodies, corners)
        # The first three `Parameters`. Multiples of the golden ratio spread evenly over 0 to 1.
        reals[:3] = length, number * GOLDEN_RATIO % 1, len(reals)
        if any_gradual(self.layout.build.sources):
            return np.concatenate([reals, *self._far_windows(corners, len(reals))], dtype=self.real)
        return reals

    def _far_windows(self, corners: NDArray[np.int64], start: int) -> list[Floats]:
        """A `FarWindow` for each patch, and then the values of those that follow a body."""
        mesh, far, build = self.setup.mesh, self.setup.far or self.setup.wind, self.layout.build
        windows, values = np.zeros((len(mesh.patches), width(FarWindow))), []
        start += windows.size
        for index, patch in enumerate(self.layout.patches):
            if not patch.is_fixed:
                low, travel = corners[:, index].min(axis=0), np.ptp(corners[:, index], axis=0)
                shape = travel + np.array([patch.pitch * build.lanes - 2 * GHOSTS, patch.shape[1]])
                fields = self.setup.relative_fields(
                    far, *mesh.cell_centres(index, low, GHOSTS, shape)
                )
                fields[[0, -1]] /= density_unit(self.setup)  # the density and the pressure
                corner = tuple(low - self.centres[index])
                windows[index] = flat(FarWindow(start, corner, *fields.shape[:-3:-1]))
                values.append(np.moveaxis(fields[: build.variables], 0, -2).ravel())
                start += values[-1].size
        return [windows.ravel(), *values]
