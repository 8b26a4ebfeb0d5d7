"""Locks that a dead holder gives up, also on file systems without `flock`.

There each contender leaves a claim, a file named after its process, and holds the lock if it then
sees no other live one. No name is used twice, so anyone may safely remove a dead claim. filelock's
own soft locks will not do: they recover by a kind of rename that such file systems lack too.
"""

import errno
import os
import random
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from math import inf
from pathlib import Path

import filelock
import psutil

from bbh.scenes.errors import RunError
from bbh.store.machine import is_alive
from bbh.store.retry import with_retries

NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524}
"""The last is the kernel's own ENOTSUPP, which Cray's DVS passes on."""
CLAIM_SUFFIX = ".claim"
RENEWAL_SECONDS = 5.0
SILENCE_SECONDS = 60.0
"""A process on another host that has written nothing for this long is taken to be dead."""

_CLAIMANT = r"\.(?P<pid>\d+)-(?P<born>\d+)-(?P<inode>\d+)-\w+@(?P<host>.*)"
_held_claims: set[Path] = set()


class LockIsHeld(TimeoutError):
    """Its holder did not let go in time."""


@contextmanager
def holding(lock: Path, seconds: float = inf) -> Iterator[None]:
    """Hold the lock, after waiting at most `seconds` for it."""
    deadline = time.monotonic() + seconds
    while True:
        with ExitStack() as attempt:
            if with_retries(lambda: _take(lock.absolute(), attempt)):
                yield
                return
        if time.monotonic() >= deadline:
            raise LockIsHeld(f"{lock} is held by another process.")
        time.sleep(random.uniform(0.02, 0.08))  # two who backed off together must not meet again


def require_still_held(path: Path) -> None:
    """A holder that was suspended for long may find that another host has taken its place."""
    for claim in tuple(_held_claims):
        is_covered = path.absolute().is_relative_to(claim.parent)
        if is_covered and not claim.exists() and claim in _held_claims:
            raise RunError(
                f"Another command took {claim.parent} over while this one was held up, so this "
                "one writes no more. `bbh status` tells how the run stands."
            )


def _take(lock: Path, attempt: ExitStack) -> bool:
    attempt.close()  # what an attempt that met a transient error left
    ours = None
    try:
        native = filelock.FileLock(lock, timeout=0, thread_local=False, fallback_to_soft=False)
        attempt.enter_context(native)
    except filelock.Timeout:
        return False
    except OSError as error:
        if error.errno not in NO_FLOCK:
            raise
        ours = attempt.enter_context(_claim(lock))
    # Claims count beside flock too, as a login node may have it where compute nodes do not.
    return not any(claim != ours for claim in _live_claims(lock))


@contextmanager
def _claim(lock: Path) -> Iterator[Path]:
    claimant = f"{os.getpid()}-{psutil.Process().create_time():.0f}-{lock.parent.stat().st_ino}"
    name = f"{lock.name}.{claimant}-{secrets.token_hex(4)}@{socket.gethostname()}{CLAIM_SUFFIX}"
    claim, released = lock.with_name(name), threading.Event()

    def renew() -> None:
        while not released.wait(RENEWAL_SECONDS):
            with suppress(OSError):
                os.utime(claim)

    try:
        claim.touch()
        _held_claims.add(claim)
        threading.Thread(target=renew, daemon=True).start()
        yield claim
    finally:
        released.set()
        _held_claims.discard(claim)
        with suppress(OSError):
            with_retries(claim.unlink)


def _live_claims(lock: Path) -> Iterator[Path]:
    """The dead ones are removed on the way."""
    pattern = re.compile(re.escape(lock.name) + _CLAIMANT + re.escape(CLAIM_SUFFIX))
    for claim in lock.parent.iterdir():
        if claimant := pattern.fullmatch(claim.name):
            with suppress(FileNotFoundError):
                if _lives(claim, claimant):
                    yield claim
                else:
                    claim.unlink()


def _lives(claim: Path, claimant: re.Match[str]) -> bool:
    if claimant["host"] == socket.gethostname():
        is_copy = int(claimant["inode"]) != claim.parent.stat().st_ino
        return not is_copy and is_alive(int(claimant["pid"]), int(claimant["born"]))
    with claim.open("rb") as stream:  # NFS may answer a plain stat from a minute-old cache
        return time.time() - os.fstat(stream.fileno()).st_mtime < SILENCE_SECONDS
