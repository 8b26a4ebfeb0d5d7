"""`bbh.Disc`: the gas round a central mass, from numbers, a CSV profile or a solved pAGN model."""

import io
import math
import os
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.physical import GRAVITY, LIGHT
from bbh.evolution.profile import read_profile
from bbh.evolution.terms import Term, in_si, pure_number, shown
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import printable

PAGN_MODELS = ("Sirko", "Thompson")
PAGN_RADII = 3000


class Place(NamedTuple):
    """The disc where a binary is, in SI: numbers, or arrays for many binaries."""

    central_mass: Any
    distance: Any
    surface_density: Any
    scale_height: Any
    omega: Any

    def hill_radius(self, mass: Any) -> Any:
        """The paper's R q^(1/3), in a form that also holds where the rotation is not Keplerian."""
        return np.cbrt(GRAVITY * mass / self.omega**2)


def kepler(central_mass: Any, distance: Any) -> Any:
    return np.sqrt(GRAVITY * central_mass / distance**3)


@dataclass(frozen=True, eq=False)
class Disc:
    """Made by `from_numbers`, `from_csv` or `from_pagn`. It does not change with time."""

    label: str
    central_mass: float
    columns: dict[str, Floats]
    """In SI, in order of radius. Without a radius, each holds one value for every distance."""

    @classmethod
    def from_numbers(
        cls,
        central_mass: Term,
        surface_density: Term,
        *,
        aspect_ratio: float | str | None = None,
        scale_height: Term | None = None,
        sound_speed: Term | None = None,
    ) -> "Disc":
        """The disc at the binary's place, with one of the three measures of its thickness."""
        if sum(term is not None for term in (aspect_ratio, scale_height, sound_speed)) != 1:
            raise InputError("Give one of the disc's aspect ratio, scale height and sound speed.")
        mass = in_si(central_mass, "Msun", "The central mass")
        density = in_si(surface_density, "g/cm2", "The surface density", may_be_zero=True)
        if aspect_ratio is not None:
            name, value = "aspect_ratio", pure_number(aspect_ratio, "The aspect ratio", 1e-6, 1)
        elif scale_height is not None:
            name, value = "scale_height", in_si(scale_height, "au", "The scale height", mass)
        else:
            name, value = "sound_speed", in_si(sound_speed, "km/s", "The sound speed")
        return cls("the disc", mass, {"surface_density": np.array(density), name: np.array(value)})

    @classmethod
    def from_csv(cls, path: str | os.PathLike[str], central_mass: Term) -> "Disc":
        """From a table whose header is like `R [pc], Sigma [g/cm^2], H/R`."""
        mass = in_si(central_mass, "Msun", "The central mass")
        return cls._ordered(printable(path), mass, read_profile(Path(path), mass))

    @classmethod
    def from_pagn(cls, model: Any, central_mass: Term | None = None) -> "Disc":
        """From a solved `SirkoAGN` or `ThompsonAGN`. Or from "sirko" or "thompson" and a mass,
        which solves that model with pAGN's defaults."""
        if isinstance(model, str):
            if central_mass is None:
                raise InputError("To solve a pAGN model by its name, give the central mass too.")
            model = _solved(model, in_si(central_mass, "Msun", "The central mass"))
        elif central_mass is not None:
            raise InputError("A solved pAGN model has its own central mass. Give no other.")
        names = {"radius": "R", "density": "rho", "scale_height": "h", "omega": "Omega"}
        if not all(hasattr(model, name) for name in ("Mbh", *names.values())):
            raise InputError("This is no solved pAGN model. Call its solve_disk() first.")
        table = np.array([getattr(model, name) for name in names.values()], dtype=float)
        if not (np.isfinite(table) & (table > 0)).all():
            raise InputError("pAGN left some radii of this model unsolved. Change its parameters.")
        columns = dict(zip(names, table, strict=True))
        return cls._ordered(f"pAGN's {type(model).__name__}", float(model.Mbh), columns)

    @classmethod
    def _ordered(cls, label: str, mass: float, columns: dict[str, Floats]) -> "Disc":
        table = np.unique(np.array([columns["radius"], *columns.values()]), axis=1)
        if (twice := table[0, 1:][np.diff(table[0]) == 0]).size:
            raise InputError(f"{label} has differing rows at {shown(twice[0], 'pc')}. Keep one.")
        return cls(label, mass, dict(zip(columns, table[1:], strict=True)))

    def at(self, distance: Term) -> Place:
        """A profile is a power law from one row to the next."""
        radius = in_si(distance, "pc", "The distance", self.central_mass)
        horizon = 2 * GRAVITY * self.central_mass / LIGHT**2
        if (radii := self.columns.get("radius")) is None:
            here = {name: float(value) for name, value in self.columns.items()}
        elif radii[0] * (1 - 1e-6) <= radius <= radii[-1] * (1 + 1e-6):
            here = {
                name: _power_law(radius, radii, column) for name, column in self.columns.items()
            }
        else:
            ends = [
                f"{shown(r, 'pc')} ({2 * r / horizon:.3g} Rg)" for r in (radius, *radii[[0, -1]])
            ]
            raise InputError(
                f"The distance {ends[0]} is outside {self.label}, which runs from {ends[1]} to "
                f"{ends[2]}. Choose one within it."
            )
        if radius < 3 * horizon:
            raise InputError(
                f"The distance {shown(radius, 'pc')} is inside the central mass's last stable "
                f"orbit, at {shown(3 * horizon, 'pc')}. Check its unit."
            )
        omega = here.get("omega") or float(kepler(self.central_mass, radius))
        height = here.get("scale_height") or radius * here.get("aspect_ratio", 0)
        height = height or here["sound_speed"] / omega
        density = here.get("surface_density", 2 * here.get("density", 0) * height)
        return Place(self.central_mass, radius, density, height, omega)

    def __repr__(self) -> str:
        return f"Disc({self.label}, round {shown(self.central_mass, 'Msun')})"


def _power_law(radius: float, radii: Floats, column: Floats) -> float:
    """Straight where it meets a zero, as in a gap."""
    x, xs = math.log(radius), np.log(radii)
    if np.interp(x, xs, column == 0):
        return float(np.interp(x, xs, column))
    return math.exp(np.interp(x, xs[column > 0], np.log(column[column > 0])))


def _solved(typed: str, central_mass: float) -> Any:
    if (name := typed.strip().capitalize()) not in PAGN_MODELS:
        raise InputError(f"pAGN has no model {printable(typed, 40)}. Give sirko or thompson.")
    try:
        module = import_module(f"pagn.{name}")
    except ImportError:
        raise InputError("pAGN is not installed. Install it with: pip install pagn") from None
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            model = getattr(module, f"{name}AGN")(Mbh=central_mass)
            model.solve_disk(N=PAGN_RADII)
    except Exception as error:  # its root finders fail in many ways
        raise InputError(
            f"pAGN could not solve its {name} disc round {shown(central_mass, 'Msun')} "
            f"({printable(error)}). Solve it in Python with other parameters, or give a profile."
        ) from None
    return model
