"""The `bbh-tui` command."""

import argparse
import gc
import os
import sys
from pathlib import Path

SWITCH_SECONDS = 0.001
"""Python's default lets a busy worker thread hold up a key for 5 ms at every turn."""
OBJECTS_PER_COLLECTION = 50_000
"""A repaint makes thousands of short-lived objects; by default each would set off a collection."""


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="bbh-tui", description="Set up, steer and watch runs. They go on when you quit."
    )
    parser.add_argument(
        "folder",
        metavar="DIR",
        nargs="?",
        type=Path,
        help="a run to watch, or a folder of runs to list and add to (default: runs)",
    )
    parser.add_argument(
        "--problem", metavar="FILE.py", action="append", help="load a problem of your own"
    )
    given = parser.parse_args(arguments)
    folder = given.folder
    if folder and not os.path.isdir(folder):  # noqa: PTH112, as Path raises on odd names
        parser.error(f"there is no folder {str(folder)!r}. Give a run, or a folder of runs.")
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        parser.error("this needs a terminal (with ssh, add -t). In a script, use `bbh status`.")

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the runs' cores
    gc.disable()  # what the imports make is there to stay, so it is never worth a search
    from bbh.scenes.errors import InputError
    from bbh.scenes.problems import name_file
    from bbh.store.layout import is_run
    from bbh.tui.app import BbhApp
    from bbh.tui.widgets.picture import plain

    try:
        for path in given.problem or ():
            name_file(path)
    except InputError as error:
        parser.error(str(plain(str(error))))
    if folder and is_run(folder):
        folder = folder.resolve() if folder.name in ("", "..") else folder
        app = BbhApp(folder.parent, attach=folder)
    else:
        app = BbhApp(folder or Path("runs"))
    gc.freeze()
    gc.enable()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    sys.setswitchinterval(SWITCH_SECONDS)
    if still_running := app.run():
        print(plain(still_running))
    sys.exit(app.return_code)
