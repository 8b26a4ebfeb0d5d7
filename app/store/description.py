"""What a run is: the values and the mesh that it uses, kept in `run.h5`."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.checks import check_flows
from bbh.scenes.errors import InputError
from bbh.scenes.mesh import MeshPlan
from bbh.scenes.problem import ProblemType
from bbh.scenes.problems import BUILT_IN, known_problems
from bbh.scenes.schema import Scene
from bbh.scenes.settings import HEIGHT_KEYS, LIVE_KEYS
from bbh.scenes.setup import Kinematics, Motion, Setup
from bbh.scenes.timetable import Timetable, timetable
from bbh.store.contents import COLUMN_AXES, FORMAT_1_COLUMNS, Floats
from bbh.store.files import Provenance, get_json, new_hdf5, put_json, read_hdf5
from bbh.store.layout import RUN_FILE, require_run
from bbh.store.series import row_type
from bbh.store.stored_problem import ProblemRecord

FORMAT_1_SCHEME = {"numerics.integrator": "vl2", "mesh.reach": 0.0}
"""What a run used that is older than these keys."""


@dataclass(frozen=True)
class AdvancedMotion:
    """A motion that was `offset` old when the run's clock started."""

    motion: Motion
    offset: float

    @property
    def top_speed(self) -> float:
        return self.motion.top_speed

    def at(self, times: Floats) -> Kinematics:
        return self.motion.at(times + self.offset)


@dataclass(frozen=True)
class Description:
    given_scene: Scene
    """With "auto" kept, as in scene.toml."""
    scene: Scene
    """With the values that are used."""
    mesh: MeshPlan
    provenance: Provenance
    backend_choice: str
    """As the user gave it, so that "auto" chooses afresh on another machine."""
    orbit_offset: float = 0.0
    """The orbit's age at t = 0, for a run that starts from another."""
    settled_at: float | None = None
    """When `time.until_error` was met. The run ends an orbit later."""
    extended_at: float | None = None
    """When `time.end` was last raised. Frames up to then give way to the new last orbits'."""
    history: tuple[dict[str, Any], ...] = ()
    """Each provenance that the run has had, and the `time` from which it held."""
    columns: tuple[str, ...] = tuple(COLUMN_AXES)
    """Of the series. A run keeps those that it began with."""
    record: ProblemRecord | None = None
    """Of a user's own problem, so that the run goes on as it began whatever becomes of the code."""
    ended_at: float | None = None
    ending: str = ""
    """When and why live bodies ended the run early: a name in `endings.REASONS`."""

    @cached_property
    def setup(self) -> Setup:
        problem = self.record or self.scene.problem_type
        setup = build_setup(replace(self.scene, problem_type=problem), self.mesh)
        if not self.orbit_offset:
            return setup
        return replace(setup, motion=AdvancedMotion(setup.motion, self.orbit_offset))

    @cached_property
    def row_type(self) -> np.dtype[np.void]:
        return row_type(self.setup.bodies, self.columns)

    @cached_property
    def timetable(self) -> Timetable:
        """On the run's clock, which starts at zero."""
        times = self._timetable_of(self.scene)
        if self.ended_at is not None:
            ended = self.scene.replaced({"time.end": self.ended_at})
            times = replace(self._timetable_of(ended), notes=times.notes)
        elif self.settled_at is not None and times.period:
            end = min(times.end, self.settled_at + times.period)
            shorter = {"time.end": end, "time.average_from": times.average_from}
            times = replace(self._timetable_of(self.scene.replaced(shorter)), notes=times.notes)
        if self.scene.value("time.until_error") and times.maps_from is not None:
            # The last orbits are not known in advance, so the maps take the whole averaging window.
            times = replace(times, maps_from=times.average_from)
        return times

    def _timetable_of(self, scene: Scene) -> Timetable:
        offset, end = self.orbit_offset, scene.time.end
        times = timetable(scene, offset)

        def own(time: float) -> float:
            return end if time == times.end else min(time - offset, end)

        return replace(
            times,
            start=0.0,
            end=end,
            average_from=own(times.average_from),
            snapshots=tuple((own(time), label) for time, label in times.snapshots),
            frames=tuple(map(own, times.frames)),
            maps_from=None if times.maps_from is None else own(times.maps_from),
        )

    def run_by(self, provenance: Provenance, time: float) -> "Description":
        earlier = tuple(entry for entry in self.history if entry["time"] < time)
        entry = {**asdict(provenance), "time": time}
        is_new = not earlier or {**earlier[-1], "time": time} != entry
        history = (*earlier, entry) if is_new else earlier
        return replace(self, provenance=provenance, history=history)


def write_description(folder: Path, description: Description) -> None:
    with new_hdf5(folder / RUN_FILE, description.provenance) as file:
        put_json(file, "given_scene", description.given_scene.values())
        put_json(file, "scene", description.scene.values())
        put_json(file, "physical", description.given_scene.physical_values())
        put_json(file, "mesh", asdict(description.mesh))
        put_json(file, "history", description.history)
        put_json(file, "columns", description.columns)
        if description.record:
            put_json(file, "problem", description.record.json)
        for name in (
            "backend_choice",
            "orbit_offset",
            "settled_at",
            "extended_at",
            "ended_at",
            "ending",
        ):
            if (value := getattr(description, name)) is not None:
                file.attrs[name] = value


def read_description(folder: Path) -> Description:
    require_run(folder)

    def time_of(file: h5py.File, name: str) -> float | None:
        return float(file.attrs[name]) if name in file.attrs else None

    def get_description(file: h5py.File) -> Description:
        physical = get_json(file, "physical", {})
        used, mesh = get_json(file, "scene"), MeshPlan.from_dict(get_json(file, "mesh"))
        own = get_json(file, "problem", {})
        record = ProblemRecord(own, used, mesh, folder) if own else None
        problem = _own_problem(record) if record else _built_in_problem(used, folder)
        return Description(
            given_scene=_scene(problem, get_json(file, "given_scene") | physical),
            scene=_scene(problem, FORMAT_1_SCHEME | used | physical),
            mesh=mesh,
            record=record,
            provenance=Provenance.of(file),
            backend_choice=str(file.attrs["backend_choice"]),
            orbit_offset=float(file.attrs["orbit_offset"]),
            history=get_json(file, "history"),
            columns=get_json(file, "columns", tuple(FORMAT_1_COLUMNS)),
            settled_at=time_of(file, "settled_at"),
            extended_at=time_of(file, "extended_at"),
            ended_at=time_of(file, "ended_at"),
            ending=str(file.attrs.get("ending", "")),
        )

    return read_hdf5(folder / RUN_FILE, get_description)


def named_code(record: ProblemRecord) -> ProblemType | None:
    """The user's class, if they have named its file or imported it, and it has the run's keys."""
    named = known_problems().get(record.kind)
    with suppress(Exception):
        younger = {key.name for key in (*LIVE_KEYS, *HEIGHT_KEYS)}
        if named and named.schema().keys() - younger == record.schema().keys() - younger:
            return named
    return None


def _own_problem(record: ProblemRecord) -> ProblemType:
    """The code serves for reading a run only while it works, and measures the run's columns."""
    with suppress(Exception), np.errstate(all="ignore"):
        if code := named_code(record):
            scene = _scene(code, dict(record.values))
            check_flows(scene.problem, build_setup(scene))
            if {*scene.problem.measured} == {*record.json["measured"]}:
                return code
    return record


def _built_in_problem(values: dict[str, Any], folder: Path) -> ProblemType:
    ours = BUILT_IN.get(values["kind"])
    if not ours or (unknown := values.keys() - ours.schema().keys()):
        what = f"key {min(unknown)!r}" if ours else f"kind {values['kind']!r}"
        raise InputError(
            f"{folder / RUN_FILE} uses the {what}, which this bbh does not know. "
            "Upgrade bbh to open it."
        )
    return ours


def _scene(problem: ProblemType, values: dict[str, Any]) -> Scene:
    """Keys that are younger than the run take their defaults."""
    return Scene(problem, values, frozenset(values))
