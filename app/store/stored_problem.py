"""A user's own problem, kept in its run as numbers, so that the run opens without the code."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py

from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key
from bbh.scenes.mesh import GHOSTS, MeshPlan
from bbh.scenes.orbit import KeplerOrbit
from bbh.scenes.problem import BODY_QUANTITIES, Problem
from bbh.scenes.settings import SHARED_SECTIONS, Settings
from bbh.scenes.setup import (
    Boundaries,
    Fields,
    Floats,
    Frame,
    Motion,
    Setup,
    SteadyMotion,
    Zoom,
)
from bbh.scenes.units import Quantity, Units
from bbh.scenes.values import printable
from bbh.store.conserved import interpolated_flow
from bbh.store.contents import PatchData
from bbh.store.files import DamagedFile, Provenance, new_hdf5, read_hdf5

FLOWS_FILE = "flows.h5"
MOTIONS: dict[str, Any] = {motion.__name__: motion for motion in (KeplerOrbit, SteadyMotion)}


def problem_json(problem: Problem) -> dict[str, Any]:
    """All that the problem's code says of its scene, but for the mesh and the flows."""
    motion: Any = problem.motion()
    # The results of `curves` need the code.
    plain = {*problem.measured, *BODY_QUANTITIES}
    return {
        "keys": [asdict(key) for key in problem.scene.keys.values()],
        "finest_cells": problem.finest_cells,
        "units": problem.units,
        "is_normalised": problem.is_normalised,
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


def sampled_flows(setup: Setup) -> dict[str, list[PatchData]]:
    """The starting and the far flow on each patch, the latter with its ghost cells."""
    flows: dict[str, list[PatchData]] = {"initial": [], "far": []}
    for (name, patches), ghosts in zip(flows.items(), (0, GHOSTS), strict=True):
        for index, centres in enumerate(setup.centres_at_start(ghosts)):
            (x, y), fields = centres[:2], setup.relative_fields(getattr(setup, name), *centres)
            spacing = x.flat[1] - x.flat[0]
            origin = x.flat[0] - spacing / 2, y.flat[0] - spacing / 2
            if len(centres) == 3:
                fields = fields[:, ghosts:]
                fields[::4] *= setup.atmosphere.of_cells(spacing, fields.shape[1])
            patches.append(PatchData(index, None, (0, 0), origin, spacing, fields))
    return flows


def write_flows(folder: Path, setup: Setup, provenance: Provenance) -> None:
    with new_hdf5(folder / FLOWS_FILE, provenance) as file:
        for name, patches in sampled_flows(setup).items():
            for index, patch in enumerate(patches):
                file[f"{name}/{index}"] = patch.fields
                file[f"{name}/{index}"].attrs["place"] = *patch.origin, patch.spacing


def _read_flows(file: h5py.File) -> dict[str, list[PatchData]]:
    return {
        name: [
            PatchData(int(order), None, (0, 0), (left, bottom), spacing, array[()])
            for order, array in sorted(group.items(), key=lambda item: int(item[0]))
            for left, bottom, spacing in [array.attrs["place"]]
        ]
        for name, group in file.items()
    }


@dataclass(frozen=True)
class ProblemRecord:
    """The `problem_json` of a run. It takes the place of the problem's class in a scene."""

    json: Mapping[str, Any]
    values: Mapping[str, Any]
    """Of the keys, when the run was made."""
    mesh: MeshPlan
    folder: Path

    @property
    def kind(self) -> str:
        return str(self.values["kind"])

    @property
    def finest_cells(self) -> float:
        return float(self.json["finest_cells"])

    @cached_property
    def _keys(self) -> Mapping[str, Key]:
        return {key["name"]: Key(**key) for key in self.json["keys"]}

    def schema(self) -> Mapping[str, Key]:
        return self._keys

    @cached_property
    def flows(self) -> dict[str, list[PatchData]]:
        if not (path := self.folder / FLOWS_FILE).exists():
            raise DamagedFile(f"{path} is missing; restore it from a copy.")
        return read_hdf5(path, _read_flows)

    def __call__(self, scene: Settings) -> "StoredProblem":
        return StoredProblem(scene, self)


class StoredProblem(Problem):
    """Answers as the problem did when the run was made."""

    def __init__(self, scene: Settings, record: ProblemRecord) -> None:
        super().__init__(scene)
        self.record, self._json = record, record.json
        labels = record.json["quantities"].items()
        vars(self).update(  # what a subclass gives as class variables
            kind=record.kind,
            finest_cells=record.finest_cells,
            units=Units(*map(printable, record.json["units"])),
            quantities={name: Quantity(printable(q[0]), printable(q[1])) for name, q in labels},
            measured=record.json["measured"],
            # A run of format 2 keeps the absolute floors and step limit that it began with.
            is_normalised=record.json.get("is_normalised", True),
        )

    def require_code(self) -> None:
        shared = {"", *SHARED_SECTIONS} - {"mesh"}
        fixed = (name for name, key in self.scene.keys.items() if key.section not in shared)
        is_changed = any(self.scene.value(n) not in (self.record.values[n], "auto") for n in fixed)
        if is_changed or self._json["has_own_measures"]:
            raise InputError(f"This needs the code of the problem {self.kind!r}. Import its file.")

    def mesh(self) -> MeshPlan:
        return self.record.mesh

    def sound_speed(self) -> float:
        return float(self._json["sound_speed"])

    def frame(self) -> Frame:
        return Frame(**self._json["frame"])

    def boundaries(self) -> Boundaries:
        sides = self._json["boundaries"].items()
        return Boundaries(**{name: x for name, x in sides if x != getattr(Boundaries, name)})

    def masses(self) -> Sequence[float]:
        return tuple(self._json["masses"])

    def motion(self) -> Motion:
        name, numbers = self._json["motion"]
        return MOTIONS[name](**numbers)

    def zooms(self) -> Mapping[str, Zoom]:
        return {printable(name): Zoom(*zoom) for name, zoom in self._json["zooms"].items()}

    def _flow(self, name: str, x: Floats, y: Floats, z: Floats | None) -> Fields:
        setup = Setup(self.mesh(), self.gas(), self.frame())
        flow = interpolated_flow(self.record.flows[name], setup.wind, setup)
        return flow(x, y) if z is None else flow(x, y, z)

    def initial(self, x: Floats, y: Floats, z: Floats | None = None) -> Fields:
        return self._flow("initial", x, y, z)

    def far(self, x: Floats, y: Floats, z: Floats | None = None) -> Fields:
        return self._flow("far", x, y, z)
