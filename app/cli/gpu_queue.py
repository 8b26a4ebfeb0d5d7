"""The one process that the queue has on a GPU. It runs tickets that can share a batch.

The runner starts it for one ticket. It takes more whenever it has room, and ends with its last run.
"""

import os
import time
import traceback
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path

from bbh.api import evolve
from bbh.engine.batch import Batch
from bbh.engine.runtime import choose_runtime
from bbh.scenes.errors import InputError, RunError
from bbh.scenes.problems import name_file
from bbh.store.description import read_description
from bbh.store.locks import holding
from bbh.survey.queue import (
    BATCH,
    Ticket,
    editing_lock,
    is_queued,
    queue_dir,
    read_ticket,
    read_tickets,
)
from bbh.survey.runner import POLL_SECONDS, backend_of, next_in_line, report_failed_launch


class Worker:
    def __init__(self, first: Ticket) -> None:
        for path in first.problems:
            name_file(path)
        runtime = choose_runtime(first.backend, first.precision)
        self.first, self.batch = first, Batch(read_description(Path(first.folder)).setup, runtime)
        self._runs: dict[Future[None], Ticket] = {}
        self._fitting: dict[tuple[str, int], bool] = {}

    def work(self) -> None:
        with self.batch.interrupts:
            self._start(self.first)
            while True:
                self._clear_ended()
                if not self.batch.interrupts.reason:
                    self._take_more()
                if not self._runs:
                    return
                due = time.monotonic() + POLL_SECONDS
                while time.monotonic() < due:
                    self.batch.serve()

    def _start(self, ticket: Ticket) -> None:
        self._runs[self.batch.start(partial(self._run, ticket))] = ticket

    def _run(self, ticket: Ticket) -> None:
        if is_queued(folder := Path(ticket.folder)):  # it may have been stopped while it waited
            options = {"backend": ticket.backend, "precision": ticket.precision}
            for _ in evolve(folder, None, batch=self.batch, **options):
                pass

    def _clear_ended(self) -> None:
        for run in [run for run in self._runs if run.done()]:
            ticket, error = self._runs.pop(run), run.exception()
            if error and not isinstance(error, InputError | RunError):
                traceback.print_exception(error)
            with editing_lock():
                # The run may have been queued again since it ended.
                if (now := read_ticket(ticket.path)) and now.issued == ticket.issued:
                    report_failed_launch(Path(ticket.folder), str(error or ""))
                    ticket.discard()

    def _take_more(self) -> None:
        with editing_lock():
            for ticket in read_tickets():
                if ticket.process is None and self._has_room_for(ticket) and self._fits(ticket):
                    (taken := replace(ticket, process=self.first.process)).save()
                    self._start(taken)

    def _has_room_for(self, ticket: Ticket) -> bool:
        return bool(next_in_line([*self._runs.values(), ticket], BATCH))

    def _fits(self, ticket: Ticket) -> bool:
        if (key := (ticket.folder, ticket.issued)) not in self._fitting:
            runtime = self.batch.runtime
            try:
                self._fitting[key] = (
                    (ticket.precision, ticket.problems) == (runtime.precision, self.first.problems)
                    and backend_of(ticket) == runtime.backend
                    and runtime.build(read_description(Path(ticket.folder)).setup)
                    == self.batch.build
                )
            except (InputError, RunError, OSError):  # its own turn will say why
                self._fitting[key] = False
        return self._fitting[key]


def main() -> None:
    with editing_lock():  # which the runner holds until it has put our name on the ticket
        # On Windows the runner's child is a launcher, and we are the child of that.
        us = os.getpid(), os.getppid()
        ours = [t for t in read_tickets() if t.process and t.process[0] in us and t.is_running]
    with holding(queue_dir() / "gpu.lock"):
        for ticket in ours:
            try:
                Worker(ticket).work()
            except (InputError, RunError, OSError) as error:
                print(f"Error: {error}")  # the runner makes it the run's reason


if __name__ == "__main__":
    main()
