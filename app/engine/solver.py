"""The kernels as the rest of the program sees them: gas that advances a root step at a time."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bbh.engine import initial_state, kernel_cache
from bbh.engine.device import Cpu, real_type
from bbh.engine.failures import locate_failure, speed_limit
from bbh.engine.gpu import Gpu, Pool
from bbh.engine.layout import Array, Corners, Layout
from bbh.engine.map_sizes import plan_maps
from bbh.engine.parameters import ParameterTable, density_unit
from bbh.engine.reductions import EVENT_NAMES, Reducer, StepResult
from bbh.engine.regrid import regridded
from bbh.engine.runtime import Runtime
from bbh.engine.task_list import Tasks, task_list, without_idle_shifts
from bbh.engine.time_step import StepPlanner
from bbh.kernels.data.tables import GHOSTS, Buffer
from bbh.scenes.cost import max_time_step
from bbh.scenes.endings import REASONS
from bbh.scenes.errors import RunError
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.refinement import adapted, edge_clearance
from bbh.scenes.setup import Floats, Setup
from bbh.store.conserved import patches_of
from bbh.store.contents import MapLevel, PatchData, SolverState

if TYPE_CHECKING:
    from bbh.engine.bodies import LiveBodies

COUNTS = ("root_steps", "cell_steps", "redone_steps", "halved_steps", *EVENT_NAMES.values())
MAX_HALVINGS = 3
MAX_REDOS = 24
EXACT_REDOS, REDO_MARGIN = 3, 1.05
"""Each redo may find a slightly faster cell, so after so many the speeds are raised by a margin."""

PATH_SAMPLES = np.linspace(0, 1, 9)
"""Where in the next root step the bodies are looked at, to plan its mesh."""
SPEED_MARGIN = 1.15
"""On the bodies' greatest speed at those samples, and for the jump when they are corrected."""


class _MeshTables:
    """All that follows from one mesh. An eccentric binary comes back to each in every orbit."""

    def __init__(self, problem: Setup, runtime: Runtime, mesh: MeshPlan) -> None:
        self.setup = setup = problem if mesh is problem.mesh else problem.on(mesh)
        self.layout = layout = Layout(setup, runtime.build(setup), runtime.threads)
        self.parameters = ParameterTable(setup, layout, real_type(layout.build))
        self.reducer, self.planner = Reducer(setup, layout), StepPlanner(setup)
        self.tasks = functools.lru_cache(64)(functools.partial(task_list, setup, runtime.threads))
        plans = mesh.patches
        self.cells = np.bincount([p.level for p in plans], [p.cells for p in plans])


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
        self._problem, self.runtime = setup, runtime
        self._activate = functools.partial(activate, setup, runtime)
        self._activate()
        state = state or initial_state.state_from_flow(setup, setup.initial or setup.wind)
        self._tables_of = functools.lru_cache(32)(functools.partial(_MeshTables, setup, runtime))
        self._mesh = self._tables_of(state.mesh or setup.mesh)
        layout, build = self._mesh.layout, self._mesh.layout.build
        self.device: Cpu | Gpu = Gpu(pool or Pool(build), layout) if build.gpu else Cpu(layout)
        self._maps, self._speed_limit = plan_maps(setup), speed_limit(setup)
        self.live: LiveBodies | None = None
        if setup.live and state.live:
            from bbh.engine import bodies  # it loads SciPy, which takes half a second

            self.live = bodies.LiveBodies(setup, setup.live, state.live)

        self.time, self._corners, self._speeds = state.time, state.corners, state.signal_speeds
        self.counts = Counter(dict.fromkeys(COUNTS, 0) | state.counts)
        self._write(state.conserved)

    @property
    def setup(self) -> Setup:
        """With the mesh that holds the gas now."""
        return self._mesh.setup

    def advance(self, until: float) -> dict[str, Floats]:
        """Takes one root step, not past `until`; returns the series' columns integrated over it.

        After a failure the gas is as it was before the step.
        """
        self._activate()
        if self.live and self.time < self.live.live.release:
            until = min(until, self.live.live.release)
        if self.live or self.setup.mesh.refinement:
            self._follow_bodies()
        planner, speeds, halvings = self._mesh.planner, self._speeds, 0
        for attempt in range(MAX_REDOS):
            dt, steps = planner.plan(speeds, until - self.time, 2**halvings)
            result, corners = self._attempt(dt, steps, is_redo=attempt > 0)
            if result.is_finite and planner.is_stable(result.signal_speeds, dt, steps):
                if result.signal_speeds.max() > self._speed_limit:
                    raise self._roll_back("The time step collapsed", corners)
                if not self.live or self.live.correct(self.time, dt, result.integrals):
                    break
                planner.max_dt = dt / 2
                self.counts["redone_steps"] += 1
            elif result.is_finite:
                # What an unstable step reaches is no guide to the gas's true speed.
                speeds = np.clip(result.signal_speeds, speeds, 2 * speeds)
                if attempt >= EXACT_REDOS:
                    speeds = REDO_MARGIN * speeds
                self.counts["redone_steps"] += 1
            elif (halvings := halvings + 1) <= MAX_HALVINGS:
                # The last root step may have ended with a fast cell that no kernel has seen yet.
                start = self._read(Buffer.SAVED)
                speeds = np.maximum(speeds, initial_state.signal_speeds(self.setup, start))
                self.counts["halved_steps"] += 1
            else:
                raise self._roll_back("The gas became non-finite", corners)
        else:
            raise self._roll_back("The time step collapsed", corners)

        self.time = until if dt >= until - self.time else self.time + dt
        self._corners = corners
        self._speeds = planner.next_speeds(speeds, result.signal_speeds)
        self.counts.update(result.events, root_steps=1, cell_steps=int(self._mesh.cells @ steps))
        return result.integrals

    def _follow_bodies(self) -> None:
        """Looks ahead by the longest root step there could be, and regrids if that needs it."""
        problem, live, dx = self._problem, self.live, self._problem.mesh.root_spacing
        now = live.state.bodies if live else problem.bodies_at(self.time)
        if live and edge_clearance(problem.mesh, now.position).min() < 0:
            raise RunError(f"At t = {self.time:g} {REASONS['edge']}. Widen the box to go on.")
        signal = self._speeds[0] / problem.numerics.cfl / self._mesh.planner.max_repeats
        speed = max(signal, np.hypot(*now.velocity.T).max())
        span = min(max_time_step(problem), dx / speed, live.longest_step() if live else math.inf)
        if live:
            live.predict(self.time, span)
        ahead = (live or problem.motion).at(self.time + span * PATH_SAMPLES)
        mesh = adapted(problem.mesh, now.mass, ahead.position, problem.damping_rate)
        if mesh != self.setup.mesh:
            self.regrid(mesh, mesh.corners(now.position))
        self._mesh.planner.max_dt = span
        self._mesh.planner.top_speed = SPEED_MARGIN * np.hypot(*ahead.velocity.T).max()

    def regrid(self, mesh: MeshPlan, corners: Corners) -> None:
        old = self.setup.gas, self.setup.mesh, self._corners, self._read()
        gas = regridded(*old, mesh, corners, self.setup.atmosphere)
        self._mesh, self._corners = self._tables_of(mesh), corners
        self.device = self.device.laid_out(self._mesh.layout)
        self._write(gas)
        self.counts["regrids"] += 1

    def next_root_step(self) -> tuple[float, tuple[int, ...]]:
        """Its length and each level's number of steps, if no output cuts it short."""
        return self._mesh.planner.plan(self._speeds, np.inf)

    def tables(
        self, dt: float, steps: tuple[int, ...], is_redo: bool = False
    ) -> tuple[Tasks, Array, Corners]:
        """The next root step's tasks and table of reals, and the patches' corners after it."""
        mesh, times, number = self.setup.mesh, 2 * steps[-1], self.counts["root_steps"]
        # In f64, on the host: at t = 500, f32 would resolve only a tenth of a step.
        bodies = (self.live or self.setup.motion).at(self.time + dt / times * np.arange(times + 1))
        if self.live:
            self._mesh.parameters.set_masses(self.live.masses_after(dt / 2))
        corners = np.repeat(self._corners[None], times + 1, axis=0)
        last = self._corners.copy()
        for index, plan in enumerate(mesh.patches):
            if plan.follows is not None:
                corners[1:, index] = mesh.corner(index, bodies.position[1:])
                last[index] = corners[times - steps[-1] // steps[plan.level - 1], index]
        order = steps, is_redo, number % 2 == 1, self._mesh.planner.viscous_stages(dt, steps)
        tasks = without_idle_shifts(self._mesh.tasks(*order), corners)
        return tasks, self._mesh.parameters.for_root_step(number, dt, bodies, corners), last

    def _attempt(
        self, dt: float, steps: tuple[int, ...], is_redo: bool
    ) -> tuple[StepResult, Corners]:
        tasks, reals, corners = self.tables(dt, steps, is_redo)
        return self._mesh.reducer.reduce(self.device.run(tasks, reals)), corners

    def _write(self, conserved: Sequence[Array]) -> None:
        setup, gas, unit = self.setup, self.device.read_gas(), density_unit(self.setup)
        layout = self._mesh.layout
        for index, corner in enumerate(self._corners):
            layout.write(
                gas, index, (Buffer.EVEN, Buffer.ODD, Buffer.SAVED), conserved[index] / unit
            )
            is_damped, has_side = index in setup.damped_patches, layout.patches[index].reaches_top
            if index == 0 or has_side or is_damped or setup.sources:
                centres = setup.mesh.cell_centres(index, corner, GHOSTS)
                far = initial_state.conserved_at(setup, setup.far or setup.wind, *centres) / unit
                layout.write(gas, index, [Buffer.FAR], far)
            if is_damped:
                layout.write(
                    gas, index, [Buffer.DAMPING_RATE], setup.damping_rate(*centres[:2])[None]
                )
        self.device.write_gas(gas)

    def _read(self, buffer: Buffer = Buffer.EVEN) -> list[Array]:
        gas, unit = self.device.read_gas(), density_unit(self.setup)
        layout = self._mesh.layout
        return [unit * layout.read(gas, index, buffer) for index in range(len(self._corners))]

    def _roll_back(self, what: str, corners: Corners) -> RunError:
        failure = self._failure(what, corners)
        self._write(self._read(Buffer.SAVED))
        return failure

    def _failure(self, what: str, corners: Corners) -> RunError:
        place = locate_failure(self.setup, corners, self._read())
        return RunError(
            f"{what} at t = {self.time:.6g}, {place}. That is a fault of the solver, worth "
            'reporting. numerics.reconstruction = "plm" with numerics.riemann = "hlle" may get '
            "past it."
        )

    def state(self) -> SolverState:
        conserved = tuple(self._read())
        if not all(np.isfinite(patch).all() for patch in conserved):
            raise self._failure("The gas became non-finite", self._corners)
        return SolverState(
            *(self.time, self._corners, conserved, self._speeds, dict(self.counts)),
            mesh=self.setup.mesh if self.setup.mesh.refinement else None,
            live=self.live.state if self.live else None,
        )

    def patches(self) -> list[PatchData]:
        return patches_of(self.setup, self._corners, self._read())

    def sample_maps(self) -> list[MapLevel]:
        self._activate()
        bodies = self.setup.motion.at(np.array([self.time]))
        reals, angle = self._mesh.parameters.at_times(bodies, self._corners[None]), bodies.angle[0]
        maps = [
            (
                side,
                np.concatenate([reals, (pixel, np.cos(angle), np.sin(angle))], dtype=reals.dtype),
            )
            for side, pixel in self._maps
        ]
        return [
            MapLevel(side * pixel / 2, *density_unit(self.setup) * sample.astype(float))
            for (side, pixel), sample in zip(self._maps, self.device.sample_maps(maps), strict=True)
        ]
