"""Turns the kernels' ledger into what a stride measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bbh.engine.layout import Layout
from bbh.kernels.tables import MAX_BODIES, Column, Event
from bbh.scenes.setup import Floats, Setup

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
        steps = ledger[1 : layout.body_slots]
        speeds = np.maximum.reduceat(steps[:, Column.SIGNAL_SPEED], self.level_starts)
        if not np.isfinite(ledger).all() or ledger[0, Event.NOT_FINITE]:
            return Account(False, speeds, {}, {})
        events = {name: int(ledger[0, event]) for event, name in EVENT_NAMES.items()}

        shape = self.bodies, layout.radii + 1, layout.sectors, Column.COUNT
        near = ledger[layout.body_slots :].reshape(shape).sum(axis=2).swapaxes(0, 1)
        rings, sinks = near[:-1], near[-1]
        rings += steps.reshape(-1, MAX_BODIES, Column.COUNT).sum(axis=0)[: self.bodies]
        if not self.has_rings:
            # These sinks' own source terms stand in for every ring and both estimators.
            for column, width in ((Column.MASS, 1), (Column.MASS_OVER_R, 1), (Column.ACCRETION, 4)):
                rings[..., column : column + 2 * width] = np.tile(
                    sinks[:, column : column + width], 2
                )

        by_column = rings.transpose(2, 0, 1)
        integrals = {
            "mdot": by_column[Column.MASS : Column.MASS + 2],
            "mdot_over_r": by_column[Column.MASS_OVER_R : Column.MASS_OVER_R + 2].sum(axis=-1),
            "mdot_removed": sinks[:, Column.MASS],
            "spin_torque": sinks[:, Column.SPIN],
        }
        # Five forces: accretion by both estimators, pressure, gravity and viscosity.
        forces = rings[..., Column.ACCRETION : Column.SPIN].reshape(*rings.shape[:2], 5, 4)
        forces = forces.transpose(2, 0, 1, 3)
        on_all_bodies = forces.sum(axis=2)
        for name, which in (("acc", slice(2)), ("pres", 2), ("grav", 3), ("visc", 4)):
            integrals[f"force_{name}"] = forces[which, ..., :2]
            integrals[f"torque_{name}"] = on_all_bodies[which, ..., 2]
            integrals[f"power_{name}"] = on_all_bodies[which, ..., 3]
        return Account(True, speeds, events, integrals)
