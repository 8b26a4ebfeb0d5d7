"""What the run loop tells its caller. A failure is a RunError, raised after it is recorded."""

from dataclasses import dataclass

from bbh.engine.runtime import Runtime
from bbh.store.status import Status


@dataclass(frozen=True)
class Notice:
    """Something that the user should read."""

    text: str


@dataclass(frozen=True)
class Compiling:
    """The kernels are about to be compiled, which happens once for each scheme and machine."""


@dataclass(frozen=True)
class Started:
    time: float
    end: float
    runtime: Runtime


@dataclass(frozen=True)
class Progress:
    """Comes a few times a second, also while the run is paused."""

    status: Status


@dataclass(frozen=True)
class Ended:
    """The last event. The state is "finished", or "stopped" if a resume will go on."""

    status: Status
    signal: int | None = None
    """The signal that was held back for a checkpoint. Its usual handler is in place again."""


Event = Notice | Compiling | Started | Progress | Ended
