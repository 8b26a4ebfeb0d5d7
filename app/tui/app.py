"""The application: moving between pages, the jobs that they share, and quitting."""

import shlex
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from bbh.scenes.schema import Scene
from bbh.survey.queue import ensure_runner
from bbh.tui.catalogue import Catalogue
from bbh.tui.jobs import Job
from bbh.tui.pages.dialogs import Confirm, Help
from bbh.tui.pages.page import Page
from bbh.tui.pages.runs import RunsPage
from bbh.tui.theme import THEME

JOB_SECONDS = 0.25
PRELOAD_SECONDS = 0.3
MAX_NAMED = 8


def _preload() -> None:
    """The other pages load after the first screen, but before a key asks for them."""
    for page in ("watch", "new_run", "overlay"):
        import_module(f"bbh.tui.pages.{page}")


class BbhApp(App[str]):
    """It ends with a text that says what is still running."""

    TITLE = "bbh"
    CSS_PATH = str(files("bbh.assets") / "tui.tcss")
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (110, "medium"), (150, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (36, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q,ctrl+q,ctrl+c", "quit", "Quit", tooltip="Quit; the runs go on"),
        Binding("question_mark,f1", "help", "Help", tooltip="Explain the keys"),
        Binding("ctrl+p", "command_palette", "More", priority=True, tooltip="Search all commands"),
    ]

    def __init__(self, root: Path, attach: Path | None = None) -> None:
        super().__init__()
        self.root = root
        self.jobs: list[Job] = []
        self._first_watched = attach
        self.animation_level = "none"
        self.register_theme(THEME)
        self.theme = THEME.name

    def get_default_screen(self) -> Screen[None]:
        return RunsPage(self.root)

    @property
    def page(self) -> Page:
        """The top page, which may lie under a dialog."""
        return next(screen for screen in reversed(self.screen_stack) if isinstance(screen, Page))

    def on_mount(self) -> None:
        self.page.attempt(ensure_runner)
        self.set_interval(JOB_SECONDS, self._poll_jobs)
        self.screen_change_signal.subscribe(self, lambda _: self._show_jobs())
        if self._first_watched:
            self.on_page_watch(Page.Watch(self._first_watched))
        self.set_timer(PRELOAD_SECONDS, partial(self.page.attempt, _preload))

    def on_page_watch(self, event: Page.Watch) -> None:
        from bbh.tui.pages.watch import WatchPage

        self._open_over_list(WatchPage(event.folder))

    def _open_over_list(self, page: Page) -> None:
        while not isinstance(self.screen, RunsPage):
            self.workers.cancel_node(self.screen)
            self.pop_screen()
        self.push_screen(page)

    def on_page_set_up(self, event: Page.SetUp) -> None:
        from bbh.scenes.loading import load_scene
        from bbh.tui.pages.new_run import NewRunPage

        def set_up(scene: Scene) -> None:
            self.push_screen(NewRunPage(event.source, scene, event.quality, self.root))

        self.page.attempt(partial(load_scene, event.source), set_up, alone=True)

    def on_page_start_job(self, event: Page.StartJob) -> None:
        self.action_clear_finished_jobs()
        try:
            self.jobs.append(Job(event.title, event.arguments, event.result))
        except OSError as error:
            self.page.show_error(f"{event.title}: {error}")
        else:
            if event.result and event.makes_runs:
                self._open_over_list(RunsPage(self.root, survey=event.result.parent))

    def _show_jobs(self) -> None:
        if self.is_running:  # on quitting, the pages close before timers and signals end
            self.page.job_bar.show(self.jobs)

    def _poll_jobs(self) -> None:
        for job in [job for job in self.jobs if job.is_running and self.is_running]:
            job.poll()
            if job.has_failed:
                self.page.show_error(f"{job.title}: {job.outcome}")
            elif job.result and not job.is_running:
                self.page.show_info(job.outcome)
            self._show_jobs()

    def action_clear_finished_jobs(self) -> None:
        self.jobs = [job for job in self.jobs if job.is_running]
        self._show_jobs()

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        offered = {active.binding.action: active for active in screen.active_bindings.values()}
        for node, binding, *_ in offered.values():
            if binding.tooltip and binding.action != "command_palette":
                about = f"{binding.tooltip} ({self.get_key_display(binding)})"
                run = partial(self.run_action, binding.action, node)
                yield SystemCommand(binding.description, about, run)
        yield SystemCommand("Theme", "Change the colours", self.action_change_theme)

    def action_help(self) -> None:
        if self.screen is self.page:
            self.push_screen(Help(self.page.BINDINGS))

    async def action_quit(self) -> None:
        def leave(text: str) -> None:
            if text:
                self.page.ask(Confirm("Quit", text, "Quit"), lambda _: self.exit(text))
            else:
                self.exit()

        if not isinstance(self.screen, Confirm):
            self.page.attempt(self._still_running, leave)

    def _still_running(self) -> str:
        entries = Catalogue(self.root).scan()
        lines = [
            f"{entry.name}: {entry.status.state}, {entry.status.share:.0%}"
            for entry in sorted(entries, key=lambda entry: not entry.status.is_live)
            if entry.status.is_live or entry.status.state == "queued"
        ]
        lines[:0] = [
            f"{job.title}: {job.result}" for job in self.jobs if job.is_running and job.result
        ]
        if len(lines) > MAX_NAMED:
            lines[MAX_NAMED - 1 :] = [f"and {len(lines) - MAX_NAMED + 1} more"]
        listed = "".join(f"  {line}\n" for line in lines)
        way_back = shlex.join(["bbh-tui", str(self.root)])
        return listed and f"These go on without you:\n{listed}Come back with: {way_back}"
