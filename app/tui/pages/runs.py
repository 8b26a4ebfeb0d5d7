"""The runs under one folder: the first page, and the page that follows a survey."""

import asyncio
from collections import Counter
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Center, Horizontal, Vertical
from textual.message import Message
from textual.widgets import Button, Input, Static

from bbh.scenes.errors import InputError
from bbh.store.folder import RunFolder
from bbh.tui.catalogue import UNREAD, Catalogue, Entry
from bbh.tui.pages.page import sleep
from bbh.tui.pages.steering import OUTPUTS, STEERING, SteeringPage
from bbh.tui.widgets.density_map import DensityMap
from bbh.tui.widgets.results import ConvergencePanel, ResultsPanel
from bbh.tui.widgets.run_list import RunList
from bbh.tui.widgets.status_line import STATES

LOGO = """\
[$primary]██      ██      ██    [/]   [$secondary]  ⢀⡠⠤⠒⠒⠢⠤⣀   [/]
[$primary]██▀▀▀█▄ ██▀▀▀█▄ ██▀▀▀█▄[/]  [$secondary] ⡔⠁      [$accent]⣴⣶⣦[/] [/]
[$primary]██   ██ ██   ██ ██   ██[/]  [$secondary][$accent]⠻⠿⠟[/]      ⢀⠜ [/]
[$primary]██▄▄▄█▀ ██▄▄▄█▀ ██   ██[/]  [$secondary]  ⠉⠒⠢⠤⠤⠒⠊⠁   [/]"""

INTRODUCTION = """\
[b]A binary black hole in the disc of an active galaxy[/]

There are no runs here yet. Begin with I-FID, the fiducial
binary of Li & Lai (2022). At preview quality it takes a few
minutes, and it goes on if you quit."""

OTHER_WAYS = (
    "[b $primary]n[/] set up another run    "
    "[b $primary]u[/] start a survey    "
    "[b $primary]?[/] help"
)

REST_SECONDS = 0.1
"""A run that the cursor only passes over is not opened."""

SCAN_SECONDS = 0.5
SCAN_SHARE = 0.03
"""The largest share of a core that looking through a large folder may take."""


class Welcome(Vertical):
    """What a folder without runs shows."""

    def compose(self) -> ComposeResult:
        start = Button("Enter   Run I-FID at preview quality", compact=True, id="accept")
        start.can_focus = False
        yield Center(Static(LOGO, id="logo"))
        yield Static(INTRODUCTION)
        yield Center(start)
        yield Static(OTHER_WAYS)


class Preview(Vertical):
    """Beside a wide list: the flow and the results of the run under the cursor."""

    def __init__(self) -> None:
        self._map, self._results, self._series = DensityMap(), ResultsPanel(), ConvergencePanel()
        super().__init__(self._map, self._results, self._series, classes="side")
        self._entry: Entry | None = None
        self._run: RunFolder | None = None

    def show(self, entry: Entry | None) -> None:
        if entry != self._entry:
            self._entry = entry
            self._update()

    @on(events.Resize)
    def _update(self) -> None:
        if self.size.width:
            self.run_worker(self._load, exclusive=True)  # type: ignore[arg-type]

    async def _load(self) -> None:
        await asyncio.sleep(REST_SECONDS)
        entry, frame, setup = self._entry, None, None
        self._series.follow(entry.folder if entry else None)
        summary = entry.summary if entry else UNREAD
        if summary.outcome:
            self._results.show_outcome(summary.outcome)
        else:
            self._results.show(summary.result, summary.scene, summary.problem)
        if entry:
            with suppress(InputError, OSError):  # the results panel gives the reason
                if self._run is None or self._run.path != entry.folder:
                    self._run = await asyncio.to_thread(RunFolder, entry.folder)
                frame, setup = await asyncio.to_thread(self._run.live_frame), self._run.setup
        self._map.show(frame, setup)


class RunsPage(SteeringPage):
    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", "Back", tooltip="Clear the search or marks, or leave a survey"),
        Binding("enter", "watch", "Watch", tooltip="Watch the run under the cursor"),
        Binding("enter", "first_run", "Run I-FID", tooltip="Run I-FID at preview quality"),
        Binding("n", "new", "New", tooltip="Set up a new run"),
        *STEERING,
        Binding("space", "mark", "Mark", tooltip="Mark the run for an overlay"),
        Binding("o", "overlay", "Overlay", tooltip="Compare the marked runs in the same plots"),
        Binding("u", "survey", "Survey", tooltip="Start a survey, or finish one"),
        Binding("/", "search", "Search", tooltip="Narrow the list by name, scene or state"),
        *OUTPUTS,
    ]

    def __init__(self, root: Path, survey: Path | None = None) -> None:
        """Whatever it lists, new work goes under `root`."""
        super().__init__(str(survey or root), survey or root)
        self._root = root
        self.entries: list[Entry] = []
        self._catalogue, self._is_survey = Catalogue(survey or root), survey is not None
        self._summarise_now = asyncio.Event()
        self._list, self._preview = RunList(self._select), Preview()
        self._search = Input(placeholder="Name, scene or state", compact=True, id="search")

    def body(self) -> ComposeResult:
        yield Welcome()
        yield self._search
        yield Horizontal(self._list, self._preview, classes="main")
        yield self.explanation
        yield self.status_line

    def on_mount(self) -> None:
        self.run_worker(self._keep_scanning())
        self.run_worker(self._keep_summarising())

    async def _keep_scanning(self) -> None:
        while True:
            began = monotonic()
            if self.is_active:
                self._show(await asyncio.to_thread(self._catalogue.scan))
            await sleep(max(SCAN_SECONDS, (monotonic() - began) / SCAN_SHARE), self.poll_now)

    async def _keep_summarising(self) -> None:
        """One run at a time, those in sight first."""
        await sleep(2 * SCAN_SECONDS, self._summarise_now)
        while True:
            waiting = (entry for entry in self._list.from_top if self._catalogue.is_due(entry))
            if self.is_active and (entry := next(waiting, None)):
                await asyncio.to_thread(self._catalogue.summarise, entry)
                self._show(self.entries)
            else:
                await sleep(SCAN_SECONDS, self._summarise_now)

    def _show(self, entries: list[Entry]) -> None:
        entries = self._catalogue.with_summaries(entries)
        if entries == self.entries and self.has_class("loaded"):
            return
        self.entries = entries
        self.title_bar.show(str(self._catalogue.root), _count_states(entries, self._is_survey))
        is_empty = not entries and not self._is_survey
        if not self.has_class("loaded") or is_empty != self.has_class("empty"):
            self.update_classes({"loaded": True, "empty": is_empty})
            self.set_focus(None if is_empty else self._list)
            self.refresh_bindings()
        self._narrow()
        self.call_after_refresh(self._summarise_now.set)  # analysing would delay the list

    @on(Input.Changed)
    def _narrow(self) -> None:
        words = self._search.value.casefold().split()
        self._list.show([entry for entry in self.entries if entry.matches(words)], bool(words))
        self._select()

    def _select(self) -> None:
        if entry := self._list.current:
            summary = entry.summary
            self.show_run(entry.folder, entry.status, summary.problem if summary.is_damaged else "")
        else:
            self.show_run(self._catalogue.root, None)
        self._preview.show(entry)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        match action:
            case "back":
                return self._is_survey or self._search.display or bool(self._list.marked)
            case "first_run":
                return self.has_class("empty")
            case "watch" | "mark" | "overlay":
                return self.status is not None
            case "search":
                return bool(self.entries)
        return super().check_action(action, parameters)

    def action_watch(self) -> None:
        self.post_message(self.Watch(self.folder))

    @on(Button.Pressed, "Welcome Button")
    def action_first_run(self) -> None:
        from bbh.scenes.loading import load_scene
        from bbh.store.creation import fresh_folder
        from bbh.survey.queue import enqueue_run

        def start() -> Message:
            folder = fresh_folder("I-FID", self._catalogue.root)
            enqueue_run(load_scene("I-FID", quality="preview"), folder)
            return self.Watch(folder)

        self.attempt(start, self.post_message, alone=True)

    def action_new(self) -> None:
        self.post_message(self.SetUp("I-FID", "preview"))

    def action_mark(self) -> None:
        self._list.toggle_mark()
        self._list.action_move(1)

    def action_overlay(self) -> None:
        from bbh.tui.pages.overlay import MAX_RUNS, OverlayPage

        marked = [entry for entry in self.entries if entry.folder in self._list.marked]
        if len(marked) == 1 and self._list.current not in marked:
            marked += filter(None, [self._list.current])
        folders = {entry.name: entry.folder for entry in marked}
        if 2 <= len(marked) <= MAX_RUNS:
            self.app.push_screen(OverlayPage(folders, self._root))
        else:
            self.show_info(f"Mark from 2 to {MAX_RUNS} runs with the space bar, then press o.")

    def action_survey(self) -> None:
        from bbh.tui.pages.surveys import offer_surveys

        offer_surveys(self, self._root)

    def action_search(self) -> None:
        self._search.display = True
        self._search.focus()

    def on_input_submitted(self) -> None:
        self._list.focus()

    def action_back(self) -> None:
        if self._search.display:
            self._search.value, self._search.display = "", False
            self._list.focus()
            self.refresh_bindings()
        elif self._list.marked:
            self._list.mark(set())
        elif self._is_survey:
            self.action_leave()


def _count_states(entries: list[Entry], with_share: bool) -> str:
    counts: Counter[str] = Counter(entry.status.state for entry in entries)
    parts = [f"{counts[state]} {state}" for state in STATES if state in counts]
    if with_share and entries:
        parts.append(f"{sum(entry.status.share for entry in entries) / len(entries):.0%}")
    return " · ".join(parts)
