"""A scene, and the keys that every problem shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, get_args

from bbh.scenes.keys import Key, Value
from bbh.scenes.setup import Numerics, SinkKind
from bbh.scenes.sources import SHARED_TERMS

if TYPE_CHECKING:
    from bbh.scenes.problem import Problem

QUALITIES = {"preview": 0.25, "standard": 0.5, "paper": 1.0}
"""Each quality's resolution, as a share of the problem's `finest_cells`."""

SHARED_SECTIONS = ("gas", "sink", "mesh", "boundary", "numerics", "time", "output")
"""In a file they follow the problem's own."""

# fmt: off
SHARED_KEYS = (
    Key("name", "scene", "Shown in tables and titles; by default the file's name"),
    Key("kind", "binary", "The problem: binary, wind, circumbinary, or one of your own"),
    Key("gas.gamma", 1.6, "The adiabatic index; unused if isothermal", 1.001, 3),
    Key("gas.eos", "adiabatic", "The equation of state", choices=("adiabatic", "isothermal")),
    Key("gas.viscosity", 0.0, "A constant kinematic viscosity", 0, 1, "{length}² {rate}"),
    *(term.key for term in SHARED_TERMS.values()),
    Key("mesh.cells_per_a", 122.88,
        "Finest cells in a unit of length, before extra levels; --quality sets it", 8, 8192),
    Key("numerics.reconstruction", Numerics.reconstruction, "Piecewise linear or parabolic",
        choices=("plm", "ppm")),
    Key("numerics.riemann", Numerics.riemann, "The Riemann solver",
        choices=("hllc", "roe", "hlle")),
    Key("numerics.integrator", "auto", "auto is split, or van Leer's with viscosity or Roe",
        choices=("auto", "split", "vl2")),
    Key("numerics.cfl", Numerics.cfl, "The Courant number; 0.5 is the limit", 0.01, 0.5),
    Key("numerics.seed", 0, "Of noise of 1e-4 in the starting density; 0 adds none", 0, 1e9,
        form="integer"),
    Key("time.end", 500.0, "When the run ends", 1e-4, 1e6, "{time}"),
    Key("time.average_from", 200.0, "When the averages begin", 0, 1e6, "{time}"),
    Key("output.checkpoint_seconds", 60.0, "Wall time between checkpoints", 0, 1e6, "s"),
    Key("output.series_interval", 0.05, "The time that a row averages", 1e-4, 100, "{time}"),
    Key("output.frames_per_orbit", 96, "Frames kept for movies; 0 keeps none", 0, 10_000,
        form="integer"),
    Key("output.frame_orbits", 2.0, "How many of the last orbits have frames", 0, 1e5),
)
SINK_KEYS = (
    Key("sink.radius", 0.04, "r_s, or [r₁, r₂] for one to each body", 1e-4, 0.45, "{length}",
        form="pair"),
    Key("sink.eval_radii", "auto", "The rings of the paper's estimator; the first is its headline",
        1e-4, 1, "{length}", form="list"),
    Key("sink.kind", "absorbing", "Whether a sink empties its cells at once or at sink.rate",
        choices=get_args(SinkKind)),
    Key("sink.rate", 100.0, "Of removal by gradual and torque-free sinks", 1e-3, 1e4, "{rate}"),
    Key("sink.profile", "parabolic", "Of that rate: (1 − d²/r_s²)², or exp(−d⁴/r_s⁴)",
        choices=("parabolic", "gaussian")),
    Key("sink.softening", "auto",
        "Of the potential; auto is 1e-8 for absorbing sinks and r_s for the others",
        1e-10, 1, "{length}", form="pair"),
    Key("mesh.extra_levels", "auto", "Further levels round the sinks", 0, 12, form="integer"),
)
# fmt: on

DEFAULTS: dict[str, Value] = {}
"""Of the keys of the built-in problems, which fill it."""


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """What to simulate: a problem, and values for its keys. `load_scene` makes and checks one.

    A key reads as an attribute, as in `scene.gas.gamma`.
    """

    problem_type: type["Problem"]
    changes: Mapping[str, Value] = field(default_factory=dict)
    user_keys: frozenset[str] = frozenset()
    """The keys that came from the user's files and overrides, not from a built-in scene."""

    @cached_property
    def problem(self) -> "Problem":
        return self.problem_type(self)

    @property
    def keys(self) -> Mapping[str, Key]:
        return self.problem_type.schema()

    @property
    def resolution(self) -> float:
        """As a share of paper quality's."""
        return self.mesh.cells_per_a / self.problem_type.finest_cells

    @property
    def quality(self) -> str:
        """The name of the resolution, or "custom"."""
        named = (name for name, share in QUALITIES.items() if share == self.resolution)
        return next(named, "custom")

    @property
    def is_binary(self) -> bool:
        """For programs written against the first release; bbh itself asks the `problem`."""
        return self.kind == "binary"

    def value(self, name: str) -> Any:
        """None for a key that this problem does not have."""
        return self.changes.get(name, self.keys[name].default) if name in self.keys else None

    def values(self) -> dict[str, Value]:
        """By dotted name; the physical keys have become q, h and λ."""
        return {name: self.value(name) for name in self.keys if not name.startswith("physical.")}

    def physical_values(self) -> dict[str, Value]:
        """The physical keys that were given, as they were typed."""
        names = (name for name in self.keys if name.startswith("physical."))
        return {name: self.value(name) for name in names if self.value(name)}

    def replaced(self, values: Mapping[str, Any]) -> "Scene":
        """A copy with other values, unchecked; `with_overrides` is the way for users' input."""
        return replace(self, changes={**self.changes, **values})

    def __getattr__(self, section: str) -> Any:
        """As in the first release, a built-in problem's key reads as its default in any scene."""
        if not section.startswith("_") and section != "problem":
            if section in self.keys:
                return self.value(section)
            values = DEFAULTS | {name: self.value(name) for name in self.keys}
            # Python keeps the word lambda for itself.
            if leaves := {
                name.partition(".")[2].replace("lambda", "lambda_"): value
                for name, value in values.items()
                if name.startswith(f"{section}.")
            }:
                return self.__dict__.setdefault(section, SimpleNamespace(**leaves))
        raise AttributeError(f"This scene has no {section}.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scene) and self.values() == other.values()

    def __hash__(self) -> int:
        return hash(tuple(self.values().items()))

    def __repr__(self) -> str:
        changed = (f"{k}={x!r}" for k, x in self.values().items() if x != self.keys[k].default)
        return f"Scene({', '.join(changed)})"
