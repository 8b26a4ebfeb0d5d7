"""A scene: a problem, and values for its keys."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bbh.scenes.keys import Key, KeyProblem, Value, find_key
from bbh.scenes.problem import Problem, ProblemType
from bbh.scenes.settings import DEFAULTS, QUALITIES, Section, Settings, dotted

ALTERNATIVES = {"gas.alpha": "gas.viscosity", "gas.viscosity": "gas.alpha"}
"""Two ways to give one quantity. Setting either switches off an earlier setting of the other."""


@dataclass(eq=False, repr=False)
class Scene(Settings):
    """What to simulate. `load_scene` makes and checks one.

    A key reads as an attribute, as in `scene.gas.gamma`, and may be assigned to.
    """

    problem_type: ProblemType
    changes: Mapping[str, Value] = field(default_factory=dict)
    user_keys: frozenset[str] = frozenset()
    """The keys that came from the user's files and overrides, not from a built-in scene."""
    copied_from: str = ""
    """The run or simulation that handed this copy out, and which an assignment cannot change."""

    @cached_property
    def problem(self) -> Problem:
        return self.problem_type(self)

    @property
    def keys(self) -> Mapping[str, Key]:
        return self.problem_type.schema()

    @property
    def resolution(self) -> float:
        return self.mesh.cells_per_a / self.problem_type.finest_cells

    @property
    def quality(self) -> str:
        """The name of the resolution, or "custom"."""
        named = (name for name, fraction in QUALITIES.items() if fraction == self.resolution)
        return next(named, "custom")

    @property
    def is_binary(self) -> bool:
        """For programs written against the first release; bbh itself asks the `problem`."""
        return self.kind == "binary"

    def replaced(self, values: Mapping[str, Any]) -> "Scene":
        """A copy with other values, unchecked; `with_overrides` is the way for users' input."""
        return replace(self, changes={**self.changes, **values})

    def read(self, table: Mapping[str, object]) -> dict[str, Value]:
        """A user's table as checked values by dotted name."""
        values: dict[str, Value] = {}
        for typed, value in dotted(table):
            name = find_key(typed, {**DEFAULTS, **self.keys})
            if name in values:
                raise KeyProblem(name, f"{name} is given twice, in two spellings. Keep one.")
            if name not in self.keys:
                raise KeyProblem(
                    name,
                    f"{name} has no meaning in a {self.kind} scene. Drop it, or start from "
                    "another scene; `bbh scenes` lists them.",
                )
            values[name] = self.kind if name == "kind" else self.keys[name].read(value)
        return values

    def updated(self, values: Mapping[str, Value], by_user: bool = True) -> "Scene":
        """A copy with values that `read` has checked."""
        displaced = {ALTERNATIVES[name]: 0.0 for name in ALTERNATIVES if values.get(name)}
        user_keys = self.user_keys.union(values if by_user else ())
        return replace(self, changes={**self.changes, **displaced, **values}, user_keys=user_keys)

    def assign(self, table: Mapping[str, object]) -> None:
        """Each value is checked now, and the scene as a whole when it is used."""
        if "kind" in table:
            raise KeyProblem("kind", "A scene cannot change its kind. Load another scene.")
        scene = self.updated(values := self.read(table))
        scene = scene.replaced(scene.problem.implied_values(dict.fromkeys(values, 0)))
        if self.copied_from:
            warnings.warn(
                f"Setting {', '.join(values)} changes this copy of the scene, and not the "
                f"{self.copied_from} that it came from. Start a new one from the copy.",
                stacklevel=3,
            )
        self.changes, self.user_keys = scene.changes, scene.user_keys
        vars(self).pop("problem", None)
        for name, section in vars(self).items():
            if isinstance(section, Section):
                vars(section).update(self._leaves(name))

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dataclass_fields__:
            vars(self)[name] = value
        else:
            self.assign({name: value})

    def __reduce__(self) -> tuple[Any, ...]:
        return Scene, (self.problem_type, self.changes, self.user_keys)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release pickled its cached sections too, which would ignore an assignment."""
        vars(self).update({name: state[name] for name in state.keys() & self.__dataclass_fields__})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scene) and self.values() == other.values()

    def __hash__(self) -> int:
        return hash(tuple(self.values().items()))

    def __repr__(self) -> str:
        changed = (f"{k}={x!r}" for k, x in self.values().items() if x != self.keys[k].default)
        return f"Scene({', '.join(changed)})"
