"""The keys that every problem shares, and the values that a scene gives to its keys."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any, get_args

from bbh.scenes.keys import Key, Value
from bbh.scenes.setup import Live, Numerics, SinkKind
from bbh.scenes.sources import SHARED_TERMS

QUALITIES = {"preview": 0.25, "standard": 0.5, "paper": 1.0}
"""Each quality's resolution, as a fraction of the problem's `finest_cells`."""

SHARED_SECTIONS = ("gas", "sink", "mesh", "boundary", "numerics", "time", "output")
"""In a file they follow the problem's own."""

# fmt: off
HEIGHT_KEYS = (
    Key("mesh.dimensions", 2, "2 is flat gas; 3 resolves the disc above its midplane", 2, 3,
        form="integer"),
    Key("mesh.height", "auto", "In 3D, from the midplane to the top; auto is about 4 scale heights",
        1e-6, 1e6, "{length}"),
)
SHARED_KEYS = (
    Key("name", "scene", "Shown in tables and titles; by default the file's name"),
    Key("kind", "binary", "The problem: binary, encounter, wind, circumbinary, or your own"),
    Key("gas.gamma", 1.6, "The adiabatic index; unused if isothermal", 1.001, 3),
    Key("gas.eos", "adiabatic", "The equation of state", choices=("adiabatic", "isothermal")),
    Key("gas.viscosity", 0.0, "A constant kinematic viscosity", 0, 1, "{length}² {rate}"),
    *(term.key for term in SHARED_TERMS.values()),
    Key("mesh.cells_per_a", 122.88,
        "Finest cells in a unit of length, before extra levels; --quality sets it", 8, 8192),
    *HEIGHT_KEYS,
    Key("numerics.reconstruction", Numerics.reconstruction, "Piecewise linear or parabolic",
        choices=("plm", "ppm")),
    Key("numerics.riemann", Numerics.riemann, "The Riemann solver",
        choices=("hllc", "roe", "hlle")),
    Key("numerics.integrator", "auto", "auto is split, or van Leer's with Roe",
        choices=("auto", "split", "vl2")),
    Key("numerics.cfl", Numerics.cfl, "The Courant number; 0.5 is the limit", 0.01, 0.5),
    Key("numerics.seed", 0, "Seeds noise of 1e-4 in the first density; 0 adds none", 0, 1e9,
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
    Key("sink.radius", 0.04, "The sink radius r_s, or one for each body", 1e-4, 0.45, "{length}",
        form="pair"),
    Key("sink.eval_radii", "auto", "The paper's estimator's ring radii; the first is quoted",
        1e-4, 1, "{length}", form="list"),
    Key("sink.kind", "absorbing", "Whether a sink empties its cells at once or at sink.rate",
        choices=get_args(SinkKind)),
    Key("sink.rate", 100.0, "The removal rate of a non-absorbing sink", 1e-3, 1e4, "{rate}"),
    Key("sink.profile", "parabolic", "That rate's profile: (1 − d²/r_s²)², or exp(−d⁴/r_s⁴)",
        choices=("parabolic", "gaussian")),
    Key("sink.softening", "auto",
        "The potential's softening; auto is 1e-8 for absorbing sinks and r_s for the others",
        1e-10, 1, "{length}", form="pair"),
    Key("mesh.extra_levels", "auto", "Further levels round the sinks", 0, 12, form="integer"),
)
LIVE_KEYS = (
    Key("binary.live", False, "Whether the bodies move under their gravity, the tide and the gas"),
    Key("binary.release", Live.release, "Until when live bodies keep their prescribed motion",
        0, 1e6, "{time}"),
    Key("binary.retention", Live.retention, "The share of what it accretes that a live body keeps",
        0, 1),
    Key("binary.collision", Live.collision, "Live bodies that come this close have collided",
        1e-7, 1, "{length}"),
)
# fmt: on

DEFAULTS: dict[str, Value] = {}
"""The defaults of the built-in problems' keys. Those problems fill it."""


class Settings(ABC):
    """The part of a scene that a problem reads. A key is an attribute: `scene.gas.gamma`."""

    changes: Mapping[str, Value]

    @property
    @abstractmethod
    def keys(self) -> Mapping[str, Key]: ...

    @property
    @abstractmethod
    def resolution(self) -> float:
        """As a fraction of paper quality's."""

    @abstractmethod
    def assign(self, table: Mapping[str, object]) -> None: ...

    def value(self, name: str) -> Any:
        """None for a key that this problem does not have."""
        return self.changes.get(name, self.keys[name].default) if name in self.keys else None

    def shared_value(self, key: Key) -> Any:
        """A user's problem may lack a key of ours, or have one of that name with another use."""
        found = self.keys.get(key.name)
        return self.value(key.name) if found and found.help == key.help else key.default

    @property
    def is_live(self) -> bool:
        return bool(self.shared_value(LIVE_KEYS[0]))

    @property
    def dimensions(self) -> int:
        return int(self.shared_value(HEIGHT_KEYS[0]))

    def values(self) -> dict[str, Value]:
        """By dotted name; the physical keys have become q, h and λ."""
        return {name: self.value(name) for name in self.keys if not name.startswith("physical.")}

    def physical_values(self) -> dict[str, Value]:
        """The physical keys that were given, as they were typed."""
        names = (name for name in self.keys if name.startswith("physical."))
        return {name: self.value(name) for name in names if self.value(name)}

    def _leaves(self, section: str) -> dict[str, Value]:
        """As in the first release, a built-in problem's key reads as its default in any scene."""
        values = DEFAULTS | {name: self.value(name) for name in self.keys}
        return {
            "lambda_" if leaf == "lambda" else leaf: value  # lambda is a Python keyword
            for name, value in values.items()
            if (leaf := name.removeprefix(f"{section}.")) != name
        }

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and not hasattr(type(self), name):
            if name in self.keys:
                return self.value(name)
            if self._leaves(name):
                return vars(self).setdefault(name, Section(self, name))
        raise AttributeError(f"This scene has no {name}.")


class Section(SimpleNamespace):
    """The keys of one table, such as `scene.gas`. Assigning to one changes the scene."""

    __slots__ = ("_owner",)

    def __init__(self, settings: Settings, name: str) -> None:
        super().__setattr__("_owner", (settings, name))
        vars(self).update(settings._leaves(name))

    def __setattr__(self, leaf: str, value: object) -> None:
        settings, name = self._owner
        settings.assign({name: {leaf: value}})

    def __reduce__(self) -> Any:
        return SimpleNamespace(**vars(self)).__reduce__()


def dotted(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """The values of nested tables under their dotted names."""
    for name, value in table.items():
        if isinstance(value, Mapping) and prefix.count(".") < 3:
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
