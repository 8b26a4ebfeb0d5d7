"""The keys that act on one run, the same in the list and while watching."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from textual.binding import Binding

from bbh.scenes.errors import InputError
from bbh.scenes.problems import known_keys
from bbh.store import control
from bbh.store.outputs import list_frames
from bbh.store.status import Status
from bbh.survey.queue import enqueue_resume
from bbh.tui.pages.dialogs import Confirm, Prompt
from bbh.tui.pages.page import Page
from bbh.tui.widgets.status_line import Explanation, StatusLine
from bbh.viewer.choices import require_display

STEERING = [
    Binding("p", "pause", "Pause", tooltip="Hold the run where it is"),
    Binding("p", "continue", "Continue", tooltip="Let the paused run go on"),
    Binding("s", "stop", "Stop", tooltip="Checkpoint and stop, or leave the queue"),
    Binding("r", "resume", "Resume", tooltip="Go on from the last checkpoint"),
    Binding("e", "extend", "Extend", tooltip="Run on to a later time"),
]
OUTPUTS = [
    Binding("c", "copy", "Copy", tooltip="Start a new run from this run's scene"),
    Binding("v", "view", "Window", tooltip="Open the flow in a window"),
    Binding("m", "movie", "Movie", tooltip="Record a movie"),
    Binding("f", "figures", "Figures", tooltip="Write the paper's figures"),
    Binding("x", "export", "CSV", tooltip="Write the time series as CSV"),
    Binding("d", "delete", "Delete", tooltip="Delete the run's folder, after asking"),
]

_IDLE = ("stopped", "finished", "failed", "interrupted")
_STATES_FOR = {
    "pause": ("running",),
    "continue": ("paused",),
    "stop": ("queued", "running", "paused"),
    "resume": ("stopped", "failed", "interrupted"),
    "extend": _IDLE,
    "delete": (*_IDLE, "queued"),
}


class SteeringPage(Page):
    def __init__(self, place: str, folder: Path) -> None:
        super().__init__(place)
        self.folder = folder
        self.status: Status | None = None
        self.view_flags: list[str] = []
        """For the window and movies."""
        self.status_line, self.explanation = StatusLine(), Explanation()

    def show_run(self, folder: Path, status: Status | None, problem: str = "") -> None:
        """The keys act on this run from now on. `problem` says why its files cannot be read."""
        before = self.status and self.status.state
        self.folder, self.status = folder, status
        self.status_line.show(status)
        self.explanation.show(status or Status("running"), problem)
        if before != (status and status.state):
            self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if not any(action == binding.action for binding in (*STEERING, *OUTPUTS)):
            return True
        state = self.status and self.status.state
        return state is not None and state in _STATES_FOR.get(action, (state,))

    def _steer(self, request: Callable[[Path], object]) -> None:
        self.attempt(partial(request, self.folder), lambda _: self.poll_now.set())
        if self.status and self.status.compiling:
            self.show_info("Asked. That takes effect once the kernels are compiled.")

    def action_pause(self) -> None:
        self._steer(control.request_pause)

    def action_continue(self) -> None:
        self._steer(control.request_continue)

    def action_stop(self) -> None:
        self._steer(control.request_stop)

    def action_resume(self) -> None:
        self._steer(enqueue_resume)

    def action_extend(self) -> None:
        folder, status = self.folder, self.status or Status("stopped")

        def read(typed: str) -> float:
            end = float(str(known_keys()["time.end"].read(typed)))
            if end <= status.time:
                raise InputError(f"The run has reached t = {status.time:g}. Give a later time.")
            return end

        text = f"{folder.name} has reached t = {status.time:g}. Run on until t ="
        self.ask(
            Prompt("Extend", text, f"{2 * status.end:g}", "Extend", read),
            lambda end: self._steer(lambda _: enqueue_resume(folder, {"time.end": end})),
        )

    def action_copy(self) -> None:
        self.post_message(self.SetUp(str(self.folder / "scene.toml")))

    def action_delete(self) -> None:
        folder = self.folder
        delete = partial(control.delete_run, folder)
        text = f"Delete {folder} with its series, checkpoints and figures? This cannot be undone."
        self.ask(
            Confirm("Delete the run", text, "Delete", dangerous=True),
            lambda _: self.attempt(delete, lambda _: self.deleted(folder)),
        )

    def deleted(self, folder: Path) -> None:
        self.show_info(f"Deleted {folder}")
        self.poll_now.set()

    def action_view(self) -> None:
        try:
            require_display()
        except InputError as error:
            self.show_error(f"{error} Here, press m.")
        else:
            words: list[str | Path] = ["view", *self.view_flags, self.folder.absolute()]
            self.post_message(self.StartJob("Window", words))
            self.show_info("Opening the window")

    def action_movie(self) -> None:
        flags = [] if list_frames(self.folder) else ["--orbits=1"]
        what = "No frames are stored yet. Film one new orbit" if flags else "Film the last orbits"
        command = ["movie", *flags, *self.view_flags]
        self._write("Movie", command, "movie.mp4", f"{what} into this .mp4 or .gif file:")

    def action_figures(self) -> None:
        self._write("Figures", ["plot"], "figures", "Write the paper's figures into this folder:")

    def action_export(self) -> None:
        self._write("CSV", ["export"], "series.csv", "Write the time series to this file:")

    def _write(self, title: str, command: list[str], name: str, text: str) -> None:
        self.ask_and_write(title, text, [*command, self.folder.absolute()], self.folder / name)
