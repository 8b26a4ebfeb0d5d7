"""What the commands print: results on standard output, everything else on standard error."""

import json
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

FAILED, BAD_INPUT, STOPPED = 1, 2, 3
"""Exit statuses."""

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if code != ord("\n")}


def printable(text: object) -> str:
    """Spell out control characters, so that no name can steer the terminal."""
    return str(text).translate(_CONTROLS)


def say(text: object) -> None:
    print(printable(text), flush=True)


def note(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def console(*, stderr: bool = False) -> "Console":
    """A console that takes text as it is, with no markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
