"""The top line of every page."""

from rich.cells import cell_len

from bbh.tui.picture import Line, Picture, fit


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
        return [
            [
                self.write(logo, "primary", bold=True),
                self.write(place, bold=True),
                self.write(facts, "muted"),
            ]
        ]
