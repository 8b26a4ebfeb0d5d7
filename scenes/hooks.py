"""Looks into a user's subclass of `Problem` for names that bbh will never read."""

import dis
from collections.abc import Collection, Iterator
from dataclasses import fields
from itertools import pairwise
from types import CodeType
from typing import Any

import numpy as np

from bbh.scenes.problem import Problem
from bbh.scenes.setup import Boundaries, Frame
from bbh.scenes.values import nearest

SETUP_HOOKS = ("mesh", "sound_speed", "frame", "boundaries", "masses", "motion", "initial", "far")
HOOKS = (
    *("keys", "defaults", "finest_cells", "units", "quantities"),
    *(*SETUP_HOOKS, "measure", "curves", "zooms"),
)
SYNONYMS = {
    **{field.name: "frame" for field in fields(Frame)},
    **{field.name: "boundaries" for field in fields(Boundaries)[2:]},
    **dict.fromkeys(("bc", "bcs", "boundary_conditions", "damping", "sides"), "boundaries"),
    **dict.fromkeys(("init", "ic", "setup", "density", "pressure", "velocity"), "initial"),
    **dict.fromkeys(("inflow", "ambient", "background"), "far"),
    **dict.fromkeys(("gravity", "potential", "sinks", "bodies"), "masses"),
    **dict.fromkeys(("positions", "velocities", "orbit"), "motion"),
    **dict.fromkeys(("diagnostics", "history", "observe", "measurements"), "measure"),
    **dict.fromkeys(("parameters", "params"), "keys"),
    **{"cs": "sound_speed", "grid": "mesh", "levels": "mesh", "settings": "defaults"},
    **dict.fromkeys(("source", "source_terms", "forces", "acceleration", "heating"), ""),
    "cooling": "defaults",
}
"""What other codes call a hook. bbh has none for source terms."""


def overrides(problem: Problem, hook: str) -> bool:
    return hook in _members(problem)


def _members(problem: Problem) -> dict[str, Any]:
    classes = (code for code in type(problem).__mro__[-2::-1] if code.__module__[:4] != "bbh.")
    return {name: member for code in classes for name, member in vars(code).items()}


def attributes_read(problem: Problem, skip: Collection[str] = ()) -> set[tuple[str, str]]:
    """The last two names of each dotted expression in the user's methods, such as `self.far`."""

    def read_by(code: object) -> Iterator[tuple[str, str]]:
        if isinstance(code, CodeType):
            for owner, load in pairwise(dis.get_instructions(code)):
                if load.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                    # Python 3.13 may load two variables at once.
                    yield owner.argrepr.rpartition(" ")[2], load.argval
            for inner in code.co_consts:
                yield from read_by(inner)

    functions = [member for name, member in _members(problem).items() if name not in skip]
    for wrapped in ("fget", "func", "__wrapped__"):  # properties, cached ones, and decorators
        functions = [getattr(function, wrapped, function) for function in functions]
    return {pair for f in functions for pair in read_by(getattr(f, "__code__", None))}


def unknown_members(problem: Problem) -> Iterator[str]:
    """Those that nothing reads, and whose names suggest that they were meant for bbh."""
    title, scene = type(problem).__name__, problem.scene
    # The empty name is that of a call's result, as in `type(self).gamma`.
    owners = {"self", "cls", "__class__", "", *(code.__name__ for code in type(problem).__mro__)}
    read = {name for owner, name in attributes_read(problem) if owner in owners}
    meanings = {hook: hook for hook in HOOKS} | SYNONYMS
    meanings = {word: hook for word, hook in meanings.items() if not overrides(problem, hook)}
    keys = {
        word: name
        for name, key in scene.keys.items()
        for word in (key.leaf, name.replace(".", "_"))
        if key.section
    }
    for name, member in _members(problem).items():
        if name in (*HOOKS, "kind", "figures", "force_sums") or name[0] == "_" or name.isupper():
            continue
        unused = f"{title}.{name} has no effect, because bbh does not know that name."
        guesses = (nearest(part, meanings, 0.75) for part in (name, *name.split("_")))
        word = next(filter(None, guesses), "")
        hint = f" Did you mean {meanings[word]}?" if meanings.get(word) else ""
        if name in vars(Problem):
            yield f"{title}.{name} replaces a name that bbh uses itself. Rename it.{hint}"
        elif name in read:
            continue
        elif name in keys and not (callable(member) and word):
            if not np.array_equal(member, scene.value(keys[name])):
                yield f'{unused} Set the key with defaults = {{"{keys[name]}": …}}.'
        elif word:
            yield unused + hint
