"""The detached process that gives each queued run a core or the GPU, and ends when none is left.

It keeps no state but the tickets, so a new runner takes over from one that was killed.
"""

import subprocess
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import psutil

from bbh.engine.runtime import best_backend
from bbh.scenes.errors import InputError
from bbh.store.control import set_state
from bbh.store.locks import LockIsHeld
from bbh.store.machine import cores
from bbh.survey.child import PYTHON, spawn
from bbh.survey.queue import (
    Ticket,
    editing_lock,
    is_queued,
    queue_dir,
    read_tickets,
    runner_lock,
)

POLL_SECONDS = 0.5


def serve() -> None:
    children: list[subprocess.Popen[bytes]] = []
    with suppress(LockIsHeld), ExitStack() as alive:
        alive.enter_context(runner_lock(seconds=1))
        while True:
            for ticket in read_tickets():
                backend_of(ticket)  # a first trial for auto is too long to hold the lock for
            with editing_lock():
                children = [child for child in children if child.poll() is None]
                tickets = [ticket for ticket in read_tickets() if _keep(ticket)]
                if not tickets:
                    alive.close()  # before anyone can add a ticket and find a runner there
                    return
                children += filter(None, map(_start, next_in_line(_processes(tickets), cores())))
            time.sleep(POLL_SECONDS)


def backend_of(ticket: Ticket) -> str:
    return best_backend(ticket.precision) if ticket.backend == "auto" else ticket.backend


def _processes(tickets: list[Ticket]) -> list[Ticket]:
    """One ticket stands for all of the GPU's, since its process takes the others itself."""
    on_gpu = [ticket for ticket in tickets if backend_of(ticket) != "cpu"]
    first = next((ticket for ticket in on_gpu if ticket.process), on_gpu[0] if on_gpu else None)
    return [ticket for ticket in tickets if ticket is first or backend_of(ticket) == "cpu"]


def _launch_of(ticket: Ticket) -> tuple[list[str], Path]:
    """The command of its process, and that one's log."""
    if backend_of(ticket) == "cpu":
        return ticket.command, ticket.log
    return [*PYTHON, "-m", "bbh.cli.gpu_queue"], queue_dir() / "gpu.log"


def next_in_line(tickets: list[Ticket], cores: int) -> list[Ticket]:
    """The waiting tickets that fit beside those already started."""
    started = [ticket for ticket in tickets if ticket.process]
    chosen: list[Ticket] = []
    for ticket in tickets:
        busy = started + chosen
        if ticket.process or 0 < ticket.jobs <= sum(other.group == ticket.group for other in busy):
            continue
        threads = sum(other.threads for other in busy) + ticket.threads
        if busy and threads > max(cores, ticket.jobs):
            break  # nobody overtakes, or a run of many threads would wait for ever
        chosen.append(ticket)
    return chosen


def report_failed_launch(folder: Path, output: str) -> None:
    """A child that ended with its run still queued never got to record why."""
    lines = output.strip().splitlines()
    reason = lines[-1].removeprefix("Error: ") if lines else "Its process ended before it began."
    with suppress(InputError):
        if is_queued(folder):
            set_state(folder, "failed", reason, only_from="queued")


def _keep(ticket: Ticket) -> bool:
    """Clear away the ticket of a run whose process has ended."""
    if ticket.process is None or ticket.is_running:
        return True
    with suppress(OSError):
        report_failed_launch(Path(ticket.folder), _launch_of(ticket)[1].read_text(errors="replace"))
    ticket.discard()
    return False


def _start(ticket: Ticket) -> subprocess.Popen[bytes] | None:
    """Start the run, unless it was stopped or deleted while it waited."""
    if is_queued(Path(ticket.folder)):
        command, log = _launch_of(ticket)
        try:
            log.write_bytes(b"")
            child = spawn(command, log)
        except OSError as error:
            report_failed_launch(Path(ticket.folder), f"Its process could not start: {error}")
        else:
            replace(ticket, process=(child.pid, psutil.Process(child.pid).create_time())).save()
            return child
    ticket.discard()
    return None


if __name__ == "__main__":
    serve()
