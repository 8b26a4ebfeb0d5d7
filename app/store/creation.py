"""Making a run's folder, from the undisturbed gas or from another run's last state."""

import itertools
import math
import os
import shutil
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.checks import check_paths, check_run, is_built_in
from bbh.scenes.cost import memory
from bbh.scenes.endings import REASONS
from bbh.scenes.errors import InputError
from bbh.scenes.loading import flow_keys, resumed_scene
from bbh.scenes.problem import PROBLEMS
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Setup
from bbh.scenes.timetable import orbit_time, warm_started
from bbh.store.checkpoints import newest_checkpoint, write_checkpoint
from bbh.store.conserved import instant_of
from bbh.store.contents import Instant
from bbh.store.control import locked, writing
from bbh.store.description import Description, read_description, write_description
from bbh.store.files import PARTIAL_SUFFIX, Provenance
from bbh.store.folder import RunFolder
from bbh.store.layout import DEFAULT_PARENT, LOCK_FILE, START_FILE, STATUS_FILE, is_run, safe_name
from bbh.store.locks import CLAIM_SUFFIX
from bbh.store.machine import memory_limit
from bbh.store.revision import write_scene_file
from bbh.store.series import columns_of, piece_path, pieces_for
from bbh.store.snapshots import write_snapshot
from bbh.store.status import Status, write_status
from bbh.store.stored_problem import FLOWS_FILE, ProblemRecord, problem_json, write_flows

FRAMES_PER_ORBIT = 96
"""For filming a run that kept none."""


def create_run(
    scene: Scene,
    out: Path | None,
    backend: str = "auto",
    precision: str = "f32",
    start_from: Path | None = None,
) -> RunFolder:
    """A queued run in `out`, or in a fresh folder. It never overwrites anything."""
    check_run(scene)
    provenance = Provenance(version("bbh"), backend, precision)
    start, offset = None, 0.0
    if start_from is not None:
        source = read_description(start_from)
        start = _last_instant(start_from, source, scene)
        scene, offset = warm_started(scene), source.orbit_offset + start.time
        origin = os.fsencode(start_from.resolve()).decode(errors="replace")
        provenance = replace(provenance, started_from=origin)
    scene = replace(scene, user_keys=frozenset(scene.keys))
    setup, columns = build_setup(scene), columns_of(scene.problem)
    description = Description(
        scene, resolve(scene), setup.mesh, provenance, backend, offset, columns=columns
    )
    require_memory(setup, precision)
    if not is_built_in(scene):
        if not (start and start.bodies):
            check_paths(description.setup, 0, scene.time.end)
        description = replace(description, record=_record(scene, setup))

    folder = out or _reserve_fresh_folder(scene.name)
    with writing(folder):
        require_vacant(folder)
        folder.mkdir(parents=True, exist_ok=True)
    with locked(folder), writing(folder):
        require_vacant(folder)
        write_status(folder, Status("queued", scene.name, end=scene.time.end))
        (folder / START_FILE).unlink(missing_ok=True)
        if start:
            first = replace(start, time=0.0)
            write_snapshot(
                folder / START_FILE, first, "start", description.setup, source.provenance
            )
        if description.record:
            write_flows(folder, setup, provenance)
        write_description(folder, description)  # from here on the folder is a run
        write_scene_file(folder, scene)
    return RunFolder(folder)


def require_memory(setup: Setup, precision: str) -> None:
    """Refuses a run that cannot fit, before anything is allocated or written."""
    if (needed := memory(setup, precision)) > (limit := memory_limit()):
        raise InputError(
            f"This run needs about {needed / 1e9:.1f} GB of memory for its {setup.mesh.cells:,} "
            f"cells, and this machine allows {limit / 1e9:.1f} GB. Lower the quality or "
            "mesh.cells_per_a; `bbh show` gives the size first."
        )


def _record(scene: Scene, setup: Setup) -> ProblemRecord:
    record = ProblemRecord(problem_json(scene.problem), scene.values(), setup.mesh, Path())
    if build_setup(replace(scene, problem_type=record)) != setup:
        raise InputError(
            f"A run cannot store the problem {scene.kind!r}, which overrides a name that bbh uses "
            "itself, such as gas, sources or bodies. Give that method another name."
        )
    if isinstance(scene.problem_type, type):  # a later class may have taken the same kind
        PROBLEMS[scene.kind] = type(scene.problem)
    return record


def branch_for_frames(folder: Path, orbits: float, out: Path) -> None:
    """A run that shares the series and checkpoint of `folder`, and is to film the next `orbits`."""
    if not (0 < orbits < math.inf):
        raise InputError(f"Cannot record {orbits:g} orbits. Give a number above 0.")
    source = read_description(folder)
    checkpoint, _ = newest_checkpoint(folder)
    if checkpoint is None:
        raise InputError(f"{folder} has no checkpoint to go on from yet. Let it run first.")
    if source.ending:
        raise InputError(f"{folder} cannot go on, because {REASONS[source.ending]}.")
    scene = source.given_scene
    changes: dict[str, object] = {
        "time.end": checkpoint.state.time + orbits * orbit_time(scene),
        "time.average_from": min(source.timetable.average_from, checkpoint.state.time),
        "output.frame_orbits": orbits,
        "output.frames_per_orbit": scene.output.frames_per_orbit or FRAMES_PER_ORBIT,
        **{name: 0.0 for name in ("time.until_error", "output.map_orbits") if name in scene.keys},
    }
    description = replace(
        source,
        given_scene=resumed_scene(scene, changes),
        scene=source.scene.replaced(changes),
        settled_at=None,
    )
    if description.record:
        check_paths(description.setup, checkpoint.state.time, description.scene.time.end)
    with writing(out):
        require_vacant(out)
        out.mkdir(parents=True, exist_ok=True)
    with locked(out), writing(out):
        for name in ("series", "checkpoints"):
            (out / name).mkdir()
        for index in range(pieces_for(checkpoint.rows)):
            shutil.copyfile(piece_path(folder, index), piece_path(out, index))
        if description.record:
            shutil.copyfile(folder / FLOWS_FILE, out / FLOWS_FILE)
        write_checkpoint(out, checkpoint, description.provenance)
        write_description(out, description)


def require_vacant(folder: Path) -> None:
    """A folder may hold logs, and what an earlier attempt left before it became a run."""
    if is_run(folder):
        raise InputError(
            f"{folder} already holds a run. Go on with `bbh resume`, or choose another folder."
        )
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Choose a new or empty folder.")
    names = {path.name for path in folder.iterdir()}
    leftovers = {LOCK_FILE, STATUS_FILE, START_FILE, FLOWS_FILE} if LOCK_FILE in names else set()
    if any(not name.endswith((".log", PARTIAL_SUFFIX, CLAIM_SUFFIX)) for name in names - leftovers):
        raise InputError(f"{folder} is not empty. Choose a new or empty folder.")


def fresh_folder(scene_name: str, parent: Path = DEFAULT_PARENT) -> Path:
    """A path that is free now, named after the scene."""
    stem = safe_name(scene_name)[:60]
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(parent / name for name in names if not os.path.lexists(parent / name))


def _reserve_fresh_folder(scene_name: str) -> Path:
    with writing(DEFAULT_PARENT):
        DEFAULT_PARENT.mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):  # another command took it first
                (folder := fresh_folder(scene_name)).mkdir()
                return folder


def _last_instant(folder: Path, source: Description, scene: Scene) -> Instant:
    for name in flow_keys(scene):
        theirs, ours = source.scene.value(name), scene.value(name)
        if theirs != ours:
            raise InputError(
                f"Cannot start from {folder}: its {name} is {theirs}, not {ours}. "
                "The source must have the same orbit and disc."
            )
    if source.scene.dimensions != scene.dimensions:
        raise InputError(
            f"Cannot start from {folder}: its gas is {source.scene.dimensions}D, and this scene's "
            f"{scene.dimensions}D. Give both the same mesh.dimensions."
        )
    checkpoint, _ = newest_checkpoint(folder)
    if checkpoint is None:
        raise InputError(f"Cannot start from {folder}: it has no checkpoint yet. Let it run first.")
    if source.setup.live and (not scene.is_live or scene.value("binary.release")):
        raise InputError(
            f"Cannot start from {folder}: its bodies are live, and have left their prescribed "
            "motion. Set binary.live = true and binary.release = 0."
        )
    return instant_of(source.setup, checkpoint.state)
