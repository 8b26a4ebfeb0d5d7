"""Runs that take their strides together on one GPU.

Each run is ordinary code on a thread of its own, which waits whenever it needs the device. The
thread that made the batch is the only one to call Taichi, and serves them all at once.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread, current_thread
from time import sleep
from typing import Any, NamedTuple, TypeVar

from bbh.engine import kernel_cache
from bbh.engine.gpu import Gpu, Pool, Service, each
from bbh.engine.interrupts import Interrupts
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Setup
from bbh.store.contents import SolverState

Result = TypeVar("Result")

PATIENCE_SECONDS = 5.0
"""For a run that is held up, as by its disk; then the others go on without it."""
IDLE_SECONDS = 0.05


class Request(NamedTuple):
    thread: Thread
    service: Service
    content: Any
    answer: Future[Any]


class Batch(Pool):
    def __init__(self, setup: Setup, runtime: Runtime) -> None:
        """For runs whose build is that of `setup`."""
        kernel_cache.activate(setup, runtime)
        super().__init__(runtime.build(setup))
        self.runtime, self.interrupts = runtime, Interrupts()
        self._server = current_thread()
        self._inbox: SimpleQueue[Request | Thread] = SimpleQueue()
        self._awaited: set[Thread] = set()
        self._requests: list[Request] = []
        self._gas_of: dict[Thread, list[Gpu]] = {}

    def start(self, run: Callable[[], Result]) -> Future[Result]:
        """`run` makes headway for as long as `serve` is called."""
        outcome: Future[Result] = Future()

        def live() -> None:
            try:
                try:
                    result = run()
                finally:
                    self.ask(each, partial(self._vacate, current_thread()))
                outcome.set_result(result)
            except BaseException as error:
                outcome.set_exception(error)
            self.stand_aside()

        self._awaited.add(thread := Thread(target=live, daemon=True))
        thread.start()
        return outcome

    def solver(self, setup: Setup, runtime: Runtime, state: SolverState | None = None) -> Solver:
        """Its gas keeps its place on the GPU for as long as the calling thread lives."""
        if runtime != self.runtime or runtime.build(setup) != self.build:
            raise RunError("The run's scheme or back end is not its batch's. Resume it alone.")
        solver = Solver(setup, runtime, state, activate=lambda *_: None, pool=self)
        assert isinstance(solver.device, Gpu)
        self._gas_of.setdefault(current_thread(), []).append(solver.device)
        return solver

    def ask(self, service: Service, request: Any) -> Any:
        if current_thread() is self._server:
            return super().ask(service, request)
        self._inbox.put(asked := Request(current_thread(), service, request, Future()))
        return asked.answer.result()

    def stand_aside(self) -> None:
        """The others need not wait for this run until it next asks for something."""
        self._inbox.put(current_thread())

    def _vacate(self, thread: Thread) -> None:
        for run in self._gas_of.pop(thread, ()):
            del self.starts[run]

    def together(self, runs: Iterable[Callable[[], Result]]) -> list[Result]:
        """Sees them all through, and returns what each does."""
        outcomes = [self.start(run) for run in runs]
        while not all(outcome.done() for outcome in outcomes):
            self.serve()
        return [outcome.result() for outcome in outcomes]

    def serve(self) -> None:
        """Waits for every run to ask, and answers one kind of request; strides come last."""
        self._collect()
        for service in (each, self.maps, self.strides):
            if chosen := [asked for asked in self._requests if asked.service == service]:
                # What goes wrong for one run's copy or admission is no concern of the others.
                self._answer(chosen[:1] if service is each else chosen)
                return
        sleep(IDLE_SECONDS)

    def _collect(self) -> None:
        while self._awaited or not self._inbox.empty():
            try:
                message = self._inbox.get(timeout=PATIENCE_SECONDS)
            except Empty:
                self._awaited.clear()
                return
            if isinstance(message, Request):
                self._requests.append(message)
            self._awaited.discard(message.thread if isinstance(message, Request) else message)

    def _answer(self, chosen: list[Request]) -> None:
        served = {asked.thread for asked in chosen}
        self._requests = [asked for asked in self._requests if asked.thread not in served]
        self._awaited |= served
        try:
            answers = chosen[0].service([asked.content for asked in chosen])
        except Exception as error:
            for asked in chosen:
                asked.answer.set_exception(error)
        else:
            for asked, answer in zip(chosen, answers, strict=True):
                asked.answer.set_result(answer)
