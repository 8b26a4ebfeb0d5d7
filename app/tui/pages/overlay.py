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

from bbh.analysis.encounter import Outcome, is_encounter
from bbh.analysis.rates import ESTIMATOR_LABELS
from bbh.analysis.secular import Secular
from bbh.scenes.errors import InputError
from bbh.tui import charts
from bbh.tui.pages.page import Page, sleep
from bbh.tui.reader import Reading, RunReader, Window, average
from bbh.tui.widgets.choice import Choice, EstimatorChoice
from bbh.tui.widgets.picture import Line, Picture, fit
from bbh.tui.widgets.plot import Plot
from bbh.tui.widgets.results import outcome_cells, verdict_of

MAX_RUNS = len(charts.INKS)
POLL_SECONDS = 1.0
POLL_SHARE = 0.1
CELL_WIDTH, OUTCOME_WIDTH = 18, 23

Result = Secular | Outcome | None


class OverlayTable(Picture):
    """Runs are numbered as in the legends."""

    _results: Mapping[str, Result] = {}
    _labels: Mapping[str, str] = {}
    _estimator, _cell_width = "paper", CELL_WIDTH

    def show(self, results: Mapping[str, Result], reading: Reading) -> None:
        problem = reading.scene.problem
        names = [*problem.headline, *(n for n, q in problem.results.items() if not q.is_detail)]
        self._labels = {n: problem.results[n].label for n in list(dict.fromkeys(names))[:6]}
        self._results, self._estimator = results, reading.estimator
        self.styles.height = len(results) + 3
        self._cell_width = OUTCOME_WIDTH if is_encounter(reading.scene) else CELL_WIDTH
        if outcome := next((r for r in results.values() if isinstance(r, Outcome)), None):
            self._labels = {label: label for label in ("outcome", *outcome_cells(outcome))}
            self.caption("Outcomes")
        else:
            estimator = ESTIMATOR_LABELS[reading.estimator].split()[0]
            self.caption(f"Results by the {estimator} estimator")
        self.redraw()

    def _cell(self, result: Result, name: str) -> str:
        if isinstance(result, Outcome):
            return outcome_cells(result).get(name, verdict_of(result))
        return str(result.at(self._estimator)[name]) if result else ""

    def draw(self, width: int, height: int) -> list[Line]:
        name_width = min(max(map(len, self._results), default=0) + 2, max(width // 4, 20))
        marks = {n: f"  ! {r.health.mark}" for n, r in self._results.items() if r and r.health.mark}
        room = width - name_width - max(map(len, marks.values()), default=0)
        names = list(self._labels)[: room // self._cell_width]
        headings = "".join(self._labels[name].rjust(self._cell_width) for name in names)
        lines = [[self.write(" " * name_width + headings, "muted")]]
        for (run, result), ink in zip(self._results.items(), charts.INKS, strict=False):
            cells = "".join(self._cell(result, name).rjust(self._cell_width) for name in names)
            label = f"{len(lines)} {fit(run, name_width - 2)}"
            mark = self.write(marks.get(run, ""), "error")
            lines.append([self.write(label, ink, bold=True), self.write(cells), mark])
        return lines


class OverlayPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "leave", "Runs", tooltip="Back to the list"),
        Binding("l", "lines", "Lines", tooltip="Show the runs one at a time"),
        Binding("f", "figures", "Figures", tooltip="Write figures that compare these runs"),
        Binding("g", "step('view')", "Graphs", False, tooltip="Orbit, rates or energy"),
        Binding("w", "step('smoothing')", "Means", False, tooltip="Running means or every row"),
        Binding("i", "step('estimator')", "Estimator", False, tooltip="Use the other estimator"),
    ]

    def __init__(self, folders: Mapping[str, Path], root: Path) -> None:
        super().__init__(f"Overlay of {len(folders)} runs")
        self._folders, self._root = folders, root
        self._readings: dict[str, Reading] = {}
        self._results: dict[str, Result] = {}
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
                    if not self._readings:
                        self._offer_views(list(readings.values()))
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
                found = average(reading, Window())
                self._results[name] = found.outcome or found.result
        return readings

    def _offer_views(self, readings: list[Reading]) -> None:
        """Runs whose bodies are all live open on their orbits."""
        if all(reading.setup.live for reading in readings):
            has_energy = len(readings[0].scene.problem.plotted) > 1
            self._view.options = ("Orbit", "Rates", *["Energy"] * has_energy)
            self._view.show("Orbit")
            self._view.refresh(layout=True)
        if is_encounter(readings[0].scene):
            self._smoothing.show("Every row")

    def _plot(self) -> None:
        if readings := list(self._readings.values()):
            scene = readings[0].scene
            names = scene.problem.plotted[-(self._view.value == "Energy")]
            if self._view.value == "Orbit":
                first, second, _, last = (f"body_{name}" for name in charts.body_titles(scene))
                names = first, last if len(scene.problem.bodies) == 2 else second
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
