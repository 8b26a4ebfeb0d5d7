"""How the kernels' arrays are laid out: the patches in the one of gas, and the table of reals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.kernels import tables
from bbh.kernels.tables import (
    GHOSTS,
    GPU_SCRATCHES,
    TALLIES,
    BodyRow,
    Build,
    FarWindow,
    PatchRow,
    Physics,
    Plane,
    Scratch,
    Side,
    Sink,
)
from bbh.scenes.setup import Floats, Kinematics, Setup, fields_at
from bbh.scenes.sources import GRADUAL_TERMS

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
GPU_SECTORS = 32
GUARD = 8
"""Quads of padding, since a stencil reads a little past a row's ends."""


@dataclass(frozen=True)
class Layout:
    lanes: int
    patches: tuple[PatchRow, ...]
    quads: int
    thread_scratch_size: int
    radii: int
    sectors: int
    slots_per_patch: int
    body_slots: int
    slots: int

    def _packs(self, gas: NDArray[np.floating], index: int, plane: int) -> NDArray[np.floating]:
        """A view of one plane as (variable, row, pack, lane)."""
        patch = self.patches[index]
        rows = patch.ny + 2 * GHOSTS
        start = patch.planes + plane * rows * patch.pitch
        quads = gas[4 * start : 4 * (start + rows * patch.pitch)]
        return quads.reshape(rows, patch.pitch, 4, self.lanes).transpose(2, 0, 1, 3)

    def read(self, gas: NDArray[np.floating], index: int, plane: int) -> NDArray[np.floating]:
        """A copy of a patch's interior, (variable, y, x)."""
        patch, packs = self.patches[index], self._packs(gas, index, plane)
        cells = packs.reshape(*packs.shape[:2], -1)
        return cells[:, GHOSTS:-GHOSTS, GHOSTS : GHOSTS + patch.nx].copy()

    def write(self, gas: NDArray[np.floating], index: int, cells: NDArray[np.floating]) -> None:
        """Sets a patch's interior. Ghosts and spare lanes get its edge, to be physical too."""
        padded = np.pad(cells, ((0, 0), (GHOSTS, GHOSTS), (GHOSTS, GHOSTS)), mode="edge")
        for plane in (Plane.EVEN, Plane.ODD, Plane.SAVED):
            self.write_plane(gas, index, plane, padded)

    def write_plane(
        self, gas: NDArray[np.floating], index: int, plane: int, cells: NDArray[np.floating]
    ) -> None:
        """Sets the first variables of one plane from `cells`, which include the ghosts."""
        spare = self.patches[index].pitch * self.lanes - cells.shape[2]
        packs = self._packs(gas, index, plane)[: len(cells)]
        packs[...] = np.pad(cells, ((0, 0), (0, 0), (0, spare)), mode="edge").reshape(packs.shape)


def lay_out(setup: Setup, build: Build, threads: int) -> Layout:
    mesh, lanes = setup.mesh, build.lanes
    free = GUARD

    def reserve(quads: int) -> int:
        nonlocal free
        start, free = free, free + quads + GUARD
        return start

    pitches = [-(-(plan.shape[0] + 2 * GHOSTS) // lanes) for plan in mesh.patches]
    # A GPU sums each column of cells on a thread of its own, a CPU each band of rows.
    slots_per_patch = max(pitches) if build.gpu else threads
    gpu_scratches = GPU_SCRATCHES - Scratch.HALF + TALLIES
    scratch_size = sum(build.rows_kept) * max(pitches) + GUARD
    shared_scratch = reserve(0 if build.gpu else threads * scratch_size)
    homes = [mesh.home(body) for body in range(len(setup.bodies))]
    patches = []
    for index, (plan, pitch) in enumerate(zip(mesh.patches, pitches, strict=True)):
        nx, ny = plan.shape
        plane = (ny + 2 * GHOSTS) * pitch
        children = [k for k, other in enumerate(mesh.patches) if other.parent == index]
        patches.append(
            PatchRow(
                level=plan.level,
                nx=nx,
                ny=ny,
                pitch=pitch,
                parent=-1 if plan.parent is None else plan.parent,
                first_child=min(children, default=0),
                children=len(children),
                is_fixed=plan.follows is None,
                bodies=sum(1 << body for body, home in enumerate(homes) if home == index),
                planes=reserve(len(Plane) * plane),
                scratch=reserve(gpu_scratches * plane) if build.gpu else shared_scratch,
                fine_fluxes=reserve(2 * (ny + pitch)),
                coarse_fluxes=reserve(ny + 2 * pitches[plan.parent or 0]),
                slot=1 + index * slots_per_patch,
            )
        )
    sectors = GPU_SECTORS if build.gpu else 1
    body_slots = 1 + len(patches) * slots_per_patch
    radii = len(setup.bodies[0].eval_radii) if setup.bodies else 0
    return Layout(
        lanes=lanes,
        patches=tuple(patches),
        quads=free,
        thread_scratch_size=scratch_size,
        radii=radii,
        sectors=sectors,
        slots_per_patch=slots_per_patch,
        body_slots=body_slots,
        slots=body_slots + len(setup.bodies) * (radii + 1) * sectors,
    )


def density_unit(setup: Setup) -> float:
    """The kernels count mass in this, to stay within f32's range. A power of 2 rounds nothing."""
    return 2.0 ** round(math.log2(setup.scales.density))


class Parameters:
    """The reals that the kernels read: the physics, the bodies, and a stride's moments."""

    def __init__(self, setup: Setup, layout: Layout, real: type[np.floating]) -> None:
        mesh, gas, frame, sides = setup.mesh, setup.gas, setup.frame, setup.boundaries
        self.setup, self.layout, self.real, self.bodies = setup, layout, real, len(setup.bodies)
        centre = np.rint(-np.array(mesh.origin) / mesh.root_spacing).astype(np.int64)
        origin = mesh.origin + centre * mesh.root_spacing
        self.centres = np.array([centre << plan.level for plan in mesh.patches])
        self.moment_size = tables.CORNERS_START + 2 * len(mesh.patches)
        radii = [radius for body in setup.bodies for radius in body.eval_radii]
        left, right, bottom, top = (Side[side.upper()] for side in (*sides.x, *sides.y))
        physics = Physics(
            stride=0.0,
            rounding_phase=0.0,
            far_windows=0,
            density_floor=tables.DENSITY_FLOOR * setup.scales.density / density_unit(setup),
            gamma=gas.adiabatic_index,
            sound_squared=(gas if gas.isothermal else setup.scales).sound_speed ** 2,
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
        self, stride: float, bodies: Kinematics, corners: NDArray[np.int64], number: int = 0
    ) -> NDArray[np.floating]:
        """For bodies and patch corners, (moment, patch, 2), at each moment of a stride."""
        count = len(corners)
        reals = np.zeros(len(self.head) + count * self.moment_size, dtype=self.real)
        reals[: len(self.head)] = self.head
        reals[:3] = stride, number * GOLDEN_RATIO % 1, len(reals)
        moments = reals[len(self.head) :].reshape(count, -1)
        places = moments[:, : tables.CORNERS_START].reshape(count, tables.MAX_BODIES, -1)
        places = places[:, : self.bodies]
        places[..., 0:2], places[..., 2:4] = bodies.position, bodies.velocity
        places[..., 4:6] = bodies.orbital_velocity
        places[..., 6] = bodies.inverse_separation[:, None]
        moments[:, tables.CORNERS_START :] = (corners - self.centres).reshape(count, -1)
        if stride and any(name in GRADUAL_TERMS for name, _ in self.setup.sources):
            return np.concatenate([reals, *self._far_windows(corners, len(reals))], dtype=self.real)
        return reals

    def _far_windows(self, corners: NDArray[np.int64], start: int) -> list[Floats]:
        """A `FarWindow` for each patch, and then the values of those that follow a body."""
        mesh, far = self.setup.mesh, self.setup.far or self.setup.wind
        windows, values = np.zeros((len(mesh.patches), len(FarWindow._fields))), []
        start += windows.size
        for index, patch in enumerate(self.layout.patches):
            if not patch.is_fixed:
                low, travel = corners[:, index].min(axis=0), np.ptp(corners[:, index], axis=0)
                shape = travel + np.array([patch.pitch * self.layout.lanes - 2 * GHOSTS, patch.ny])
                fields = fields_at(far, *mesh.cell_centres(index, low, GHOSTS, shape))
                left, bottom = low - self.centres[index]
                windows[index] = FarWindow(start, left, bottom, fields.shape[2])
                fields[::3] /= density_unit(self.setup)
                values.append(fields.swapaxes(0, 1).ravel())
                start += fields.size
        return [windows.ravel(), *values]
