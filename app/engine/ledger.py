"""Turns the kernels' ledger into what a stride measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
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
    def __init__(self, setup: Setup, layout: Layout) -> None:
        self.layout, self.bodies = layout, len(setup.bodies)
        self.has_rings = setup.sink_kind == "absorbing"
        levels = [patch.level for patch in layout.patches]
        self.level_starts = (
            np.searchsorted(levels, range(setup.mesh.levels)) * layout.slots_per_patch
        )

    def account(self, raw: NDArray[np.floating]) -> Account:
        layout, ledger = self.layout, raw.astype(np.float64)
        patches = ledger[1 : layout.body_slots]
        speeds = np.maximum.reduceat(patches[:, 4 * Tally.SIGNAL_SPEED], self.level_starts)
        if not np.isfinite(ledger).all() or ledger[0, Event.NOT_FINITE]:
            return Account(False, speeds, {}, {})
        events = {name: int(ledger[0, event]) for event, name in EVENT_NAMES.items()}

        tallies = patches.sum(axis=0).reshape(TALLIES, 4)
        pull = tallies[Tally.PULL :][: self.bodies]
        shape = self.bodies, layout.radii + 1, layout.sectors, LEDGER_WIDTH
        near = ledger[layout.body_slots :].reshape(shape).sum(axis=2).swapaxes(0, 1)
        rings, sinks = near[:-1], near[-1]
        rings[..., Column.GRAVITY :][..., :4] += pull - tallies[Tally.PULL_INSIDE :][: self.bodies]
        if not self.has_rings:
            # These sinks' own source terms stand in for every ring and both estimators.
            for column, width in ((Column.MASS, 1), (Column.MASS_OVER_R, 1), (Column.ACCRETION, 4)):
                rings[..., column : column + 2 * width] = np.tile(
                    sinks[:, column : column + width], 2
                )
        integrals = _on_rings(rings) | _conserved(sinks, pull) | _budgets(sinks, pull, tallies)
        return Account(True, speeds, events, integrals)


def _on_rings(rings: Floats) -> dict[str, Floats]:
    by_column = rings.transpose(2, 0, 1)
    integrals = {
        "mdot": by_column[Column.MASS : Column.MASS + 2],
        "mdot_over_r": by_column[Column.MASS_OVER_R : Column.MASS_OVER_R + 2].sum(axis=-1),
    }
    # Five forces: accretion by both estimators, pressure, gravity and viscosity.
    forces = rings[..., Column.ACCRETION : Column.SPIN].reshape(*rings.shape[:2], 5, 4)
    forces = forces.transpose(2, 0, 1, 3)
    on_all_bodies = forces.sum(axis=2)
    for name, which in (("acc", slice(2)), ("pres", 2), ("grav", 3), ("visc", 4)):
        integrals[f"force_{name}"] = forces[which, ..., :2]
        integrals[f"torque_{name}"] = on_all_bodies[which, ..., 2]
        integrals[f"power_{name}"] = on_all_bodies[which, ..., 3]
    return integrals


def _conserved(sinks: Floats, pull: Floats) -> dict[str, Floats]:
    integrals = {
        "mdot_removed": sinks[:, Column.MASS],
        "mdot_removed_over_r": sinks[:, Column.MASS_OVER_R].sum(),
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
        "gravity": (0.0, *-pull[:, :2].sum(axis=0)),
        "edges": tallies[Tally.EDGES, :3],
        "damping": tallies[Tally.DAMPING, :3],
        "frame": tallies[Tally.FRAME, :3],
        "floors": tallies[Tally.FLOORS, :3] + sink[Column.FLOORS :][:3],
    }
    table = np.array([terms[name] for name in BUDGET_TERMS])
    return {"mass_budget": table[:, 0], "momentum_budget": table[:, 1:]}
