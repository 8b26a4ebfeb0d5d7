"""Every scene key, declared once. The defaults are the paper's run I-FID."""

# ruff: noqa: RUF009, as `key` makes a dataclass field

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import reduce
from typing import Any, Literal, get_args, get_origin

from bbh.scenes.keys import Auto, Form, Key, Kind, Value
from bbh.scenes.setup import FarFlow, Numerics, SinkKind

QUALITIES = {"preview": 0.25, "standard": 0.5, "paper": 1.0}
"""Each quality's resolution, as a share of the paper's."""

PAPER_RESOLUTION = {"binary": 245.76, "wind": 1024.0}
"""The paper's finest cells per a_b, and per r_HL."""


def key(default: Value, help: str, low: float = 0, high: float = 0, **details: Any) -> Any:
    """Declare a key; `details` are further fields of `Key`."""
    return field(default=default, metadata={"help": help, "low": low, "high": high, **details})


def section(only: Kind | None = None, resumable: bool = False) -> dict[str, object]:
    """What holds for every key of a section."""
    return {"only": only, "resumable": resumable}


@dataclass(frozen=True)
class BinaryKeys:
    mass_ratio: float = key(1.0, "q_b = m₂/m₁", 0.001, 1)
    eccentricity: float = key(0.0, "e_b", 0, 0.9)
    sense: Literal["prograde", "retrograde"] = key("prograde", "Relative to the disc's rotation")
    precession: bool = key(True, "Whether the central mass's tide turns the apsides")


@dataclass(frozen=True)
class DiscKeys:
    q: float = key(1e-6, "The binary's mass over the central mass", 1e-12, 0.01)
    h: float = key(0.01, "The disc's aspect ratio H/R", 1e-4, 0.5)
    lambda_: float = key(2.5, "λ = R_H/a_b, with R_H = R q^(1/3)", 1.2, 100)
    beta: float = key(1.0, "The gas lags the Kepler speed by β h² V_K", -10, 10)
    shear: float = key(1.5, "−d ln Ω/d ln R; 1.5 is Keplerian", 0, 2)


@dataclass(frozen=True)
class PhysicalKeys:
    central_mass: str = key("", "Such as 1e8 Msun; with binary_mass it sets disc.q")
    binary_mass: str = key("", "Both bodies together, such as 100 Msun")
    distance: str = key("", "From the central mass, such as 0.1 pc or 1000 Rg")
    separation: str = key("", "a_b, such as 80 au; with distance it sets disc.lambda")
    scale_height: str = key("", "Such as 200 au; with distance it sets disc.h")
    sound_speed: str = key("", "Such as 20 km/s; sets disc.h in place of scale_height")
    surface_density: str = key("", "Such as 1e5 g/cm^2; kept for bbh analyze --physical")


@dataclass(frozen=True)
class WindKeys:
    mach: float = key(2.0, "The wind's speed over its sound speed", 0.1, 20)


@dataclass(frozen=True)
class GasKeys:
    gamma: float = key(1.6, "The adiabatic index; unused if isothermal", 1.001, 3)
    eos: Literal["adiabatic", "isothermal"] = key("adiabatic", "The equation of state")
    viscosity: float = key(0.0, "A constant kinematic viscosity", 0, 1, unit="a_b² Ω_b")
    alpha: float = key(
        0.0, "Or Shakura and Sunyaev's α: ν = α c_s H of the undisturbed disc", 0, 1, only="binary"
    )

    @property
    def is_viscous(self) -> bool:
        return self.viscosity > 0 or self.alpha > 0


@dataclass(frozen=True)
class SinkKeys:
    radius: float | tuple[float, ...] = key(
        0.04, "r_s, or [r₁, r₂] for one to each body", 1e-4, 0.45, unit="a_b", form="pair"
    )
    eval_radii: Auto | tuple[float, ...] = key(
        "auto",
        "The rings on which ṁ and the forces are measured; the first is the headline",
        1e-4,
        1,
        unit="a_b",
        form="list",
    )
    kind: SinkKind = key("absorbing", "Whether a sink empties its cells at once or at sink.rate")
    rate: float = key(100.0, "Of removal by gradual and torque-free sinks", 1e-3, 1e4, unit="Ω_b")
    softening: Auto | float | tuple[float, ...] = key(
        "auto",
        "Of the potential; auto is 1e-8 for absorbing sinks and r_s for the others",
        1e-10,
        1,
        unit="a_b",
        form="pair",
    )


@dataclass(frozen=True)
class MeshKeys:
    cells_per_a: float = key(
        122.88, "The finest resolution before extra levels; --quality sets it", 8, 8192
    )
    extra_levels: Auto | int = key("auto", "Further levels round the sinks", 0, 12)
    layout: Literal["following", "fixed"] = key(
        "following", "Finest patches that follow the sinks, or the paper's levels", only="binary"
    )
    reach: float = key(
        2.0, "Levels are wide within this many Hill radii or scale heights", 0, 100, only="binary"
    )
    box: Auto | float = key(
        "auto", "The side of the root grid; auto is 10 λ", 2, 2000, unit="a_b", only="binary"
    )


@dataclass(frozen=True)
class BoundaryKeys:
    damping_time: float = key(0.02, "P_d, in which waves die at the edge", 1e-4, 1e3, unit="1/Ω_b")
    damping_width: float = key(0.1, "The damping zone's share of each half-width", 0, 0.5)
    far_flow: FarFlow = key(
        "wind", "What the zone restores: the wind, or its drift near the binary"
    )


@dataclass(frozen=True)
class NumericsKeys:
    reconstruction: Literal["plm", "ppm"] = key(
        Numerics.reconstruction, "Piecewise linear or parabolic"
    )
    riemann: Literal["hllc", "roe", "hlle"] = key(Numerics.riemann, "The Riemann solver")
    integrator: Literal["auto", "split", "vl2"] = key(
        "auto", "auto is split, or van Leer's with viscosity or Roe's solver"
    )
    cfl: float = key(Numerics.cfl, "The Courant number; 0.5 is the limit of stability", 0.01, 0.5)
    seed: int = key(0, "Of noise of 1e-4 in the starting density; 0 adds none", 0, 1e9)


@dataclass(frozen=True)
class TimeKeys:
    end: float = key(500.0, "When the run ends", 1e-4, 1e6, unit="1/Ω_b")
    average_from: float = key(200.0, "When the averages begin", 0, 1e6, unit="1/Ω_b")
    until_error: float = key(
        0.0, "Stop once the error of adot is below this; 0 runs to time.end", 0, 100, only="binary"
    )


@dataclass(frozen=True)
class OutputKeys:
    checkpoint_seconds: float = key(60.0, "Wall time between checkpoints", 0, 1e6, unit="s")
    series_interval: float = key(0.05, "The time that a row averages", 1e-4, 100, unit="1/Ω_b")
    frames_per_orbit: int = key(96, "Frames kept for movies; 0 keeps none", 0, 10_000)
    frame_orbits: float = key(2.0, "How many of the last orbits have frames", 0, 1e5)
    map_orbits: float = key(
        10.0, "How many of the last orbits the maps average; 0 keeps none", 0, 1e5, only="binary"
    )


@dataclass(frozen=True)
class Scene:
    """What to simulate. Make one with `load_scene`, which checks it."""

    name: str = key("scene", "Shown in tables and titles; by default the file's name")
    kind: Kind = key("binary", "A binary in a disc, or one body in a uniform wind")
    binary: BinaryKeys = field(default=BinaryKeys(), metadata=section("binary"))
    disc: DiscKeys = field(default=DiscKeys(), metadata=section("binary"))
    physical: PhysicalKeys = field(
        default=PhysicalKeys(), metadata=section("binary"), compare=False
    )
    wind: WindKeys = field(default=WindKeys(), metadata=section("wind"))
    gas: GasKeys = GasKeys()
    sink: SinkKeys = SinkKeys()
    mesh: MeshKeys = MeshKeys()
    boundary: BoundaryKeys = field(default=BoundaryKeys(), metadata=section("binary"))
    numerics: NumericsKeys = NumericsKeys()
    time: TimeKeys = field(default=TimeKeys(), metadata=section(resumable=True))
    output: OutputKeys = field(default=OutputKeys(), metadata=section(resumable=True))
    user_keys: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The keys that came from the user's files and overrides, not from a built-in scene."""

    @property
    def is_binary(self) -> bool:
        return self.kind == "binary"

    @property
    def resolution(self) -> float:
        """As a share of the paper's."""
        return self.mesh.cells_per_a / PAPER_RESOLUTION[self.kind]

    @property
    def quality(self) -> str:
        """The name of the resolution, or "custom"."""
        named = (name for name, share in QUALITIES.items() if share == self.resolution)
        return next(named, "custom")

    def value(self, name: str) -> Value:
        return reduce(getattr, _attributes(name), self)  # type: ignore[return-value]

    def values(self) -> dict[str, Value]:
        """The keys of this kind of scene; the physical ones have become q, h and λ."""
        names = (name for name in KEYS if not name.startswith("physical."))
        return {name: self.value(name) for name in names if KEYS[name].applies_to(self.kind)}

    def physical_values(self) -> dict[str, Value]:
        """The physical keys that were given, as they were typed."""
        names = (name for name in KEYS if name.startswith("physical."))
        return {name: self.value(name) for name in names if self.value(name)}

    def replaced(self, values: Mapping[str, Any]) -> "Scene":
        """A copy with other values, unchecked; `with_overrides` is the way for users' input."""
        parts: dict[str, Any] = {}
        for name, value in values.items():
            head, *inner = _attributes(name)
            current = parts.get(head, getattr(self, head))
            parts[head] = replace(current, **{inner[0]: value}) if inner else value
        return replace(self, **parts)


def _attributes(name: str) -> list[str]:
    return name.replace("lambda", "lambda_").split(".")


def _declared(keys: Any, prefix: str, shared: Mapping[str, Any]) -> Iterator[Key]:
    for part in fields(keys):
        name, details = prefix + part.name.rstrip("_"), {**shared, **part.metadata}
        if is_dataclass(part.default):
            yield from _declared(part.default, name + ".", details)
        elif "help" in details:
            choices = get_args(part.type) if get_origin(part.type) is Literal else ()
            details["form"] = details.get("form") or ("choice" if choices else _form(part.type))
            yield Key(name, part.default, choices=choices, **details)  # type: ignore[arg-type]


def _form(annotation: object) -> Form:
    forms: dict[type, Form] = {bool: "switch", int: "integer", float: "number", str: "text"}
    return next(forms[kind] for kind in (annotation, *get_args(annotation)) if kind in forms)


KEYS = {declared.name: declared for declared in _declared(Scene, "", {})}
"""Every key by its dotted name, in the order of a scene file."""
