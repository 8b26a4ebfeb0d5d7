"""Calling `bbh` as a user does: in this process, which is quick, or as a process of its own."""

import io
import subprocess
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
from tiny import TINY

from bbh.cli.main import main
from bbh.survey.child import bbh_command

TINY_SETTINGS = [f"--set={key}={value}" for key, value in TINY.items()]
ONE_CORE = ["--backend=cpu", "--threads=1"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def bbh(*arguments: object) -> Outcome:
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    return Outcome(ending.value.code, out.getvalue(), err.getvalue())


def start(*arguments: object) -> subprocess.Popen[str]:
    command = bbh_command(*map(str, arguments))
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition: Callable[[], object], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def tiny_survey(path: Path, rest: str, **changes: object) -> Path:
    """A survey file over the tiny scene; `changes` are written like `time__end`."""
    keys = TINY | {key.replace("__", "."): value for key, value in changes.items()}
    lines = [f'"{key}" = {value!r}' for key, value in keys.items() if value is not None]
    path.write_text("\n".join(['scene = "I-FID"', "[set]", *lines, rest]))
    return path
