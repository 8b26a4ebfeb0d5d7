"""The recursion over levels, flattened into the orders that the kernels walk.

A stride is the stretch of time that one schedule covers; in a run it is one step of the root.
Its moments are the ends and middles of the finest level's steps, numbered from 0. Moment 0 holds
the corners with which the patches came into the stride.
"""

import numpy as np
from numpy.typing import NDArray

from bbh.kernels.tables import Order, Plane, Task
from bbh.scenes.setup import Setup
from bbh.scenes.sources import GRADUAL_TERMS

FIRST_PATCH, PATCHES, CENTRED, WAS_CENTRED = map(
    Order._fields.index, ("first_patch", "patches", "centred", "was_centred")
)
THINNEST_BAND = 20
"""In rows. A band repeats some work on four rows to either side."""
MOST_PARTS = 30
"""An order's bands, on all its patches, must fit the bits of an integer."""


class _Scheduler:
    def __init__(self, setup: Setup, steps: tuple[int, ...], threads: int, is_odd: bool) -> None:
        self.setup, self.steps, self.threads, self.is_odd = setup, steps, threads, is_odd
        plans = setup.mesh.patches
        self.members = [
            [k for k, plan in enumerate(plans) if plan.level == level]
            for level in range(len(steps))
        ]
        self.follows = [plans[members[0]].follows is not None for members in self.members]
        self.has_gradual_sources = any(name in GRADUAL_TERMS for name, _ in setup.sources)
        # One more entry than levels stands for the root's parent and the finest level's child.
        self.plane = [0] * (len(steps) + 1)
        self.centred = [0] * (len(steps) + 1)
        self.orders: list[Order] = []

    def add(self, task: Task, level: int, **fields: int) -> None:
        members = self.members[level]
        rows = self.setup.mesh.patches[members[0]].shape[1]
        bands = min(min(self.threads, MOST_PARTS) // len(members), rows // THINNEST_BAND)
        defaults = {
            "bands": 1 if task == Task.BODIES else max(bands, 1),
            "steps": self.steps[level],
            "source": self.plane[level],
            "target": 1 - self.plane[level],
            "centred": self.centred[level],
            "was_centred": self.centred[level],
            "parent_centred": self.centred[level - 1],
            "child_centred": self.centred[level + 1],
        }
        self.orders.append(Order(task, members[0], len(members), **(defaults | fields)))

    def recentre(self, level: int, moment: int) -> None:
        was, self.centred[level] = self.centred[level], moment
        here = self.plane[level]
        self.add(Task.SHIFT, level, was_centred=was, parent_source=self.plane[level - 1])
        self.add(Task.COPY, level, was_centred=was, source=1 - here, target=here)

    def step(self, level: int, number: int) -> None:
        span = 2 * self.steps[-1] // self.steps[level]
        middle, end = number * span + span // 2, (number + 1) * span
        child, is_finest = level + 1, level + 1 == len(self.steps)
        if level == 0:
            self.add(Task.SIDES, level)
            self.add(Task.ENDS, level)
        if not is_finest and self.follows[child]:
            self.recentre(child, middle)
        before, after = self.plane[level], 1 - self.plane[level]
        parent = {"parent_source": before, "parent_target": after, "steps": self.steps[level]}
        # Source terms act for half a step on either side of it (Strang 1968). A child applies them
        # to its ghosts itself, so it takes their start before that, and their rate in between.
        half = {"steps": 2 * self.steps[level]}
        if self.has_gradual_sources:
            if not is_finest:
                self.add(Task.FILL, child, **parent | {"parent_target": before})
            self.add(Task.SOURCES, level, target=before, middle=end - span, **half)
        first_axis = (number + self.is_odd * self.steps[level]) % 2
        self.add(Task.STEP, level, middle=middle, first_axis=first_axis)
        if self.members[level][0] in self.setup.damped_patches:
            self.add(Task.DAMP, level, middle=middle)
        if not is_finest:
            spare = self.plane[child] ^ self.has_gradual_sources
            self.add(Task.FILL, child, source=spare, **parent)
        if self.setup.sources:
            self.add(Task.SOURCES, level, middle=end, **half)
        if is_finest and self.setup.bodies:
            self.add(Task.BODIES, level, middle=middle, end=end)
        self.plane[level] = after
        if not is_finest:
            ratio = self.steps[child] // self.steps[level]
            for substep in range(ratio):
                self.step(child, number * ratio + substep)
            self.add(Task.MERGE, child, **parent)


def without_idle_shifts(orders: NDArray[np.int32], corners: NDArray[np.int64]) -> NDArray[np.int32]:
    """Drops the orders to shift patches that stay put; `corners` is (moment, patch, 2)."""
    was, now = orders[:, WAS_CENTRED], orders[:, CENTRED]
    shifts = np.flatnonzero(was != now)
    first = orders[shifts, FIRST_PATCH]
    keep = np.ones(len(orders), dtype=bool)
    keep[shifts] = False
    for patch in (first, first + orders[shifts, PATCHES] - 1):
        keep[shifts] |= (corners[was[shifts], patch] != corners[now[shifts], patch]).any(axis=1)
    return orders[keep]


def schedule(
    setup: Setup, threads: int, steps: tuple[int, ...], redo: bool, is_odd: bool
) -> NDArray[np.int32]:
    """The orders for a stride in which each level takes its number of `steps`.

    It starts and ends with the gas in the even plane. It first saves that; a `redo` restores it.
    Every second stride `is_odd`, so that a split step's axes take turns on a level with one step.
    """
    scheduler = _Scheduler(setup, steps, threads, is_odd)
    source, target = (Plane.SAVED, Plane.EVEN) if redo else (Plane.EVEN, Plane.SAVED)
    for level in range(len(steps)):
        scheduler.add(Task.COPY, level, source=source, target=target)
        scheduler.add(Task.COUNT_BEFORE, level)
    for number in range(steps[0]):
        scheduler.step(0, number)
    for level in range(len(steps)):
        scheduler.add(Task.COUNT_AFTER, level)
        if scheduler.plane[level] != Plane.EVEN:
            scheduler.add(Task.COPY, level)
    return np.array(scheduler.orders, dtype=np.int32)
