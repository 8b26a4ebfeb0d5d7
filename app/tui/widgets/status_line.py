"""How a run is doing, in a line or two."""

from textual.widgets import Static

from bbh.analysis.health import Health
from bbh.store.status import Status
from bbh.survey.durations import position, speed, state_of, time_taken_or_left
from bbh.tui.theme import Ink
from bbh.tui.widgets.picture import Line, Picture, plain

SPINNER, TURN_SECONDS = "◐◓◑◒", 0.25
REASON_ENDS = 170
"""Of a longer reason, this much of each end fits at 80 columns."""

STATES: dict[str, tuple[str, Ink]] = {
    "running": ("●", "secondary"),
    "compiling": (SPINNER[0], "secondary"),
    "queued": ("○", "muted"),
    "paused": ("‖", "warning"),
    "stopped": ("■", "warning"),
    "finished": ("✓", "success"),
    "failed": ("✗", "error"),
    "interrupted": ("!", "error"),
}
"""Each state has a sign of its own, for terminals without colour."""

_ADVICE = {
    "compiling": "Compiling the kernels: up to a minute, once for each numerical scheme.",
    "queued": "Waiting for a free core. It starts by itself, also if you quit.",
    "interrupted": "Its solver died. Press r to resume from the last checkpoint.",
}


def badge(status: Status) -> tuple[str, Ink]:
    state = state_of(status)
    if state == "finished" and Health(status).repairs:
        return "! patched up", "warning"
    sign, ink = STATES[state]
    return f"{sign} {state}", ink


def _about_state(status: Status) -> str:
    if status.state == "failed":
        reason = " ".join(status.reason.split()).rstrip(".") or "no reason was recorded"
        if len(reason) > 2 * REASON_ENDS:
            reason = f"{reason[:REASON_ENDS]} … {reason[-REASON_ENDS:]} (`bbh status` has it all)"
        return f"Failed: {reason}. Press r to try again."
    if status.state in ("stopped", "finished") and status.reason:
        reason = status.reason[0].upper() + status.reason[1:].rstrip(".")
        return f"{reason}. Press r to resume." if status.state == "stopped" else f"{reason}."
    return _ADVICE.get(state_of(status), "")


def progress_bar(picture: Picture, share: float, width: int, ink: Ink) -> Line:
    done = round(share * width)
    return [picture.write("━" * done, ink), picture.write("─" * (width - done), "faint")]


class StatusLine(Picture):
    """The state, a progress bar, the time left and the speed."""

    status: Status | None = None
    _turns = 0

    def on_mount(self) -> None:
        self.set_interval(TURN_SECONDS, self._turn)

    def _turn(self) -> None:
        """Nothing else moves while the kernels compile."""
        if self.status and self.status.compiling:
            self._turns += 1
            self.redraw()

    def show(self, status: Status | None) -> None:
        self.status = status
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        if (status := self.status) is None:
            return []
        state, ink = badge(status)
        state = state.replace(SPINNER[0], SPINNER[self._turns % len(SPINNER)])
        rate = speed(status) if width >= 100 else speed(status).replace(" cell-steps", "cell")
        facts = f"{status.share:4.0%}", position(status), time_taken_or_left(status), rate
        text = " " + "  ".join(filter(None, facts))
        bar = progress_bar(self, status.share, max(width - len(state) - len(text) - 2, 0), ink)
        return [[self.write(f"{state}  ", ink, bold=True), *bar, self.write(text)]]


class Explanation(Static):
    """Why a run failed or waits, in full. It takes no room while there is nothing to say."""

    text = ""

    def show(self, status: Status, problem: str) -> None:
        """A `problem` with the run's files, or else what the state's name does not say."""
        patched = f"Patched up: {repairs}." if (repairs := Health(status).repairs) else ""
        text = problem or f"{_about_state(status)} {patched}".strip()
        if text != self.text:
            self.text, self.display = text, bool(text)
            self.set_class(bool(problem) or status.state in ("failed", "interrupted"), "alarming")
            self.update(plain(text))
