"""One run: its plots, its flow and its results, as they come."""

import asyncio
from pathlib import Path
from time import monotonic
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from bbh.analysis.encounter import is_encounter
from bbh.scenes.errors import InputError
from bbh.tui import charts
from bbh.tui.pages.page import sleep
from bbh.tui.pages.steering import OUTPUTS, STEERING, SteeringPage
from bbh.tui.reader import Averages, Reading, RunReader, Window, average
from bbh.tui.widgets.choice import Choice, EstimatorChoice
from bbh.tui.widgets.density_map import DensityMap
from bbh.tui.widgets.plot import Plot
from bbh.tui.widgets.results import ConvergencePanel, ResultsPanel

POLL_SECONDS = 0.22
"""Just over the time between a watched solver's reports, so that few polls find nothing."""
FRAME_SECONDS = 0.8
"""The map costs more to paint than both plots, so beside them it is renewed less often."""

RESULTS_SECONDS = 1.0
RESULTS_SHARE = 0.015
"""The largest share of a core that the results may take."""

ORBIT, RATES, ENERGY, SPECTRUM = "Orbit", "Rates", "Energy", "Spectrum"
NO_WINDOW = "An encounter has no averaging window: its outcome is that of the whole run."


class WatchPage(SteeringPage):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "Runs", tooltip="Back to the list; the run goes on"),
        *STEERING,
        Binding("z", "zoom", "Zoom", tooltip="The next zoom of the density map"),
        Binding("b", "big_map", "Big map", tooltip="Give the density map the whole screen"),
        Binding("l", "lines", "Lines", tooltip="Show the curves one at a time"),
        *OUTPUTS,
        Binding("g", "step('view')", "Graphs", False, tooltip="Orbit, rates, energy or spectra"),
        Binding("y", "plane", "Plane", False, tooltip="In 3D: midplane, edge-on slices, column"),
        Binding("w", "step('range')", "Range", False, tooltip="The whole run or its last orbits"),
        Binding("i", "step('estimator')", "Estimator", False, tooltip="Plot the other estimator"),
        Binding("[", "window(-1, 0)", "Start earlier", False, tooltip="Begin the means earlier"),
        Binding("]", "window(1, 0)", "Start later", False, tooltip="Begin the means later"),
        Binding("{", "window(0, -1)", "End earlier", False, tooltip="End the means earlier"),
        Binding("}", "window(0, 1)", "End later", False, tooltip="End the means later"),
        Binding("0", "set_window", "Reset window", False, tooltip="Average as the scene says"),
    ]

    def __init__(self, folder: Path) -> None:
        super().__init__(folder.name, folder)
        self.reading: Reading | None = None
        self.averages = Averages()
        self._window = Window()
        self._solo = 0
        self._average_now = asyncio.Event()
        self._view = Choice((RATES, ENERGY, SPECTRUM), "view", key="g")
        self._range = Choice(("Whole run", "Last orbits"), "range", key="w")
        self._estimator = EstimatorChoice()
        self._plots, self._map = (Plot(), Plot()), DensityMap()
        self._body_plots: dict[str, Plot] = {}
        self._results = ResultsPanel("[ ] move window")

    def body(self) -> ComposeResult:
        yield self.status_line
        yield self.explanation
        yield Horizontal(self._view, self._range, self._estimator, classes="tools")
        with Horizontal(classes="main"):
            yield Vertical(classes="plots bodies")
            yield Vertical(*self._plots, classes="plots rates")
            yield Vertical(self._map, self._results, ConvergencePanel(self.folder), classes="side")

    def on_mount(self) -> None:
        self.call_after_refresh(self.run_worker, self._follow)  # reading would delay the page
        self.run_worker(self._keep_averaging())

    async def _follow(self) -> None:
        reader: RunReader | None = None
        while True:
            due = monotonic() + POLL_SECONDS
            try:
                if self.is_active:
                    reader = reader or await asyncio.to_thread(RunReader, self.folder)
                    estimator = self._estimator.among(reader.estimators)
                    frame_seconds = 0 if self.has_class("big-map") else FRAME_SECONDS
                    self._show(await asyncio.to_thread(reader.poll, estimator, frame_seconds))
            except (InputError, OSError) as error:
                self.show_run(self.folder, None, f"Cannot read the run. {error}")
                self.reading, reader, due = None, None, due + 1
            await sleep(due - monotonic(), self.poll_now)

    async def _keep_averaging(self) -> None:
        done, rest = None, RESULTS_SECONDS
        while True:
            await sleep(rest, self._average_now)
            reading, window = self.reading, self._window
            if reading is None or not self.is_active:
                continue
            spectra = reading.scene.problem.plotted[0] if self._view.value == SPECTRUM else ()
            state = reading.status.state
            task = reading.rows, reading.times, reading.estimator, state, window, spectra
            if task != done:
                self.averages = await asyncio.to_thread(average, reading, window, spectra)
                done = task
                if self.averages.outcome:
                    self._results.show_outcome(self.averages.outcome)
                else:
                    self._results.show(self.averages.result, reading.scene, self.averages.problem)
                self._plot()
                self.add_class("loaded")
            rest = max(RESULTS_SECONDS, self.averages.cpu_seconds / RESULTS_SHARE)

    def _show(self, reading: Reading) -> None:
        before, self.reading = self.reading, reading
        if reading is before:
            return
        if before is None:
            scene = reading.scene
            self.title_bar.show(self.folder.name, f"{scene.name} · {scene.quality} quality")
            self._offer_views(reading)
        is_other_series = before is None or before.estimator != reading.estimator
        if is_other_series or (before and before.status.state != reading.status.state):
            self._average_now.set()
        self.show_run(self.folder, reading.status)
        self._map.show(reading.frame, reading.setup)
        if is_other_series or (before and before.rows != reading.rows):
            self._plot()

    def _offer_views(self, reading: Reading) -> None:
        """A run with live bodies opens on their orbit."""
        scene, is_live = reading.scene, reading.setup.live is not None
        has = {
            ORBIT: is_live,
            RATES: True,
            ENERGY: len(scene.problem.plotted) > 1,
            SPECTRUM: not is_encounter(scene),
        }
        self._view.options = [view for view in has if has[view]]
        if is_live and not self._body_plots:
            self._body_plots = {name: Plot(f"body-{name}") for name in charts.body_titles(scene)}
            self.query_one(".bodies").mount(*self._body_plots.values())
            self._view.show(ORBIT)
        self._view.set_class(len(self._view.options) > 3, "long")
        self._view.refresh(layout=True)

    def _plot(self) -> None:
        if (reading := self.reading) is None:
            return
        view, result = self._view.value, self.averages.result
        recent = bool(self._range.index)
        self.set_class(view == ORBIT, "orbit")
        for name, plot in self._body_plots.items() if view == ORBIT else ():
            plot.show(charts.body_chart(reading, name, recent))
        names = reading.scene.problem.plotted[-(view == ENERGY)]
        for plot, name in zip(self._plots, names, strict=True):
            if view == SPECTRUM:
                chart = charts.spectrum_chart(reading.scene, name, self.averages.spectra.get(name))
            else:
                window = result.window if result else None
                chart = charts.time_chart(reading, name, recent, self._solo, window)
            plot.show(chart)

    @on(Choice.Changed)
    def _switched(self, event: Choice.Changed) -> None:
        self._plot()
        if event.choice is self._estimator:
            self.poll_now.set()
        elif self._view.value == SPECTRUM:
            self._average_now.set()

    @on(Plot.Dragged)
    def _dragged(self, event: Plot.Dragged) -> None:
        if self._view.value != SPECTRUM:
            start, stop = event.span
            self.action_set_window(start, stop if start < stop < event.chart.span[1] else None)

    def action_set_window(self, start: float | None = None, stop: float | None = None) -> None:
        if self.averages.outcome:
            self.show_info(NO_WINDOW)
        self._window = Window(start, stop)
        self._average_now.set()

    def action_window(self, start_by: int, stop_by: int) -> None:
        if self.reading and (result := self.averages.result):
            moved = self._window.moved(result.window, self.reading, start_by, stop_by)
            self.action_set_window(*moved)
        elif self.averages.outcome:
            self.show_info(NO_WINDOW)

    def action_lines(self) -> None:
        if self.reading:
            parts = charts.parts_of(self.reading, self.reading.scene.problem.plotted[0][1])
            bodies = charts.parts_of(self.reading, "mdot")
            self._solo = (self._solo + 1) % (len(parts or bodies) + 2)
            self._plot()

    def action_zoom(self) -> None:
        self._map.next_zoom()

    def action_plane(self) -> None:
        if reason := self._map.next_plane():
            self.show_info(reason)
        self.view_flags = [f"--plane={self._map.plane}"] * (self._map.plane != "xy")

    def action_big_map(self) -> None:
        self.toggle_class("big-map")

    def action_back(self) -> None:
        if self.has_class("big-map"):
            self.action_big_map()
        else:
            self.action_leave()

    def deleted(self, folder: Path) -> None:
        super().deleted(folder)
        self.action_leave()
