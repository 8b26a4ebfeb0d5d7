"""The footer of keys. Unlike Textual's, it leaves out what does not fit rather than cut it off."""

from textual import events
from textual.binding import ActiveBinding, Binding

from bbh.tui.picture import Line, Picture

_ALWAYS = ("help", "command_palette", "quit")
"""These actions keep their place on the right: they lead to all the others, and out."""


class KeyBar(Picture):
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
