"""From the kernels' table of sums to the series' columns for one root step."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
from bbh.engine.parameters import density_unit
from bbh.kernels.data.tables import (
    REDUCTION_WIDTH,
    REDUCTIONS,
    SUMS_WIDTH,
    BodySum,
    Event,
    Reduction,
)
from bbh.scenes.setup import Floats, Setup
from bbh.store.contents import BUDGET_TERMS

EVENT_NAMES = {
    Event.FIRST_ORDER: "first_order_fixes",
    Event.FLOOR: "floors",
    Event.EMPTY: "empty_cells",
}


@dataclass(frozen=True)
class StepResult:
    is_finite: bool
    signal_speeds: Floats
    """Each level's maximum signal speed at the start of any of its steps."""
    events: dict[str, int]
    integrals: dict[str, Floats]
    """The columns of the series, integrated over the root step."""


class Reducer:
    """Each column is linear in the sums, so one matrix gives them all."""

    def __init__(self, setup: Setup, layout: Layout) -> None:
        self.layout, bodies = layout, len(setup.bodies)
        levels = [patch.level for patch in layout.patches]
        self.level_starts = (
            np.searchsorted(levels, range(setup.mesh.levels)) * layout.sum_rows_per_patch
        )
        # The totals: one row for all patches, and one for each body's every ring and its sink.
        self.row_starts = [1, *range(layout.body_sum_row, layout.sum_rows, layout.sectors)]
        size = len(self.row_starts) * SUMS_WIDTH
        totals = np.eye(size).reshape(-1, SUMS_WIDTH, size)
        near = totals[1:].reshape(bodies, layout.radii + 1, SUMS_WIDTH, size).swapaxes(0, 1)
        on_patches = totals[0].reshape(REDUCTIONS, REDUCTION_WIDTH, size)
        columns = _columns(on_patches, near, setup.has_rings)
        self.dtype = np.dtype([(name, "f8", rows.shape[:-1]) for name, rows in columns.items()])
        matrix = np.concatenate([rows.reshape(-1, size) for rows in columns.values()])
        self.columns, self.entries = matrix.nonzero()
        self.weights = density_unit(setup) * matrix[self.columns, self.entries]

    def reduce(self, sums: NDArray[np.floating]) -> StepResult:
        signals = sums[1 : self.layout.body_sum_row, REDUCTION_WIDTH * Reduction.SIGNAL_SPEED]
        speeds = np.maximum.reduceat(signals, self.level_starts, dtype=float)
        totals = np.add.reduceat(sums, self.row_starts, dtype=float).ravel()
        counts = sums[0, : len(Event)].tolist()
        if counts[Event.NOT_FINITE] or not np.isfinite(totals).all() or math.isnan(sum(counts)):
            return StepResult(False, speeds, {}, {})
        events = {name: int(counts[event]) for event, name in EVENT_NAMES.items()}
        terms = self.weights * totals[self.entries]
        row = np.bincount(self.columns, terms, self.dtype.itemsize // 8).view(self.dtype)
        return StepResult(
            True, speeds, events, {name: row[name][0, ...] for name in self.dtype.names or ()}
        )


def _columns(on_patches: Floats, near: Floats, has_rings: bool) -> dict[str, Floats]:
    """The series' columns as rows of the matrix: each array's last axis runs over the totals.

    `on_patches` has the sums over all cells, by `Reduction`. `near` has those round the bodies, as
    (ring, body, `BodySum`, …), with the sink as the last ring. A `pull` is the gas's gravity.
    """
    rings, sinks, bodies = near[:-1], near[-1], near.shape[1]
    pull = on_patches[Reduction.GRAVITY :][:bodies]
    rings[:, :, BodySum.GRAVITY : BodySum.GRAVITY + 4] += (
        pull - on_patches[Reduction.GRAVITY_INSIDE_RING :][:bodies]
    )
    if not has_rings:
        # These sinks' own source terms stand in for every ring and both estimators.
        for column, width in ((BodySum.MASS, 1), (BodySum.MASS_OVER_R, 1), (BodySum.ACCRETION, 4)):
            own = sinks[:, column : column + width]
            rings[:, :, column : column + 2 * width] = np.concatenate([own, own], axis=1)
    return _on_rings(rings) | _conserved(sinks, pull) | _budgets(sinks, pull, on_patches)


def _on_rings(rings: Floats) -> dict[str, Floats]:
    by_column = np.moveaxis(rings, 2, 0)
    integrals = {
        "mdot": by_column[BodySum.MASS : BodySum.MASS + 2],
        "mdot_over_r": by_column[BodySum.MASS_OVER_R : BodySum.MASS_OVER_R + 2].sum(axis=2),
    }
    # Five forces: accretion by both estimators, pressure, gravity and viscosity.
    forces = by_column[BodySum.ACCRETION : BodySum.SPIN].reshape(5, 4, *by_column.shape[1:])
    forces = np.moveaxis(forces, 1, 3)
    on_all_bodies = forces.sum(axis=2)
    for name, which in (("acc", slice(2)), ("pres", 2), ("grav", 3), ("visc", 4)):
        integrals[f"force_{name}"] = forces[which, ..., :2, :]
        integrals[f"torque_{name}"] = on_all_bodies[which, ..., 2, :]
        integrals[f"power_{name}"] = on_all_bodies[which, ..., 3, :]
    return integrals


def _conserved(sinks: Floats, pull: Floats) -> dict[str, Floats]:
    integrals = {
        "mdot_removed": sinks[:, BodySum.MASS],
        "mdot_removed_over_r": sinks[:, BodySum.MASS_OVER_R].sum(axis=0),
        "spin_torque": sinks[:, BodySum.SPIN],
        "advected": sinks[:, BodySum.ADVECTED :][:, :2],
    }
    for name, force in (("sink", sinks[:, BodySum.ACCRETION :][:, :4]), ("pull", pull)):
        integrals[f"force_{name}"] = force[:, :2]
        _, _, integrals[f"torque_{name}"], integrals[f"power_{name}"] = force.sum(axis=0)
    return integrals


def _budgets(sinks: Floats, pull: Floats, on_patches: Floats) -> dict[str, Floats]:
    """The bodies' terms are the conserved estimator's own, so a closed budget vouches for it."""
    sink = sinks.sum(axis=0)
    taken = sink[BodySum.ACCRETION :][:2] + sink[BodySum.ADVECTED :][:2]
    terms = {
        "change": on_patches[Reduction.AFTER, :3] - on_patches[Reduction.BEFORE, :3],
        "sinks": (-sink[BodySum.MASS], *-taken),
        "gravity": (0 * sink[BodySum.MASS], *-pull[:, :2].sum(axis=0)),
        "edges": on_patches[Reduction.EDGES, :3],
        "damping": on_patches[Reduction.DAMPING, :3],
        "frame": on_patches[Reduction.FRAME, :3],
        "floors": on_patches[Reduction.FLOORS, :3] + sink[BodySum.FLOORS :][:3],
    }
    table = np.array([terms[name] for name in BUDGET_TERMS])
    return {"mass_budget": table[:, 0], "momentum_budget": table[:, 1:]}
