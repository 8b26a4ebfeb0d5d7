"""The recursion over levels in one root step, flattened into the list of tasks for the kernels.

The substep times are the ends and middles of the finest level's steps, numbered from 0. Time 0
holds the corners with which the patches came into the root step.
"""

import numpy as np
from numpy.typing import NDArray

from bbh.kernels.data.tables import Buffer, Task, TaskKind
from bbh.scenes.setup import Setup
from bbh.scenes.sources import any_gradual

Tasks = NDArray[np.int32]

FIRST_PATCH, PATCHES, CENTRED, WAS_CENTRED = map(
    Task._fields.index, ("first_patch", "patches", "centred", "was_centred")
)
MIN_BAND_ROWS = 20
"""Threads share a patch in bands of rows. Each repeats some work on four rows to either side."""
MAX_PARTS = 30
"""A task's bands, on all its patches, must fit the bits of an integer."""
LIVE_BAND_ROWS = 48
MIN_BAND_LAYERS, LIVE_BAND_LAYERS = 2, 6
"""In 3D a band of a step is some whole slices, and repeats nothing."""


def bands(setup: Setup, level: int, threads: int) -> int:
    """How many each patch of a level is cut into.

    Sums round differently in other bands. Live bodies feel them, so theirs ignore the threads.
    """
    rows = [plan.shape[1] for plan in setup.mesh.patches if plan.level == level]
    least, usual = MIN_BAND_ROWS, LIVE_BAND_ROWS
    if layers := setup.mesh.layers(level):
        rows, least, usual = [layers] * len(rows), MIN_BAND_LAYERS, LIVE_BAND_LAYERS
    parts = max(2, sum(rows) // usual // 2 * 2) if setup.live else threads
    return max(min(min(parts, MAX_PARTS) // len(rows), min(rows) // least), 1)


class _TaskList:
    def __init__(
        self,
        setup: Setup,
        steps: tuple[int, ...],
        threads: int,
        is_odd: bool,
        stages: tuple[int, ...],
    ) -> None:
        self.setup, self.steps, self.is_odd, self.stages = setup, steps, is_odd, stages
        self.bands = [bands(setup, level, threads) for level in range(len(steps))]
        plans = setup.mesh.patches
        self.patches = [
            [k for k, plan in enumerate(plans) if plan.level == level]
            for level in range(len(steps))
        ]
        self.follows = [any(plans[k].follows is not None for k in own) for own in self.patches]
        self.has_gradual_sources = any_gradual(name for name, _ in setup.sources)
        # One more entry than levels stands for the root's parent and the finest level's child.
        self.buffer = [0] * (len(steps) + 1)
        """The `Buffer`, even or odd, that holds each level's gas at this point of the list."""
        self.centred = [0] * (len(steps) + 1)
        """The substep time at which each level's patches were last centred on their bodies."""
        self.tasks: list[Task] = []

    def add(self, kind: TaskKind, level: int, **fields: int) -> None:
        patches = self.patches[level]
        defaults = {
            "bands": 1 if kind == TaskKind.ACCRETE_AND_MEASURE else self.bands[level],
            "steps": self.steps[level],
            "source": self.buffer[level],
            "target": 1 - self.buffer[level],
            "centred": self.centred[level],
            "was_centred": self.centred[level],
            "parent_centred": self.centred[level - 1],
            "child_centred": self.centred[level + 1],
        }
        self.tasks.append(Task(kind, patches[0], len(patches), **(defaults | fields)))

    def recentre(self, level: int, time: int) -> None:
        """Moves a level's patches to where their bodies are at this substep time."""
        was, self.centred[level] = self.centred[level], time
        here = self.buffer[level]
        self.add(TaskKind.SHIFT, level, was_centred=was, parent_source=self.buffer[level - 1])
        self.add(TaskKind.COPY, level, was_centred=was, source=1 - here, target=here)

    def fill_boundaries(self, level: int, buffer: int) -> None:
        if level == 0:
            self.add(TaskKind.X_BOUNDARY, level, source=buffer)
            self.add(TaskKind.Y_BOUNDARY, level, source=buffer)

    def diffuse(self, level: int, source: int, target: int, time: int) -> None:
        """Half a step of viscosity. Of the root's ghosts, only periodic ones change meanwhile."""
        stages, sides = self.stages[level], self.setup.boundaries
        fields = {"source": source, "target": target, "time": time, "steps": 2 * self.steps[level]}
        for stage in range(stages + 1):
            for kind, (side, _) in ((TaskKind.X_BOUNDARY, sides.x), (TaskKind.Y_BOUNDARY, sides.y)):
                if level == 0 and stage > 1 and side == "periodic":
                    self.add(kind, level, source=Buffer.MEAN_VELOCITY + stage % 2)
            self.add(TaskKind.VISCOSITY, level, stage=stage, stages=stages, **fields)

    def sweep(self, level: int, source: int, target: int, **fields: int) -> None:
        kinds = [TaskKind.HYDRO, TaskKind.Z_SWEEP][: self.setup.mesh.dimensions - 1]
        buffers = [source, *[Buffer.SWEPT] * (len(kinds) - 1), target]
        for k, kind in enumerate(kinds[::-1] if fields["first_axis"] else kinds):
            self.add(kind, level, source=buffers[k], target=buffers[k + 1], start=source, **fields)

    def step(self, level: int, number: int) -> None:
        """One step of a level, and then the steps of all finer levels within it."""
        span = 2 * self.steps[-1] // self.steps[level]
        start, middle, end = number * span, number * span + span // 2, (number + 1) * span
        child, is_finest = level + 1, level + 1 == len(self.steps)
        self.fill_boundaries(level, self.buffer[level])
        if not is_finest and self.follows[child]:
            self.recentre(child, middle)
        before, after = self.buffer[level], 1 - self.buffer[level]
        parent = {"parent_source": before, "parent_target": after, "steps": self.steps[level]}
        # Source terms act for half a step on either side of it (Strang 1968). A child applies them
        # to its ghosts itself, so it takes their start before that, and their rate in between.
        half = {"steps": 2 * self.steps[level]}
        if self.has_gradual_sources:
            if not is_finest:
                self.add(TaskKind.FILL_GHOSTS, child, **parent | {"parent_target": before})
            self.add(TaskKind.SOURCES, level, target=before, time=start, **half)
        first_axis = (number + self.is_odd * self.steps[level]) % 2
        source = Buffer.DIFFUSED if self.stages else before
        if self.stages:
            self.diffuse(level, before, source, start)
            self.fill_boundaries(level, source)
        self.sweep(level, source, after, time=middle, first_axis=first_axis)
        if self.setup.damped_patches.intersection(self.patches[level]):
            self.add(TaskKind.DAMP, level, time=middle)
        if self.stages:
            self.fill_boundaries(level, after)
            self.diffuse(level, after, after, end)
        if not is_finest:
            spare = self.buffer[child] ^ self.has_gradual_sources
            self.add(TaskKind.FILL_GHOSTS, child, source=spare, **parent)
        if self.setup.sources:
            self.add(TaskKind.SOURCES, level, time=end, **half)
        if is_finest and self.setup.bodies:
            # Summing the rings only once in a parent's step would bias their ṁ by 0.5%.
            self.add(TaskKind.ACCRETE_AND_MEASURE, level, time=end, first_axis=first_axis)
        self.buffer[level] = after
        if not is_finest:
            ratio = self.steps[child] // self.steps[level]
            for substep in range(ratio):
                self.step(child, number * ratio + substep)
            if self.stages:
                self.add(TaskKind.REFLUX_VISCOSITY, child, **parent)
            self.add(TaskKind.RESTRICT_AND_REFLUX, child, **parent)


def task_list(
    setup: Setup,
    threads: int,
    steps: tuple[int, ...],
    redo: bool,
    is_odd: bool,
    stages: tuple[int, ...],
) -> Tasks:
    """For a root step in which each level takes its number of `steps`.

    It starts and ends with the gas in the even buffer. It first saves that; a `redo` restores it.
    Every second root step `is_odd`, so that the axes of a split step alternate on every level.
    If there are `stages`, viscosity acts in so many for half a step before and after each step.
    """
    tasks = _TaskList(setup, steps, threads, is_odd, stages)
    source, target = (Buffer.SAVED, Buffer.EVEN) if redo else (Buffer.EVEN, Buffer.SAVED)
    for level in range(len(steps)):
        tasks.add(TaskKind.COPY, level, source=source, target=target)
        tasks.add(TaskKind.TOTAL_BEFORE, level)
    for number in range(steps[0]):
        tasks.step(0, number)
    for level in range(len(steps)):
        tasks.add(TaskKind.TOTAL_AFTER, level)
        if tasks.buffer[level] != Buffer.EVEN:
            tasks.add(TaskKind.COPY, level)
    return np.array(tasks.tasks, dtype=np.int32)


def without_idle_shifts(tasks: Tasks, corners: NDArray[np.int64]) -> Tasks:
    """Drops the tasks that shift patches which stay put; `corners` is (time, patch, axis)."""
    was, now = tasks[:, WAS_CENTRED], tasks[:, CENTRED]
    shifts = np.flatnonzero(was != now)
    first = tasks[shifts, FIRST_PATCH]
    keep = np.ones(len(tasks), dtype=bool)
    keep[shifts] = False
    for patch in (first, first + tasks[shifts, PATCHES] - 1):
        keep[shifts] |= (corners[was[shifts], patch] != corners[now[shifts], patch]).any(axis=1)
    return tasks[keep]
