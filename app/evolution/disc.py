"""`bbh.Disc`: the gas round a central mass, from numbers, tables, arrays or a pAGN model."""

import io
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from astropy.units import Quantity

from bbh.analysis.physical import GRAVITY, LIGHT
from bbh.atlas.arguments import NOT_NEGATIVE, POSITIVE, broadcast, first_index, numbers, unwrapped
from bbh.evolution.local_disc import LocalDisc, kepler, scale_heights
from bbh.evolution.profile import COLUMNS, GAS, THICKNESS, read_profile
from bbh.evolution.quantities import ZERO_OR_MORE, Scalar, in_si, pure_number, shown
from bbh.scenes.errors import InputError
from bbh.scenes.setup import Floats
from bbh.scenes.values import printable

PAGN_MODELS = ("Sirko", "Thompson")
PAGN_RADII = 3000

MIN_TOOMRE = 0.67
"""Where a disc of finite thickness fragments. Thompson's star-forming zone has 1/√2 by this Q."""
MAX_DISAGREEMENT = 1.35
"""Between measures of H. Conventions alone differ by up to √γ, or by √(π/2) in Σ/ρ."""


@dataclass(frozen=True, eq=False)
class Disc:
    """Made by a `from_` method, and constant in time. Its H is √(P/ρ)/Ω, and its c_s is H Ω."""

    label: str
    central_mass: float
    columns: dict[str, Floats]
    """In SI, in order of radius. Without a radius, each holds one value for every distance."""
    assumptions: Sequence[str] = ()
    """Notes on how its tables were read."""

    @classmethod
    def from_numbers(
        cls,
        central_mass: Scalar,
        surface_density: Scalar,
        *,
        aspect_ratio: float | str | None = None,
        scale_height: Scalar | None = None,
        sound_speed: Scalar | None = None,
    ) -> "Disc":
        """The disc at the binary's place, with one of the three measures of its thickness."""
        if sum(term is not None for term in (aspect_ratio, scale_height, sound_speed)) != 1:
            raise InputError("Give one of the disc's aspect ratio, scale height and sound speed.")
        mass = in_si(central_mass, "Msun", "The central mass")
        density = in_si(surface_density, "g/cm2", "The surface density", rule=ZERO_OR_MORE)
        if aspect_ratio is not None:
            name, value = "aspect_ratio", pure_number(aspect_ratio, "The aspect ratio", 1e-6, 1)
        elif scale_height is not None:
            name, value = "scale_height", in_si(scale_height, "au", "The scale height", mass)
        else:
            name, value = "sound_speed", in_si(sound_speed, "km/s", "The sound speed")
        return cls("the disc", mass, {"surface_density": np.array(density), name: np.array(value)})

    @classmethod
    def from_csv(
        cls, path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], central_mass: Scalar
    ) -> "Disc":
        """From a table headed like `R [pc], Sigma [g/cm^2], H/R`, or a list of tables that each
        hold the radius and some of the rest."""
        mass = in_si(central_mass, "Msun", "The central mass")
        paths = [Path(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
        read = {printable(each): read_profile(each, mass) for each in paths}
        notes = [note for _, own in read.values() for note in own]
        return cls._joined(mass, {label: table for label, (table, _) in read.items()}, notes)

    @classmethod
    def from_arrays(cls, central_mass: Scalar, radius: Quantity, **profiles: Any) -> "Disc":
        """From astropy quantities or columns along `radius`: the `surface_density` or `density`;
        the `aspect_ratio`, `scale_height` or `sound_speed`; and `omega` if it is not Keplerian."""
        mass, arrays = in_si(central_mass, "Msun", "The central mass"), {}
        for name, given in {"radius": radius, **profiles}.items():
            if name not in COLUMNS:
                raise InputError(f"A disc has no {name}. Give some of {', '.join(COLUMNS)}.")
            given, unit = unwrapped(given, name), COLUMNS[name][1]
            if unit and not isinstance(given, Quantity):
                raise InputError(f"{name} needs a unit. Multiply it by astropy's, such as {unit}.")
            if name == "omega" and given.unit.is_equivalent("rad/s"):
                given = given / Quantity(1, "rad")
            values = numbers(given, name, NOT_NEGATIVE if name in GAS else POSITIVE, unit)
            arrays[name] = Quantity(values, unit).si.value
        columns = dict(zip(arrays, broadcast(arrays)[1], strict=True))
        return cls._joined(mass, {"the profile": columns})

    @classmethod
    def from_pagn(cls, model: Any, central_mass: Scalar | None = None) -> "Disc":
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
        return cls._joined(float(model.Mbh), {f"pAGN's {type(model).__name__}": columns})

    @classmethod
    def _joined(
        cls, mass: float, tables: dict[str, dict[str, Floats]], notes: Sequence[str] = ()
    ) -> "Disc":
        """On the radii of all the tables, over the range that they share."""
        label, profiles = " with ".join(tables), {}
        for source, columns in tables.items():
            radii, *rest = np.unique(np.array([columns.pop("radius"), *columns.values()]), axis=1)
            if (twice := radii[1:][np.diff(radii) == 0]).size:
                raise InputError(
                    f"{source} has differing rows at {shown(twice[0], 'pc')}. Keep one."
                )
            for name, values in zip(columns, rest, strict=True):
                if name in profiles:
                    raise InputError(f"{source} gives the {name} a second time. Give it once.")
                profiles[name] = radii, values
        for names, example in (
            (GAS, "Sigma [g/cm^2] or rho [g/cm^3]"),
            (THICKNESS, "H/R, H [au] or cs [km/s]"),
        ):
            if not {*names} & {*profiles}:
                raise InputError(f"{label} lacks a column such as {example}. Add one.")
        grids = [radii for radii, _ in profiles.values()]
        radii = np.unique(np.concatenate(grids))
        for grid in grids:
            radii = radii[(radii >= grid.min(initial=np.inf)) & (radii <= grid.max(initial=0))]
        if not radii.size:
            raise InputError(f"{label} has no radius with every quantity. Check the radii's units.")
        columns = {name: _power_law(radii, *profile) for name, profile in profiles.items()}
        return cls(label, mass, {"radius": radii, **columns}, notes)

    def at(self, distance: Scalar) -> LocalDisc:
        """A profile is a power law from one row to the next."""
        radius = in_si(distance, "pc", "The distance", self.central_mass)
        return LocalDisc(*map(float, self.at_radii(np.array(radius))))

    def at_radii(self, radius: Floats, matters: Any = True) -> LocalDisc:
        """In metres. Where a radius does not matter, it may lie outside the profile."""
        r_g, radii = GRAVITY * self.central_mass / LIGHT**2, self.columns.get("radius")
        if radii is not None:
            is_beyond = (radius < radii[0] * (1 - 1e-6)) | (radius > radii[-1] * (1 + 1e-6))
            if (bad := is_beyond & matters).any():
                ends = [radius[bad][0], radii[0], radii[-1]]
                ends = [f"{shown(r, 'pc')} ({r / r_g:.3g} Rg)" for r in ends]
                raise InputError(
                    f"The distance{first_index(bad)} {ends[0]} is outside {self.label}, which runs "
                    f"from {ends[1]} to {ends[2]}. Choose one within it."
                )
            # A bad row spoils all that is interpolated from it.
            used, is_near = radius[matters & ~is_beyond], np.zeros(len(radii), bool)
            is_near[np.searchsorted(radii, used * 1.000001, "right").clip(1) - 1] = True
            is_near[np.searchsorted(radii, used / 1.000001).clip(max=len(radii) - 1)] = True
            self._possible(radii, is_near & (radii >= 6 * r_g))
        return self._possible(radius, matters)

    def _possible(self, radius: Floats, matters: Any) -> LocalDisc:
        local = LocalDisc.of(self.central_mass, radius, self._values_at(radius))
        local = LocalDisc(*np.broadcast_arrays(*local))
        local.require_possible(
            lambda bad: f"In {self.label} at {shown(radius[bad][0], 'pc')}", matters
        )
        return local

    def notes(self, local: LocalDisc) -> Iterator[str]:
        """Reasons to doubt the disc there."""
        yield from self.assumptions
        given = self._values_at(local.distance)
        heights = scale_heights(given, local.distance, local.omega)
        if given.get("surface_density") and given.get("density"):
            heights["Σ/2ρ"] = given["surface_density"] / (2 * given["density"])
        if max(heights.values()) > MAX_DISAGREEMENT * min(heights.values()):
            each = ", ".join(f"{shown(height, 'au')} by {name}" for name, height in heights.items())
            yield f"The disc contradicts itself: its H is {each}. The first is used."
        if not 0.9 < (ratio := local.omega / kepler(self.central_mass, local.distance)) < 1.1:
            yield (
                f"Omega is {ratio:.3g} times Kepler's for this central mass. It sets the Hill "
                "radius, but the atlas's shear is Keplerian."
            )
        toomre = local.scale_height * local.omega**2 / (math.pi * GRAVITY * local.surface_density)
        if toomre < MIN_TOOMRE:
            yield f"The disc has Toomre Q = {toomre:.2g} and would fragment, which no run can."

    def _values_at(self, radius: Any) -> dict[str, Any]:
        radii = self.columns.get("radius")
        return {
            name: (column if radii is None else _power_law(radius, radii, column))[()]
            for name, column in self.columns.items()
            if name != "radius"
        }

    def __repr__(self) -> str:
        return f"Disc({self.label}, round {shown(self.central_mass, 'Msun')})"


def _power_law(radius: Any, radii: Floats, column: Floats) -> Floats:
    """Linear in ln R where it meets a zero, as in a gap."""
    x, xs = np.log(radius), np.log(radii)
    power_law = np.exp(np.interp(x, xs, np.log(np.where(column > 0, column, 1))))
    if column.all():
        return np.asarray(power_law)
    return np.where(np.interp(x, xs, column == 0), np.interp(x, xs, column), power_law)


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
            # When it fails, it would show plots in a window and then call exit().
            for method in (x for x in dir(model) if x.startswith("plot")):
                setattr(model, method, None)
            model.solve_disk(N=PAGN_RADII)
    except (Exception, SystemExit):  # its own advice is on parameters that cannot be given here
        raise InputError(
            f"pAGN's {name} disc has no solution round {shown(central_mass, 'Msun')} with its "
            "default parameters, which are for 1e8 Msun. Use the other model, or solve this one in "
            "Python with parameters of your own and pass it to bbh.Disc.from_pagn."
        ) from None
    return model
