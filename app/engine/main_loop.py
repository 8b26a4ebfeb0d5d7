"""A scene's gas, stepped in memory. It gathers the rows of the series, and tells its observers."""

import math
import warnings
from collections.abc import Sequence

from bbh.engine.solver import Solver
from bbh.scenes.errors import InputError
from bbh.scenes.problems import user_errors
from bbh.scenes.schema import Scene
from bbh.store.conserved import cells_of
from bbh.store.contents import BODY_COLUMNS, COLUMN_AXES, LIVE_COLUMNS, Rows
from bbh.store.outputs import TIME_TOLERANCE


class Observer:
    """A reader of the gas, such as the writer of a run's output. It never takes a step."""

    def next_time(self) -> float:
        """A later time at which a root step must end, because output is due."""
        return math.inf

    def on_row(self, row: Rows) -> None:
        """A row of the time series is complete. Copy it to keep it, as the array is reused."""

    def on_step(self, before: float) -> None:
        """A root step has been taken, from the time `before`."""


class MainLoop:
    """Nothing here reads the wall clock, so that a resumed run equals an unbroken one."""

    def __init__(self, scene: Scene, solver: Solver, open_row: Rows) -> None:
        self.scene, self.solver = scene, solver
        self.open_row = open_row
        """The unfinished row: time integrals since the last row ended, and that time in `t`."""
        self.observers: Sequence[Observer] = ()
        names = open_row.dtype.names or ()
        summed = {*COLUMN_AXES, "force_ambient"}
        ours = summed | {*LIVE_COLUMNS} if solver.live else summed
        self._integrals = {name: open_row[name] for name in names if name in summed}
        self._measured = [name for name in names[2:] if name not in ours]

    @property
    def time(self) -> float:
        return float(self.solver.time)

    def step(self, until: float = math.inf) -> None:
        """One root step, which passes neither `until` nor a time at which an observer is due."""
        before = self.time
        integrals = self.solver.advance(min([until, *(o.next_time() for o in self.observers)]))
        for name, column in self._integrals.items():
            column += integrals[name]
        if (live := self.solver.live) and live.passages and not self.open_row["passage_time"]:
            self.open_row["passage_time"], self.open_row["passage_distance"] = live.passages[0]
        if self.time - self.open_row["t"] > self.scene.output.series_interval - TIME_TOLERANCE:
            self.close_row()
        for observer in self.observers:
            observer.on_step(before)

    def close_row(self) -> None:
        """Turns the open row's integrals into means for the observers, unless it is empty."""
        row = self.open_row
        if (span := self.time - row["t"]) <= 0:
            return
        if self._measured:
            gas = cells_of(self.solver.setup, self.solver.state())
            with user_errors(self.scene.kind):
                found = self.scene.problem.measurements(gas)
            for name in self._measured:
                if name not in found:
                    raise InputError(
                        f"measure() gives no {name} at t = {self.time:g}. It must always give the "
                        "same names; a value may be NaN."
                    )
                row[name] = found[name]
            for name in found.keys() - {*self.scene.problem.measured}:
                warnings.warn(
                    f"{name} is not recorded, as measure() did not give it at t = 0.", stacklevel=1
                )
        row["t"], row["dt"] = self.time, span
        if live := self.solver.live:
            for name, values in zip(BODY_COLUMNS, live.state.bodies, strict=True):
                row[name] = values
        for column in self._integrals.values():
            column /= span
        for observer in self.observers:
            observer.on_row(row)
        for column in self._integrals.values():
            column.fill(0)
        if live:
            row["passage_time"] = row["passage_distance"] = 0
