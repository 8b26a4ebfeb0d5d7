"""The lines that frame every page: its title, its keys and the jobs."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.binding import Binding

from bbh.tui.jobs import Job
from bbh.tui.theme import Ink
from bbh.tui.widgets.picture import Line, Picture, fit
from bbh.tui.widgets.status_line import SPINNER, progress_bar

_ALWAYS = ("help", "command_palette", "quit")
"""These actions keep their place on the right: they lead to all the others, and out."""


class TitleBar(Picture):
    """The program, where in it the user is, and a few facts on the right."""

    _place = _facts = ""

    def show(self, place: str, facts: str = "") -> None:
        self._place, self._facts = place, facts
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        logo = "◉◦ bbh  "
        room = width - len(logo)
        facts = fit(self._facts, min(len(self._facts), max(room - len(self._place) - 2, room // 2)))
        place = fit(self._place, room - cell_len(facts) - 2) + "  "
        line = [self.write(logo, "primary", bold=True), self.write(place, bold=True)]
        return [[*line, self.write(facts, "muted")]]


class KeyBar(Picture):
    """Unlike Textual's footer, it leaves out what does not fit rather than cut it off."""

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.redraw())

    def draw(self, width: int, height: int) -> list[Line]:
        shown: dict[str, Binding] = {}
        offered = self.screen.active_bindings
        for _, binding, *_ in offered.values():
            if binding.show:
                shown.setdefault(binding.action, binding)
        if "q" in offered:  # the shortest way out, unless a field takes the letter
            shown["quit"] = offered["q"].binding
        buttons = {action: self._button(binding) for action, binding in shown.items()}
        right = [part for action in _ALWAYS for part in buttons.pop(action, [])]
        left: Line = []
        for button in buttons.values():
            if Segment.get_line_length(left + button + right) <= width:
                left += button
        return [[*left, self.write(" " * (width - Segment.get_line_length(left + right))), *right]]

    def _button(self, binding: Binding) -> Line:
        link = Style.from_meta({"key": binding.key})  # which a click reports
        key = self.write(f" {self.app.get_key_display(binding)} ", "primary", bold=True)
        return [*Segment.apply_style([key, self.write(f"{binding.description} ")], link)]

    def on_click(self, event: events.Click) -> None:
        if key := event.style.meta.get("key"):
            self.app.simulate_key(key)


class JobBar(Picture):
    """A line for each job: its progress, and then the path of its result."""

    _jobs: Sequence[Job] = ()

    def show(self, jobs: Sequence[Job]) -> None:
        self._jobs = [job for job in jobs if job.result and not job.has_failed][-3:]
        self.display = bool(self._jobs)
        self.styles.height = len(self._jobs)
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        return [self._line(job, width) for job in self._jobs]

    def _line(self, job: Job, width: int) -> Line:
        ink: Ink = "secondary" if job.is_running else "success"
        head = f"{SPINNER[job.polls % len(SPINNER)] if job.is_running else '✓'} {job.title}  "
        line = [self.write(head, ink, bold=True)]
        room = width - len(head)
        if job.is_running and (share := job.share) is not None:
            line += [*progress_bar(self, share, 20, ink), self.write(f" {share:4.0%}  ")]
            room -= 27
        return [*line, self.write(fit(job.activity if job.is_running else job.outcome, room))]

    async def on_click(self) -> None:
        await self.run_action("app.clear_finished_jobs")
