"""The kernels as the rest of the program sees them: gas that advances a stride at a time."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bbh.engine import kernel_cache, regrid
from bbh.engine.device import Cpu, Device
from bbh.engine.gpu import Gpu, Pool
from bbh.engine.layout import Parameters, density_unit, lay_out
from bbh.engine.ledger import EVENT_NAMES, Account, Bookkeeper
from bbh.engine.runtime import Runtime
from bbh.engine.schedule import schedule, without_idle_shifts
from bbh.engine.stepping import Stepper
from bbh.engine.workers import Workers
from bbh.kernels.tables import GHOSTS, Plane
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Floats, Setup
from bbh.store.conserved import patches_of, to_primitive
from bbh.store.contents import MapLevel, PatchData, SolverState

COUNTS = ("root_steps", "cell_steps", "redone_steps", "halved_steps", *EVENT_NAMES.values())
MOST_HALVINGS = 3
MOST_REDOS = 24
MOST_EVEN_REDOS, REDO_MARGIN = 3, 1.05
"""At the limit of stability each try may find a slightly faster cell, so later ones leave room."""

COLLAPSE = 100
"""A signal this many times faster than any that the scene explains means a fault."""

DISC_RADIUS = 0.3
"""The innermost map reaches this far beyond the bodies."""
MOST_PIXELS = 512


class Solver:
    def __init__(
        self,
        setup: Setup,
        runtime: Runtime,
        state: SolverState | None = None,
        activate: Callable[[Setup, Runtime], None] = kernel_cache.activate,
        pool: Pool | None = None,
    ) -> None:
        """Solvers that are given one `pool` lie side by side on a GPU."""
        self.setup, self.runtime = setup, runtime
        self._activate = functools.partial(activate, setup, runtime)
        self._activate()
        build = runtime.build(setup)
        self._layout = lay_out(setup, build, runtime.threads)
        self.device: Cpu | Gpu = (
            Gpu(pool or Pool(build), self._layout) if build.gpu else Cpu(build, self._layout)
        )
        self._parameters = Parameters(setup, self._layout, self.device.real)
        self._bookkeeper = Bookkeeper(setup, self._layout)
        self._stepper, self._workers = Stepper(setup), Workers(runtime.threads)
        self._schedule = functools.lru_cache(64)(
            functools.partial(schedule, setup, runtime.threads)
        )
        self._maps, self._speed_limit = plan_maps(setup), speed_limit(setup)
        self._cells = np.zeros(setup.mesh.levels, dtype=np.int64)
        for plan in setup.mesh.patches:
            self._cells[plan.level] += plan.shape[0] * plan.shape[1]

        state = state or regrid.state_from_flow(setup, setup.initial or setup.wind)
        self.time, self._corners, self._speeds = state.time, state.corners, state.signal_speeds
        self.counts = Counter(dict.fromkeys(COUNTS, 0) | state.counts)
        self._write(state.conserved)

    def _write(self, conserved: Sequence[NDArray[np.floating]]) -> None:
        setup, gas, unit = self.setup, self.device.read_gas(), density_unit(self.setup)
        for index, (x, y) in enumerate(setup.centres_at_start(GHOSTS)):
            self._layout.write(gas, index, conserved[index] / unit)
            if index == 0 or index in setup.damped_patches or setup.sources:
                far = regrid.conserved_at(setup, setup.far or setup.wind, x, y)
                self._layout.write_plane(gas, index, Plane.FAR, far / unit)
                rate = setup.damping_rate(x, y)
                self._layout.write_plane(gas, index, Plane.DAMPING_RATE, rate[None])
        self.device.write_gas(gas)

    def advance(self, until: float) -> dict[str, Floats]:
        """Takes one stride, not past `until`; returns the series' columns integrated over it.

        After a failure the gas is as it was before the stride.
        """
        self._activate()
        speeds, halvings = self._speeds, 0
        for attempt in range(MOST_REDOS):
            stride, steps = self._stepper.plan(speeds, until - self.time, 2**halvings)
            account, corners = self._attempt(stride, steps, is_redo=attempt > 0)
            if account.is_finite and self._stepper.is_stable(account.signal_speeds, stride, steps):
                break
            if account.is_finite:
                # What an unstable step reaches is no guide to the gas's true speed.
                speeds = np.clip(account.signal_speeds, speeds, 2 * speeds)
                if attempt >= MOST_EVEN_REDOS:
                    speeds = REDO_MARGIN * speeds
                self.counts["redone_steps"] += 1
            elif (halvings := halvings + 1) <= MOST_HALVINGS:
                # The last stride's last step may have left a fast cell that no kernel has seen yet.
                start = self._conserved(Plane.SAVED)
                speeds = np.maximum(speeds, regrid.signal_speeds(self.setup, start))
                self.counts["halved_steps"] += 1
            else:
                raise self._abandoned("The gas became non-finite", corners)
        else:
            raise self._abandoned("The time step collapsed", corners)
        if account.signal_speeds.max() > self._speed_limit:
            raise self._abandoned("The time step collapsed", corners)

        self.time = until if stride >= until - self.time else self.time + stride
        self._corners, self._speeds = corners, self._stepper.expected(speeds, account.signal_speeds)
        self.counts.update(account.events, root_steps=1, cell_steps=int(self._cells @ steps))
        return account.integrals

    def next_stride(self) -> tuple[float, tuple[int, ...]]:
        """Its length and each level's steps, if nothing is in its way."""
        return self._stepper.plan(self._speeds, np.inf)

    def tables(
        self, stride: float, steps: tuple[int, ...], is_redo: bool = False
    ) -> tuple[NDArray[np.int32], NDArray[np.floating], NDArray[np.int64]]:
        """The orders and the reals for a stride from now, and the patches' corners after it."""
        mesh, moments = self.setup.mesh, 2 * steps[-1]
        bodies = self.setup.motion.at(self.time + stride / moments * np.arange(moments + 1))
        corners = np.repeat(self._corners[None], moments + 1, axis=0)
        last = self._corners.copy()
        for index, plan in enumerate(mesh.patches):
            if plan.follows is not None:
                corners[1:, index] = mesh.corner(index, bodies.position[1:])
                last[index] = corners[moments - steps[-1] // steps[plan.level - 1], index]
        is_odd = self.counts["root_steps"] % 2 == 1
        orders = without_idle_shifts(self._schedule(steps, is_redo, is_odd), corners)
        reals = self._parameters.table(stride, bodies, corners, self.counts["root_steps"])
        return orders, reals, last

    def _attempt(
        self, stride: float, steps: tuple[int, ...], is_redo: bool
    ) -> tuple[Account, NDArray[np.int64]]:
        orders, reals, corners = self.tables(stride, steps, is_redo)
        busy = Device.busy_seconds
        ledger = self.device.run(orders, reals, self._workers.count)
        self._workers.report(float(self._cells @ steps), Device.busy_seconds - busy)
        return self._bookkeeper.account(ledger), corners

    def _conserved(self, plane: Plane = Plane.EVEN) -> list[NDArray[np.floating]]:
        gas, unit = self.device.read_gas(), density_unit(self.setup)
        return [unit * self._layout.read(gas, index, plane) for index in range(len(self._corners))]

    def _abandoned(self, what: str, corners: NDArray[np.int64]) -> RunError:
        failure = self._failure(what, corners)
        self._write(self._conserved(Plane.SAVED))
        return failure

    def _failure(self, what: str, corners: NDArray[np.int64]) -> RunError:
        place = locate_trouble(self.setup, corners, self._conserved())
        return RunError(
            f"{what} at t = {self.time:.6g}, {place}. That is a fault of the solver, worth "
            'reporting. numerics.reconstruction = "plm" with numerics.riemann = "hlle" may get '
            "past it."
        )

    def state(self) -> SolverState:
        conserved = self._conserved()
        if not all(np.isfinite(patch).all() for patch in conserved):
            raise self._failure("The gas became non-finite", self._corners)
        return SolverState(
            self.time, self._corners, tuple(conserved), self._speeds, dict(self.counts)
        )

    def patches(self) -> list[PatchData]:
        return patches_of(self.setup, self._corners, self._conserved())

    def sample_maps(self) -> list[MapLevel]:
        self._activate()
        bodies = self.setup.motion.at(np.array([self.time]))
        reals = self._parameters.table(0.0, bodies, self._corners[None])
        turn = float(np.cos(bodies.angle[0])), float(np.sin(bodies.angle[0]))
        if isinstance(self.device, Gpu):
            samples = self.device.sample_maps(reals, self._maps, *turn)
        else:
            samples = [self.device.sample_map(reals, *size, *turn) for size in self._maps]
        return [
            MapLevel(side * pixel / 2, *density_unit(self.setup) * sample.astype(float))
            for (side, pixel), sample in zip(self._maps, samples, strict=True)
        ]


def speed_limit(setup: Setup) -> float:
    mesh, frame = setup.mesh, setup.frame
    shear = abs(frame.shear * frame.omega) * mesh.root_spacing * mesh.patches[0].shape[0] / 2
    escape = max((np.sqrt(2 * body.mass / body.sink_radius) for body in setup.bodies), default=0)
    flow = shear + np.hypot(*frame.wind) + escape + setup.motion.top_speed
    return float(COLLAPSE * (setup.scales.max_speed + flow))


def locate_trouble(
    setup: Setup, corners: NDArray[np.int64], conserved: Sequence[NDArray[np.floating]]
) -> str:
    """The middle of the non-finite cells of the finest patch with any, or else the fastest cell."""
    worst, place = -1.0, ""
    for index, gas in enumerate(conserved):
        with np.errstate(all="ignore"):
            density, u, v, pressure = to_primitive(setup.gas, gas)
            speed = np.nan_to_num(
                np.hypot(u, v) + np.sqrt(pressure / density), nan=np.inf, posinf=np.inf
            )
        if speed.max() >= worst:
            worst = speed.max()
            x, y = setup.mesh.cell_centres(index, corners[index])
            x, y = np.median(x[speed == worst]), np.median(y[speed == worst])
            place = f"near (x, y) = ({x:.4g}, {y:.4g}) on level {setup.mesh.patches[index].level}"
    return place


def plan_maps(setup: Setup) -> list[tuple[int, float]]:
    """Each time-averaged map's side in pixels and its pixel's size, the widest first.

    Each is twice as wide as the next. The innermost has the finest cells' size, if affordable.
    """
    mesh = setup.mesh
    orbit = setup.motion.at(np.linspace(0, 2 * np.pi, 65)).position
    reach = np.linalg.norm(orbit, axis=-1).max(initial=0) + DISC_RADIUS
    pixel = max(mesh.finest_spacing, 2 * reach / MOST_PIXELS)
    side = 8 * math.ceil(2 * reach / pixel / 8)
    maps, width = [(side, pixel)], side * pixel
    while width < mesh.root_spacing * min(mesh.patches[0].shape) / 1.1:
        width *= 2
        maps.append((side // 2, 2 * width / side))
    return maps[::-1]
