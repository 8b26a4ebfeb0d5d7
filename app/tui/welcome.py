"""What a folder without runs shows."""

from textual.app import ComposeResult
from textual.containers import Center, Vertical
from textual.message import Message
from textual.widgets import Button, Static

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


class Welcome(Vertical):
    class Accepted(Message):
        """The user wants the first run."""

    def compose(self) -> ComposeResult:
        start = Button("Enter   Run I-FID at preview quality", compact=True, id="accept")
        start.can_focus = False
        yield Center(Static(LOGO, id="logo"))
        yield Static(INTRODUCTION)
        yield Center(start)
        yield Static(OTHER_WAYS)

    def on_button_pressed(self) -> None:
        self.post_message(self.Accepted())
