"""Several runs in the same plots, with their results below."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from time import monotonic
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal

from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.secular import Secular
from bbh.scenes.errors import InputError
from bbh.tui import charts
from bbh.tui.pages.page import Page, sleep
from bbh.tui.reader import Reading, RunReader, Window, average
from bbh.tui.widgets.choice import Choice, EstimatorChoice
from bbh.tui.widgets.picture import Line, Picture, fit
from bbh.tui.widgets.plot import Plot

MAX_RUNS = len(charts.INKS)
POLL_SECONDS = 1.0
POLL_SHARE = 0.1
CELL_WIDTH = 18


class OverlayTable(Picture):
    """Runs are numbered as in the legends."""

    _results: Mapping[str, Secular | None] = {}
    _labels: Mapping[str, str] = {}
    _estimator = "paper"

    def show(self, results: Mapping[str, Secular | None], reading: Reading) -> None:
        problem = reading.scene.problem
        names = [*problem.headline, *(n for n, q in problem.results.items() if not q.is_detail)]
        self._labels = {n: problem.results[n].label for n in list(dict.fromkeys(names))[:6]}
        self._results, self._estimator = results, reading.estimator
        self.styles.height = len(results) + 3
        self.caption(f"Results by the {ESTIMATOR_LABELS[reading.estimator].split()[0]} estimator")
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        name_width = min(max(map(len, self._results), default=0) + 2, max(width // 4, 20))
        marks = {n: f"  ! {r.health.mark}" for n, r in self._results.items() if r and r.health.mark}
        room = width - name_width - max(map(len, marks.values()), default=0)
        names = list(self._labels)[: room // CELL_WIDTH]
        headings = "".join(self._labels[name].rjust(CELL_WIDTH) for name in names)
        lines = [[self.write(" " * name_width + headings, "muted")]]
        for (run, result), ink in zip(self._results.items(), charts.INKS, strict=False):
            values = (result.at(self._estimator)[name] if result else "" for name in names)
            cells = "".join(str(value).rjust(CELL_WIDTH) for value in values)
            label = f"{len(lines)} {fit(run, name_width - 2)}"
            mark = self.write(marks.get(run, ""), "error")
            lines.append([self.write(label, ink, bold=True), self.write(cells), mark])
        return lines


class OverlayPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "leave", "Runs", tooltip="Back to the list"),
        Binding("l", "lines", "Lines", tooltip="Show the runs one at a time"),
        Binding("f", "figures", "Figures", tooltip="Write figures that compare these runs"),
        Binding("g", "step('view')", "Graphs", False, tooltip="ṁ and torque, or Ė and ȧ"),
        Binding("w", "step('smoothing')", "Means", False, tooltip="Running means or every row"),
        Binding("i", "step('estimator')", "Estimator", False, tooltip="Use the other estimator"),
    ]

    def __init__(self, folders: Mapping[str, Path], root: Path) -> None:
        super().__init__(f"Overlay of {len(folders)} runs")
        self._folders, self._root = folders, root
        self._readings: dict[str, Reading] = {}
        self._results: dict[str, Secular | None] = {}
        self._solo = 0
        self._view = Choice(("Rates", "Energy"), "view", key="g")
        self._smoothing = Choice(("Means", "Every row"), "smoothing", key="w")
        self._estimator = EstimatorChoice()
        self._plots, self._table = (Plot(), Plot()), OverlayTable()

    def body(self) -> ComposeResult:
        yield Horizontal(self._view, self._smoothing, self._estimator, classes="tools")
        yield Container(*self._plots, classes="plots")
        yield self._table

    def on_mount(self) -> None:
        self.run_worker(self._follow())

    async def _follow(self) -> None:
        try:
            readers = {n: await asyncio.to_thread(RunReader, f) for n, f in self._folders.items()}
            shared = min((reader.estimators for reader in readers.values()), key=len)
            while True:
                began, estimator = monotonic(), self._estimator.among(shared)
                readings = await asyncio.to_thread(self._read, readers, estimator)
                if readings != self._readings:
                    self._readings = readings
                    self._table.show(dict(self._results), next(iter(readings.values())))
                    self._plot()
                    self.add_class("loaded")
                await sleep(max(POLL_SECONDS, (monotonic() - began) / POLL_SHARE), self.poll_now)
        except (InputError, OSError) as error:
            self.show_error(error)
            self.action_leave()

    def _read(self, readers: Mapping[str, RunReader], estimator: str) -> dict[str, Reading]:
        readings = {name: reader.poll(estimator) for name, reader in readers.items()}
        if len({reading.scene.kind for reading in readings.values()}) > 1:
            raise InputError("These problems have other units. Mark runs of one kind.")
        for name, reading in readings.items():
            if reading is not self._readings.get(name):
                self._results[name] = average(reading, Window()).result
        return readings

    def _plot(self) -> None:
        if readings := list(self._readings.values()):
            names = readings[0].scene.problem.plotted[-bool(self._view.index)]
            for plot, name in zip(self._plots, names, strict=True):
                smooth = not self._smoothing.index
                plot.show(charts.overlay_chart(readings, name, smooth, self._solo))

    @on(Choice.Changed)
    def _switched(self) -> None:
        self._plot()
        self.poll_now.set()

    def action_lines(self) -> None:
        self._solo += 1
        self._plot()

    def action_figures(self) -> None:
        folders = [folder.absolute() for folder in self._folders.values()]
        text = "Write figures that compare these runs into this folder:"
        self.ask_and_write("Figures", text, ["plot", *folders], self._root / "comparison")
