"""Turns the kernels' ledger into what a stride measured."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout, density_unit
from bbh.kernels.tables import LEDGER_WIDTH, TALLIES, Column, Event, Tally
from bbh.scenes.setup import Floats, Setup
from bbh.store.contents import BUDGET_TERMS

EVENT_NAMES = {
    Event.FIRST_ORDER: "first_order_fixes",
    Event.FLOOR: "floors",
    Event.EMPTY: "empty_cells",
}


@dataclass(frozen=True)
class Account:
    is_finite: bool
    signal_speeds: Floats
    """(level,) the largest at the start of any step."""
    events: dict[str, int]
    integrals: dict[str, Floats]
    """The columns of the series, integrated over the stride."""


class Bookkeeper:
    """Each column is a signed sum of the ledger's totals, so one matrix gives them all."""

    def __init__(self, setup: Setup, layout: Layout) -> None:
        self.layout, bodies = layout, len(setup.bodies)
        levels = [patch.level for patch in layout.patches]
        self.level_starts = (
            np.searchsorted(levels, range(setup.mesh.levels)) * layout.slots_per_patch
        )
        # The totals: one row for all patches, and one for each body's every ring and its sink.
        self.row_starts = [1, *range(layout.body_slots, layout.slots, layout.sectors)]
        size = len(self.row_starts) * LEDGER_WIDTH
        totals = np.eye(size).reshape(-1, LEDGER_WIDTH, size)
        near = totals[1:].reshape(bodies, layout.radii + 1, LEDGER_WIDTH, size).swapaxes(0, 1)
        tallies = totals[0].reshape(TALLIES, 4, size)
        columns = _columns(tallies, near, has_rings=setup.sink_kind == "absorbing")
        self.dtype = np.dtype([(name, "f8", rows.shape[:-1]) for name, rows in columns.items()])
        matrix = np.concatenate([rows.reshape(-1, size) for rows in columns.values()])
        self.places, self.entries = matrix.nonzero()
        self.weights = density_unit(setup) * matrix[self.places, self.entries]

    def account(self, ledger: NDArray[np.floating]) -> Account:
        signals = ledger[1 : self.layout.body_slots, 4 * Tally.SIGNAL_SPEED]
        speeds = np.maximum.reduceat(signals, self.level_starts, dtype=float)
        totals = np.add.reduceat(ledger, self.row_starts, dtype=float).ravel()
        counts = ledger[0, : len(Event)].tolist()
        if counts[Event.NOT_FINITE] or not np.isfinite(totals).all() or math.isnan(sum(counts)):
            return Account(False, speeds, {}, {})
        events = {name: int(counts[event]) for event, name in EVENT_NAMES.items()}
        terms = self.weights * totals[self.entries]
        row = np.bincount(self.places, terms, self.dtype.itemsize // 8).view(self.dtype)
        return Account(
            True, speeds, events, {name: row[name][0, ...] for name in self.dtype.names or ()}
        )


def _columns(tallies: Floats, near: Floats, has_rings: bool) -> dict[str, Floats]:
    """`near` is (ring, body, column, …). In every array the last axis runs over the totals."""
    rings, sinks, bodies = near[:-1], near[-1], near.shape[1]
    pull = tallies[Tally.PULL :][:bodies]
    rings[:, :, Column.GRAVITY : Column.GRAVITY + 4] += pull - tallies[Tally.PULL_INSIDE :][:bodies]
    if not has_rings:
        # These sinks' own source terms stand in for every ring and both estimators.
        for column, width in ((Column.MASS, 1), (Column.MASS_OVER_R, 1), (Column.ACCRETION, 4)):
            own = sinks[:, column : column + width]
            rings[:, :, column : column + 2 * width] = np.concatenate([own, own], axis=1)
    return _on_rings(rings) | _conserved(sinks, pull) | _budgets(sinks, pull, tallies)


def _on_rings(rings: Floats) -> dict[str, Floats]:
    by_column = np.moveaxis(rings, 2, 0)
    integrals = {
        "mdot": by_column[Column.MASS : Column.MASS + 2],
        "mdot_over_r": by_column[Column.MASS_OVER_R : Column.MASS_OVER_R + 2].sum(axis=2),
    }
    # Five forces: accretion by both estimators, pressure, gravity and viscosity.
    forces = by_column[Column.ACCRETION : Column.SPIN].reshape(5, 4, *by_column.shape[1:])
    forces = np.moveaxis(forces, 1, 3)
    on_all_bodies = forces.sum(axis=2)
    for name, which in (("acc", slice(2)), ("pres", 2), ("grav", 3), ("visc", 4)):
        integrals[f"force_{name}"] = forces[which, ..., :2, :]
        integrals[f"torque_{name}"] = on_all_bodies[which, ..., 2, :]
        integrals[f"power_{name}"] = on_all_bodies[which, ..., 3, :]
    return integrals


def _conserved(sinks: Floats, pull: Floats) -> dict[str, Floats]:
    integrals = {
        "mdot_removed": sinks[:, Column.MASS],
        "mdot_removed_over_r": sinks[:, Column.MASS_OVER_R].sum(axis=0),
        "spin_torque": sinks[:, Column.SPIN],
    }
    for name, force in (("sink", sinks[:, Column.ACCRETION :][:, :4]), ("pull", pull)):
        integrals[f"force_{name}"] = force[:, :2]
        _, _, integrals[f"torque_{name}"], integrals[f"power_{name}"] = force.sum(axis=0)
    return integrals


def _budgets(sinks: Floats, pull: Floats, tallies: Floats) -> dict[str, Floats]:
    """The bodies' terms are the conserved estimator's own, so a closed budget vouches for it."""
    sink = sinks.sum(axis=0)
    taken = sink[Column.ACCRETION :][:2] + sink[Column.CARRIED :][:2]
    terms = {
        "change": tallies[Tally.AFTER, :3] - tallies[Tally.BEFORE, :3],
        "sinks": (-sink[Column.MASS], *-taken),
        "gravity": (0 * sink[Column.MASS], *-pull[:, :2].sum(axis=0)),
        "edges": tallies[Tally.EDGES, :3],
        "damping": tallies[Tally.DAMPING, :3],
        "frame": tallies[Tally.FRAME, :3],
        "floors": tallies[Tally.FLOORS, :3] + sink[Column.FLOORS :][:3],
    }
    table = np.array([terms[name] for name in BUDGET_TERMS])
    return {"mass_budget": table[:, 0], "momentum_budget": table[:, 1:]}
