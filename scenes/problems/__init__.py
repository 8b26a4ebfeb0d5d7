"""The problems that a scene may name: ours, and those in files that the user has named.

Nothing in a scene or a run's folder can add to them, so opening one never runs code.
"""

import copyreg
import functools
import os
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key
from bbh.scenes.problem import PROBLEMS, Problem, ProblemMeta
from bbh.scenes.problems.binary import Binary
from bbh.scenes.problems.circumbinary import Circumbinary
from bbh.scenes.problems.encounter import Encounter
from bbh.scenes.problems.wind import Wind
from bbh.scenes.settings import DEFAULTS

BUILT_IN: dict[str, type[Problem]] = {
    ours.kind: ours for ours in (Binary, Wind, Circumbinary, Encounter)
}
for _problem in reversed(BUILT_IN.values()):
    DEFAULTS.update({name: key.default for name, key in _problem.schema().items()})

VARIABLE = "BBH_PROBLEMS"
"""The named files, as in PATH. The processes that a command starts inherit them."""


def named_files() -> list[str]:
    return [path for path in os.environ.get(VARIABLE, "").split(os.pathsep) if path]


def known_problems() -> Mapping[str, type[Problem]]:
    for path in named_files():
        _kinds_in(path)
    return PROBLEMS | BUILT_IN


def problem_named(kind: str) -> type[Problem]:
    if kind not in (problems := known_problems()):
        raise InputError(f"The problem {kind!r} is unknown. Import its file, or set {VARIABLE}.")
    return problems[kind]


def _pickled(problem: Any) -> Any:
    """By its kind if it cannot be imported, as when its file was named or a function defined it."""
    is_importable = problem is getattr(sys.modules.get(problem.__module__), problem.__name__, 0)
    if is_importable or problem not in PROBLEMS.values():
        return problem.__qualname__
    return problem_named, (problem.kind,)


copyreg.pickle(ProblemMeta, _pickled)


def users_problems() -> dict[str, str]:
    """Their kinds, each with the first line of its docstring."""
    theirs = {kind: code.__doc__ for kind, code in known_problems().items() if kind not in BUILT_IN}
    return {kind: (text or "").strip().partition("\n")[0] for kind, text in theirs.items()}


def known_keys() -> Mapping[str, Key]:
    """Of all problems, for where there is no scene yet. Where they differ, the first's counts."""
    keys: dict[str, Key] = {}
    for problem in known_problems().values():
        with suppress(Exception):  # a faulty problem is refused when it is loaded
            keys |= {name: key for name, key in problem.schema().items() if name not in keys}
    return keys


def name_file(path: str | os.PathLike[str]) -> str:
    """Runs a user's Python file. Returns the kind of the last problem in it."""
    whole = os.path.realpath(os.path.expanduser(path))  # noqa: PTH111, as Path raises on odd names
    kind = _kinds_in(whole)[-1]
    os.environ[VARIABLE] = os.pathsep.join(dict.fromkeys([*named_files(), whole]))
    return kind


@functools.cache
def _kinds_in(path: str) -> list[str]:
    if not os.path.isfile(path) or os.pathsep in path:  # noqa: PTH113
        raise InputError(f"{path} must be a Python file, with no {os.pathsep!r} in its path.")
    before = dict(PROBLEMS)
    with user_errors(path):
        runpy.run_path(path, run_name=Path(path).stem)
    if not (kinds := [kind for kind in PROBLEMS if PROBLEMS[kind] is not before.get(kind)]):
        raise InputError(f'{path} needs a subclass of bbh.Problem with a line kind = "a-name".')
    if taken := BUILT_IN.keys() & kinds:
        raise InputError(f'{path}: the kind "{min(taken)}" is built in. Choose another name.')
    return kinds


@contextmanager
def user_errors(code: str) -> Iterator[None]:
    """Turns a fault in a user's code into a message that gives its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = (str(Path(__file__).parents[1]), "<", str(Path(os.__file__).parent))
        theirs = [
            f for f in frames if not (f.filename.startswith(ours) or "-packages" in f.filename)
        ]
        place = f"{theirs[-1].filename}, line {theirs[-1].lineno}" if theirs else code
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
