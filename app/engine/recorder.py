"""The observer that writes a run: its rows, snapshots, frames, maps and checkpoints.

All that it remembers goes into a checkpoint, so a resumed run equals an unbroken one bit for bit.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from bbh.engine.main_loop import MainLoop, Observer
from bbh.scenes.endings import ending
from bbh.store.checkpoints import Checkpoint
from bbh.store.contents import Instant, MapLevel, Maps, Rows
from bbh.store.maps import mean_of
from bbh.store.outputs import LAST_GOOD, TIME_TOLERANCE
from bbh.store.planes import instant_from
from bbh.store.writer import RunWriter

MAP_SAMPLES = 32
"""The maximum in one orbit. A sample costs as much as a root step."""


class Recorder(Observer):
    def __init__(
        self,
        loop: MainLoop,
        writer: RunWriter,
        checkpoint: Checkpoint | None,
        converged: Callable[[], bool] | None,
    ) -> None:
        self.loop, self.writer, self._converged = loop, writer, converged
        self._maps = checkpoint.map_integrals if checkpoint else None
        self._committed = (checkpoint.state.time, checkpoint.rows) if checkpoint else (0.0, 0)
        self._read_timetable()
        self._choose_map_window()
        self._test_ending()
        self._keep_outputs()

    @property
    def time(self) -> float:
        return self.loop.time

    @property
    def checkpoint_time(self) -> float:
        return self._committed[0]

    @property
    def is_done(self) -> bool:
        return self.time >= self.times.end

    def instant(self) -> Instant:
        solver = self.loop.solver
        bodies = solver.live.state.bodies if solver.live else None
        return instant_from(self.time, solver.patches(), bodies)

    def next_time(self) -> float:
        last = len(self._landings) - 1
        return self._landings[bisect_right(self._landings, self.time + TIME_TOLERANCE, hi=last)]

    def on_row(self, row: Rows) -> None:
        self.writer.series.append(row)
        self._test_convergence(float(row["t"] - row["dt"]))

    def on_step(self, before: float) -> None:
        if self.times.maps_from is not None and before > self.times.maps_from - TIME_TOLERANCE:
            self._add_to_maps(before)
        self._test_ending()
        self._keep_outputs()

    def checkpoint(self, wall_seconds: float) -> None:
        if (position := (self.time, self.writer.series.rows)) != self._committed:
            state, row = self.loop.solver.state(), self.loop.open_row
            self.writer.commit(Checkpoint(state, position[1], row, self._maps, wall_seconds))
            self._committed = position

    def finish(self, wall_seconds: float) -> None:
        self.loop.close_row()
        self.checkpoint(wall_seconds)
        self.writer.finish(mean_of(self._maps) if self._maps else None)

    def keep_evidence(self) -> bool:
        """After a failed step: every good row, and the gas before it if that was still finite.

        No checkpoint holds them, so a resume discards them and starts from the last checkpoint.
        """
        self._converged = None
        self.loop.close_row()
        self.writer.series.seal()
        instant = self.instant()
        if is_finite := all(
            np.isfinite(patch.fields).all() for patch in instant.volume or instant.patches
        ):
            self.writer.add_snapshot(instant, LAST_GOOD)
            self.writer.refresh_live(instant)
        return is_finite

    def _read_timetable(self) -> None:
        self.times = times = self.writer.description.timetable
        wanted = {*times.frames, *(time for time, _ in times.snapshots), times.maps_from or 0.0}
        self._landings = [*sorted(t for t in wanted if t < times.end - TIME_TOLERANCE), times.end]

    def _test_ending(self) -> None:
        if (live := self.loop.solver.live) and self.time > 0:
            name = ending(self.loop.solver.setup, live.state.bodies, live.state.closest)
            if name and not self.is_done:
                self.writer.end_early(self.time, name)
                self._read_timetable()

    def _keep_outputs(self) -> None:
        early, late = self.time - TIME_TOLERANCE, self.time + TIME_TOLERANCE
        labels = [label for time, label in self.times.snapshots if early <= time <= late]
        is_frame = bisect_left(self.times.frames, early) < bisect_right(self.times.frames, late)
        if labels or is_frame:
            instant = self.instant()
            for label in labels:
                self.writer.add_snapshot(instant, label)
            if is_frame:
                self.writer.add_frame(instant)

    def _add_to_maps(self, before: float) -> None:
        if self._maps:
            before = self._maps.window[1]
            if self.time - before < (self.times.period or 0) / MAP_SAMPLES and not self.is_done:
                return
        step, samples = self.time - before, self.loop.solver.sample_maps()
        if self._maps is None:
            empty = [
                MapLevel(s.half_width, np.zeros(s.density.shape), np.zeros(s.density.shape))
                for s in samples
            ]
            self._maps = Maps((before, before), empty)
        for total, sample in zip(self._maps.levels, samples, strict=True):
            total.density[:] += step * sample.density
            total.torque_density[:] += step * sample.torque_density
        self._maps = Maps((self._maps.window[0], self.time), self._maps.levels)

    def _choose_map_window(self) -> None:
        """After a change of plan, keep the sums unless a fresh start is nearer the wanted one."""
        wanted = self.times.maps_from
        if wanted is None:
            self._maps = None
        elif self._maps:
            miss, miss_if_fresh = abs(self._maps.window[0] - wanted), self.time - wanted
            if miss > miss_if_fresh + TIME_TOLERANCE:
                self._maps = None

    def _test_convergence(self, opened: float) -> None:
        """With the first row to close in each orbit of the averaging window but the last."""
        period, description = self.times.period, self.writer.description
        if not (self._converged and period and description.scene.value("time.until_error")):
            return
        if description.settled_at is not None or self.time + period >= self.times.end:
            return
        earlier, orbits = ((t - self.times.average_from) // period for t in (opened, self.time))
        if orbits > max(earlier, 0):
            self.writer.series.seal()
            if self._converged():
                self.writer.settle(self.time)
                self._read_timetable()
