"""A user's own problem, kept in its run as numbers, so that the run opens without the code."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import h5py

from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key
from bbh.scenes.mesh import GHOSTS, MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.problem import Problem
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Boundaries, Flow, Frame, SteadyMotion, Zoom, fields_at
from bbh.scenes.units import Quantity, Units
from bbh.scenes.values import printable
from bbh.store.conserved import interpolated_flow
from bbh.store.contents import PatchData
from bbh.store.files import DamagedFile, Provenance, new_hdf5, read_hdf5

FLOWS_FILE, FLOWS = "flows.h5", ("initial", "far")
MOTIONS: dict[str, Any] = {motion.__name__: motion for motion in (KeplerOrbit, SteadyMotion)}


def account_of(scene: Scene) -> dict[str, Any]:
    """All that the problem's code says of this scene, but for its mesh and flows."""
    problem = scene.problem
    motion: Any = problem.motion()
    if type(motion) not in (KeplerOrbit, SteadyMotion):
        raise InputError("A run can store only a bbh.KeplerOrbit or a bbh.SteadyMotion.")
    # Formulas of its own are code, so their results are shown only where that is named.
    plain = {*problem.measured, "mdot", "force", "force_y"}
    return {
        "keys": [asdict(key) for key in scene.keys.values()],
        "finest_cells": problem.finest_cells,
        "units": problem.units,
        "quantities": {name: q[:2] for name, q in problem.results.items() if name in plain},
        "measured": problem.measured,
        "has_own_measures": type(problem).measure is not Problem.measure,
        "sound_speed": problem.sound_speed(),
        "frame": asdict(problem.frame()),
        "boundaries": asdict(problem.boundaries()),
        "masses": list(problem.masses()),
        "motion": [type(motion).__name__, asdict(motion)],
        "zooms": dict(problem.zooms()),
    }


def write_flows(folder: Path, scene: Scene, provenance: Provenance) -> None:
    setup = build_setup(scene)
    with new_hdf5(folder / FLOWS_FILE, provenance) as file:
        for name, ghosts in zip(FLOWS, (0, GHOSTS), strict=True):
            for index, (x, y) in enumerate(setup.centres_at_start(ghosts)):
                spacing = x[0, 1] - x[0, 0]
                file[f"{name}/{index}"] = fields_at(getattr(setup, name), x, y)
                place = x[0, 0] - spacing / 2, y[0, 0] - spacing / 2, spacing
                file[f"{name}/{index}"].attrs["place"] = place


def _stored_flow(path: Path, name: str) -> Flow:
    def get_patches(file: h5py.File) -> list[PatchData]:
        arrays = (file[f"{name}/{index}"] for index in range(len(file[name])))
        return [
            PatchData(order, None, (0, 0), (left, bottom), spacing, array[()])
            for order, array in enumerate(arrays)
            for left, bottom, spacing in [array.attrs["place"]]
        ]

    @cache
    def read() -> Flow:
        if not path.exists():
            raise DamagedFile(f"{path} is missing; restore it from a copy.")
        return interpolated_flow(read_hdf5(path, get_patches), lambda x, y: (1.0, 0.0, 0.0, 1.0))

    return lambda x, y: read()(x, y)


class StandIn(Problem):
    """Answers as the problem did when the run was made."""

    lacks_measures = False


def stand_in(kind: str, account: dict[str, Any], mesh: MeshPlan, folder: Path) -> type[StandIn]:
    told = tupled(account)
    motion, numbers = told["motion"]

    def always(value: object) -> Callable[[Problem], object]:
        return lambda _: value

    answers = {
        "mesh": mesh,
        "sound_speed": told["sound_speed"],
        "frame": Frame(**told["frame"]),
        "boundaries": Boundaries(**told["boundaries"]),
        "masses": told["masses"],
        "motion": MOTIONS[motion](**numbers),
        "zooms": {printable(name): Zoom(*zoom) for name, zoom in told["zooms"].items()},
        "schema": {key["name"]: Key(**key) for key in told["keys"]},
    }
    members = {name: always(value) for name, value in answers.items()} | {
        "schema": classmethod(always(answers["schema"])),  # type: ignore[arg-type]
        "finest_cells": told["finest_cells"],
        "units": Units(*map(printable, told["units"])),
        "quantities": {
            name: Quantity(printable(label), printable(unit))
            for name, (label, unit) in told["quantities"].items()
        },
        "measured": told["measured"],
        "lacks_measures": told["has_own_measures"],
        **{name: staticmethod(_stored_flow(folder / FLOWS_FILE, name)) for name in FLOWS},
    }
    stored: type[StandIn] = type("StandIn", (StandIn,), members)
    stored.kind = kind  # only now, so that it is not taken for a problem that was named
    return stored


def tupled(value: Any) -> Any:
    """JSON's lists as tuples, at any depth."""
    if isinstance(value, dict):
        return {name: tupled(part) for name, part in value.items()}
    return tuple(map(tupled, value)) if isinstance(value, list) else value
