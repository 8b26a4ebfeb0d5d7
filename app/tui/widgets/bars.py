"""The lines that frame every page: its title, its keys and the jobs."""

from collections.abc import Sequence

from rich.cells import cell_len
from textual import events
from textual.binding import ActiveBinding, Binding
from textual.message import Message

from bbh.tui.jobs import Job
from bbh.tui.theme import Ink
from bbh.tui.widgets.picture import Line, Picture, fit
from bbh.tui.widgets.status_line import SPINNER, progress_bar

_ALWAYS = ("help", "command_palette", "quit")
"""These actions keep their place on the right: they lead to all the others, and out."""


class TitleBar(Picture):
    """The program, where in it the user is, and a few facts on the right."""

    def __init__(self, place: str) -> None:
        super().__init__()
        self._place, self._facts = place, ""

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

    def __init__(self) -> None:
        super().__init__()
        self._places: list[tuple[range, Binding]] = []

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.redraw())

    def draw(self, width: int, height: int) -> list[Line]:
        shown: dict[str, ActiveBinding] = {}
        offered = self.screen.active_bindings
        for active in offered.values():
            if active.binding.show:
                shown.setdefault(active.binding.action, active)
        if "q" in offered:  # the shortest way out, unless a field takes the letter
            shown["quit"] = offered["q"]
        right = [shown.pop(action).binding for action in _ALWAYS if action in shown]
        room = width - sum(map(self._width, right))
        left = []
        for active in shown.values():
            if self._width(active.binding) <= room:
                room -= self._width(active.binding)
                left.append(active.binding)

        self._places, line, x = [], [], 0
        for binding in (*left, *right):
            gap = room if right and binding is right[0] else 0
            key = " " * gap + f" {self.app.get_key_display(binding)} "
            line += [self.write(key, "primary", bold=True), self.write(f"{binding.description} ")]
            start, x = x + gap, x + gap + self._width(binding)
            self._places.append((range(start, x), binding))
        return [line]

    def _width(self, binding: Binding) -> int:
        return len(self.app.get_key_display(binding)) + len(binding.description) + 3

    def on_click(self, event: events.Click) -> None:
        for place, binding in self._places:
            if event.x in place:
                self.app.simulate_key(binding.key)


class JobBar(Picture):
    """A line for each job: its progress, and then the path of its result."""

    class Clicked(Message):
        """The user has seen what is finished."""

    def __init__(self) -> None:
        super().__init__()
        self._jobs: Sequence[Job] = ()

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

    def on_click(self) -> None:
        self.post_message(self.Clicked())
