"""Runs that take their root steps together on one GPU.

A run needs the device from deep inside its solver and its observers, so each is ordinary code on a
thread of its own. One loop, on the thread that made the batch, makes every call to Taichi.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from threading import Condition, Thread, current_thread
from typing import Any, TypeVar

from bbh.engine import kernel_cache
from bbh.engine.gpu import Pool, Service, each
from bbh.engine.interrupts import Interrupts
from bbh.engine.runtime import Runtime
from bbh.engine.solver import Solver
from bbh.scenes.errors import RunError
from bbh.scenes.setup import Setup
from bbh.store.contents import SolverState

Result = TypeVar("Result")

TIMEOUT_SECONDS = 5.0
"""For a run that is held up, as by its disk; then the others go on without it."""
IDLE_SECONDS = 0.05


class Batch(Pool):
    def __init__(self, setup: Setup, runtime: Runtime) -> None:
        """For runs whose build is that of `setup`."""
        kernel_cache.activate(setup, runtime)
        super().__init__(runtime.build(setup))
        self.runtime, self.interrupts = runtime, Interrupts()
        self._server, self._changed = current_thread(), Condition()
        self._awaited: set[Thread] = set()
        self._requests: dict[Thread, tuple[Service, Any, Future[Any]]] = {}

    def start(self, run: Callable[[], Result]) -> Future[Result]:
        """`run` advances for as long as `serve` is called. Its gas is freed when it ends."""
        outcome: Future[Result] = Future()

        def target() -> None:
            try:
                try:
                    result = run()
                finally:
                    self.call(self.release, current_thread())
                outcome.set_result(result)
            except BaseException as error:
                outcome.set_exception(error)
            self.stand_aside()

        self._awaited.add(thread := Thread(target=target, daemon=True))
        thread.start()
        return outcome

    def together(self, runs: Iterable[Callable[[], Result]]) -> list[Result]:
        """Takes all the runs to their ends, and returns their results."""
        outcomes = [self.start(run) for run in runs]
        while not all(outcome.done() for outcome in outcomes):
            self.serve()
        return [outcome.result() for outcome in outcomes]

    def solver(self, setup: Setup, runtime: Runtime, state: SolverState | None = None) -> Solver:
        if runtime != self.runtime or runtime.build(setup) != self.build:
            raise RunError("The run's scheme or back end is not its batch's. Resume it alone.")
        return Solver(setup, runtime, state, activate=lambda *_: None, pool=self)

    def ask(self, service: Service, request: Any) -> Any:
        if current_thread() is self._server:
            return super().ask(service, request)
        answer: Future[Any] = Future()
        with self._changed:
            self._requests[current_thread()] = service, request, answer
            self.stand_aside()
        return answer.result()

    def stand_aside(self) -> None:
        """The others need not wait for this run until its next request is answered."""
        with self._changed:
            self._awaited.discard(current_thread())
            self._changed.notify()

    def serve(self) -> None:
        """Waits for every run's request, and answers those of one kind; root steps come last."""
        with self._changed:
            self._changed.wait_for(lambda: not self._awaited, TIMEOUT_SECONDS)
            self._awaited.clear()
            for service in (each, self.maps, self.root_steps):
                if threads := [t for t, asked in self._requests.items() if asked[0] == service]:
                    break
            else:
                self._changed.wait(IDLE_SECONDS)
                return
            # A copy or an allocation that fails must fail only its own run.
            self._awaited.update(threads := threads[:1] if service is each else threads)
            _, requests, answers = zip(*map(self._requests.pop, threads), strict=True)
        try:
            results = service(requests)
        except Exception as error:
            for answer in answers:
                answer.set_exception(error)
        else:
            for answer, result in zip(answers, results, strict=True):
                answer.set_result(result)
