"""What every full screen shares: a title, the jobs, the keys, and slow work kept off the keys."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from textual.app import ComposeResult
from textual.message import Message
from textual.screen import Screen
from textual.worker import Worker

from bbh.scenes.errors import InputError
from bbh.tui.pages.dialogs import Dialog, Prompt, free_path, typed_path
from bbh.tui.widgets.bars import JobBar, KeyBar, TitleBar
from bbh.tui.widgets.choice import Choice
from bbh.tui.widgets.picture import plain

Result = TypeVar("Result")


class Page(Screen[None]):
    """A page gets the class `loaded` once it shows what it was opened for."""

    @dataclass
    class Watch(Message):
        folder: Path

    @dataclass
    class SetUp(Message):
        source: str
        quality: str | None = None

    @dataclass
    class StartJob(Message):
        title: str
        arguments: Sequence[str | Path]
        result: Path | None = None
        makes_runs: bool = False
        """Whether to list the runs that appear beside the result."""

    def __init__(self, place: str) -> None:
        super().__init__()
        self.title_bar, self.job_bar = TitleBar(), JobBar()
        self.title_bar.show(place)
        self.poll_now = asyncio.Event()
        self._lone_work: Worker[None] | None = None

    def body(self) -> ComposeResult:
        yield from ()

    def compose(self) -> ComposeResult:
        yield self.title_bar
        yield from self.body()
        yield self.job_bar
        yield KeyBar()

    def on_screen_resume(self) -> None:
        self.poll_now.set()

    def action_leave(self) -> None:
        """Close the page, once however often keys ask, and before its work finds it half gone."""
        if self.is_active:
            self.workers.cancel_node(self)
            self.app.pop_screen()

    def action_step(self, switch: str) -> None:
        """Move a switch of the tool bar on."""
        self.query_one(f"#{switch}", Choice).action_step(1)

    def show_info(self, text: object) -> None:
        self.notify(plain(text).plain, markup=False)

    def show_error(self, problem: object) -> None:
        self.notify(plain(problem).plain, severity="error", timeout=12, markup=False)

    def ask(self, dialog: Dialog[Result], then: Callable[[Result], Any]) -> None:
        """`then` is called only if there is an answer."""
        self.app.push_screen(dialog, lambda answer: None if answer is None else then(answer))

    def attempt(
        self,
        work: Callable[[], Result],
        then: Callable[[Result], object] | None = None,
        alone: bool = False,
    ) -> None:
        """Do `work` in a thread, and pass its result on or show why there is none.

        Work that goes `alone` is dropped while other such work is under way, as when a key repeats.
        """

        async def attempt() -> None:
            try:
                result = await asyncio.to_thread(work)
            except (InputError, OSError) as error:
                self.show_error(error)
            else:
                if then:
                    then(result)

        if not alone:
            self.run_worker(attempt)  # type: ignore[arg-type]
        elif self.is_active and (self._lone_work is None or self._lone_work.is_finished):
            self._lone_work = self.run_worker(attempt)

    def ask_and_write(
        self, title: str, text: str, arguments: Sequence[str | Path], proposal: Path
    ) -> None:
        """Ask for a path, and have a `bbh` command write it."""
        self.ask(
            Prompt(title, text, free_path(proposal), "Write", typed_path),
            lambda out: self.post_message(self.StartJob(title, [*arguments, f"--out={out}"], out)),
        )


async def sleep(seconds: float, wake: asyncio.Event) -> None:
    """The pause in a polling loop, which setting `wake` cuts short."""
    timer = asyncio.get_running_loop().call_later(seconds, wake.set)
    await wake.wait()
    wake.clear()
    timer.cancel()
