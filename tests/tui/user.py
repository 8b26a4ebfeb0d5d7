"""Driving the application as a user does: by keys and clicks, and by what the screen shows."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from textual.pilot import Pilot
from textual.widgets import Input

from bbh.tui.app import BbhApp

PATIENCE_SECONDS = 300
"""Enough to compile the kernels on a busy machine."""


class User:
    def __init__(self, app: BbhApp, pilot: Pilot) -> None:
        self.app, self.pilot, self.press = app, pilot, pilot.press

    @property
    def screen(self) -> str:
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips)

    async def until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self.app.is_running and time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.15)

    async def sees(self, *texts: str) -> None:
        await self.until(lambda: all(text in self.screen for text in texts))

    async def settled(self, *texts: str) -> str:
        """The screen, once it holds the texts and every message has been dealt with."""
        await self.sees(*texts)
        before = None
        while before != (before := self.screen):
            await self.pilot.pause()
            await self.pilot.pause(0.1)
        return before

    async def misses(self, text: str) -> None:
        await self.until(lambda: text not in self.screen)

    async def finds(self, pattern: str) -> re.Match[str]:
        await self.until(lambda: re.search(pattern, self.screen))
        return re.search(pattern, self.screen)

    async def types(self, text: str) -> None:
        """Paste over what the focused field holds."""
        await self.until(lambda: isinstance(self.app.focused, Input))
        self.app.focused.value = text
        await self.pilot.pause()

    async def picks(self, key: str, name: str) -> None:
        await self.press(key)
        await self.sees("Type to search")
        await self.types(name)
        await self.press("enter")

    async def fills(self, key: str, text: str) -> None:
        field = self.app.screen.query_one("SceneForm").fields[key].focus()
        await self.until(lambda: self.app.focused is field)
        await self.types(text)

    async def place_of(self, text: str) -> tuple[int, int]:
        lines = enumerate((await self.settled(text)).split("\n"))
        return next((line.index(text), y) for y, line in lines if text in line)

    async def clicks(self, text: str, times: int = 1, shift: int = 0) -> None:
        x, y = await self.place_of(text)
        await self.pilot.click(offset=(x + shift, y), times=times)

    async def opens_form(self, key: str = "n") -> None:
        await self.press(key)
        await self.sees("New run", "$ bbh run")
        await self.until(lambda: self.app.screen.has_class("loaded"))


@asynccontextmanager
async def using(
    attach: str | None = None, size: tuple[int, int] = (80, 24), root: str = "runs"
) -> AsyncIterator[User]:
    app = BbhApp(Path(root), Path(root, attach) if attach else None)
    async with app.run_test(size=size, notifications=True) as pilot:
        user = User(app, pilot)
        await user.until(lambda: len(app.screen_stack) > bool(attach))
        await user.until(lambda: app.page.has_class("loaded"))
        yield user
