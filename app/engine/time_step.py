"""How long a root step is, and how many steps each level takes in it.

A root step is one step of the coarsest level, with all the finer levels' steps inside it. Each has
its own launch: several planned at once would have to be shorter, which costs what Python saves.
"""

import itertools
import math

import numpy as np

from bbh.scenes.cost import diffusion_speed, max_time_step, max_viscous_steps
from bbh.scenes.mesh import GHOSTS
from bbh.scenes.setup import Floats, Setup

MAX_SUBSTEPS = 4
MAX_FINEST_STEPS = 1024
STABILITY_LIMIT = 0.5
SPLIT_PARENT_CFL = 0.4
"""At 0.45 a split step lets ripples grow along a finer level's edge, until the limiter acts."""
FREE_LEVELS = 3
"""All numbers of substeps are tried on this many of the finest levels, which cost the most."""
SPEED_DECAY = 0.97
"""From one root step to the next, the speed that is planned for falls by at most this factor."""
LIVE_REPEATS = 4
"""With live bodies Python's share is large, so the coarsest level may step this often in one."""
EQUAL_STEPS = 8
"""Within this many root steps of a time to land on, the root steps are made equal."""
FASTEST_DECAY = {2: 1.1 * 28 / 3, 3: 1.1 * 40 / 3}
"""In ν / Δx²: that of a chequerboard of velocities, with a margin for uneven density."""


def rkl2_stages(decay: float) -> int:
    """How many keep a viscous step stable; `decay` is its length times the fastest rate of decay.

    One stage is Euler's method, which serves while no mode overshoots. Its error in time is then
    smaller than that of the differences in space.
    """
    return 1 if decay <= 1 else math.ceil((math.sqrt(9 + 8 * decay) - 1) / 2)


class StepPlanner:
    """Gives each level the longest step that its own gas allows, at the minimum total cost.

    The gas at the sinks is the fastest by far, so a level often takes three or four steps for one
    of its parent's; where the shear at the edge of a large box is faster, it may take one.
    """

    def __init__(self, setup: Setup) -> None:
        mesh = setup.mesh
        self.cfl = np.full(mesh.levels, setup.numerics.cfl)
        if setup.numerics.integrator == "split":
            self.cfl[:-1] = min(setup.numerics.cfl, SPLIT_PARENT_CFL)
        self.spacings = np.array([mesh.spacing(level) for level in range(mesh.levels)])
        self.work = np.zeros(mesh.levels)
        self.max_dt, self.top_speed = max_time_step(setup), setup.motion.top_speed
        """The longest root step and the bodies' greatest speed. A solver that regrids sets them."""
        self.max_repeats = LIVE_REPEATS if setup.live else 1
        self.travel = np.full(mesh.levels, np.inf)
        """How far a body may go in a step of each level."""
        for plan in mesh.patches:
            area = (plan.shape[0] + 2 * GHOSTS) * (plan.shape[1] + GHOSTS)
            self.work[plan.level] += area * (plan.layers + GHOSTS if plan.layers else 1)
            if plan.follows is not None:
                # Between recentrings a body may cross one cell of its patch's parent.
                self.travel[plan.level - 1] = self.spacings[plan.level - 1]
        self.diffusion = np.array([diffusion_speed(setup, level) for level in range(mesh.levels)])
        self.viscous_limits = np.array(max_viscous_steps(setup))
        split_off = setup.gas.viscosity * (setup.numerics.integrator == "split")
        fastest = FASTEST_DECAY[mesh.dimensions]
        self.decay_rates = [fastest * split_off / dx**2 for dx in self.spacings.tolist()]
        # Levels of one size often tie in cost, and rounding would choose by the problem's units.
        self.tie = 1e-12 if setup.scales.is_measured else 0.0
        free = min(FREE_LEVELS, mesh.levels - 1)
        ratios = itertools.product(range(1, MAX_SUBSTEPS + 1), repeat=free)
        self.inner_spans = np.array([np.cumprod((1, *choice))[::-1] for choice in ratios])

    def courant(self, speeds: Floats, root_step: float, steps: tuple[int, ...]) -> Floats:
        return (speeds + self.diffusion) * root_step / (np.array(steps) * self.spacings)

    def is_stable(self, speeds: Floats, root_step: float, steps: tuple[int, ...]) -> bool:
        return bool(self.courant(speeds, root_step, steps).max() <= STABILITY_LIMIT * (1 + 1e-6))

    def viscous_stages(self, root_step: float, steps: tuple[int, ...]) -> tuple[int, ...]:
        """Those of half a step on each level; none unless viscosity is split off."""
        pairs = zip(self.decay_rates, steps, strict=True)
        return tuple(rkl2_stages(rate * root_step / (2 * count)) for rate, count in pairs if rate)

    @staticmethod
    def next_speeds(planned: Floats, found: Floats) -> Floats:
        """The speeds to plan the next root step for. A burst is remembered for a few root steps."""
        return np.maximum(found, SPEED_DECAY * planned)

    def plan(
        self, speeds: Floats, remaining: float, divisor: float = 1
    ) -> tuple[float, tuple[int, ...]]:
        """The root step and each level's steps, for gas with these signal speeds on its levels."""
        limits = np.minimum(self.cfl * self.spacings / (speeds + self.diffusion), self.max_dt)
        limits = np.minimum(limits, self.viscous_limits)
        if self.top_speed > 0:
            limits = np.minimum(limits, 0.98 * (self.travel / self.top_speed))
        limits = np.minimum.accumulate(limits) / divisor

        # A span is a level's step in steps of the finest level; each row is one candidate.
        inner = self.inner_spans.shape[1]
        spans = np.empty((len(self.inner_spans), len(limits)))
        spans[:, -inner:] = self.inner_spans
        finest = (limits[-inner:] / self.inner_spans).min(axis=1)
        for level in reversed(range(len(limits) - inner)):
            allowed = np.minimum(limits[level] / finest, MAX_FINEST_STEPS) / spans[:, level + 1]
            spans[:, level] = spans[:, level + 1] * np.floor(allowed).clip(1, MAX_SUBSTEPS)
        costs = (self.work / spans).sum(axis=1) / finest
        best = np.argmax(costs <= costs.min() * (1 + self.tie))

        root_step = float(finest[best] * spans[best, 0])
        steps = (spans[best, 0] / spans[best]).astype(int)
        if self.max_repeats > 1:
            longest = min(self.max_dt / divisor, remaining)
            repeats = min(math.ceil(longest / root_step - 1e-9), self.max_repeats) or 1
            root_step, steps = min(repeats * root_step, self.max_dt / divisor), repeats * steps
        if remaining < EQUAL_STEPS * root_step:
            root_step = remaining / math.ceil(remaining / root_step)
        return root_step, tuple(steps.tolist())
