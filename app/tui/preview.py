"""Beside a wide list: the flow and the results of the run under the cursor."""

import asyncio
from contextlib import suppress

from textual.app import ComposeResult
from textual.containers import Vertical

from bbh.scenes.errors import InputError
from bbh.store.folder import RunFolder
from bbh.tui.catalogue import Entry
from bbh.tui.density_map import DensityMap
from bbh.tui.ladder_panel import LadderPanel
from bbh.tui.results_panel import ResultsPanel

REST_SECONDS = 0.1
"""A run that the cursor only passes over is not opened."""


class Preview(Vertical):
    def __init__(self) -> None:
        super().__init__(classes="side")
        self._map, self._results, self._ladder = DensityMap(), ResultsPanel(), LadderPanel()
        self._entry: Entry | None = None
        self._run: RunFolder | None = None

    def compose(self) -> ComposeResult:
        yield self._map
        yield self._results
        yield self._ladder

    def show(self, entry: Entry | None) -> None:
        if entry != self._entry:
            self._entry = entry
            self._update()

    def on_resize(self) -> None:
        self._update()

    def _update(self) -> None:
        if self.size.width:
            self.run_worker(self._load, exclusive=True)  # type: ignore[arg-type]

    async def _load(self) -> None:
        await asyncio.sleep(REST_SECONDS)
        entry, frame, setup = self._entry, None, None
        self._ladder.follow(entry.folder if entry else None)
        if entry and entry.summary:
            self._results.show(entry.summary.result, entry.summary.scene, entry.summary.problem)
        else:
            self._results.show(None, None)
        if entry:
            with suppress(InputError, OSError):  # the results panel gives the reason
                if self._run is None or self._run.path != entry.folder:
                    self._run = await asyncio.to_thread(RunFolder, entry.folder)
                frame, setup = await asyncio.to_thread(self._run.live_frame), self._run.setup
        self._map.show(frame, setup)
