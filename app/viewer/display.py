"""Whether a window can open here."""

import os
import sys

from bbh.scenes.errors import InputError


def no_display(cause: str) -> InputError:
    return InputError(
        f"There is no display for the window: {cause}. Log in with `ssh -X`, or make a movie "
        "with `bbh movie DIR --out FILE.mp4`, which needs none."
    )


def require_display() -> None:
    if sys.platform not in ("darwin", "win32") and not os.environ.get("DISPLAY"):
        raise no_display("DISPLAY is not set")
