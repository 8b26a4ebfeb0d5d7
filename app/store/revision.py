"""Changing a run's times and outputs before a resume, by overrides or by editing scene.toml."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bbh.scenes.checks import check_paths
from bbh.scenes.errors import InputError
from bbh.scenes.loading import check_resumable, load_scene, resumed_scene
from bbh.scenes.schema import Scene
from bbh.scenes.writing import scene_toml
from bbh.store.checkpoints import checkpoint_to_resume
from bbh.store.control import locked, writing
from bbh.store.description import Description, read_description, write_description
from bbh.store.files import write_whole
from bbh.store.layout import SCENE_FILE, require_run
from bbh.store.status import read_status, write_status


def write_scene_file(folder: Path, scene: Scene) -> None:
    write_whole(folder / SCENE_FILE, scene_toml(scene).encode())


def revise_run(folder: Path, overrides: Mapping[str, object]) -> None:
    """Check and store a resume's changes now, for a run that will start later."""
    require_run(folder)
    with locked(folder), writing(folder):
        description = read_description(folder)
        checkpoint, _ = checkpoint_to_resume(folder)
        revise(folder, description, overrides, checkpoint.state.time if checkpoint else 0.0)


def revise(
    folder: Path, description: Description, overrides: Mapping[str, object], now: float
) -> Description:
    """Under the lock, for a run whose checkpoint is at `now`. A refusal writes nothing."""
    on_file = _scene_on_file(folder, description.given_scene)
    scene = resumed_scene(on_file, overrides) if overrides else on_file
    if scene.time.end < now:
        raise InputError(
            f"time.end = {scene.time.end:g} is before t = {now:g}, which {folder} has reached. "
            "Give a later time, or analyse a part with `bbh analyze --to`."
        )
    if description.record and scene.time.end > now:
        check_paths(description.setup, now, scene.time.end)
    # scene.toml goes first: after a kill in between, the next resume takes the change from it.
    if _stored_values(scene) != _stored_values(on_file) or not (folder / SCENE_FILE).exists():
        write_scene_file(folder, scene)
    if _stored_values(scene) == _stored_values(description.given_scene):
        return description
    revised = _with_scene(description, scene, now)
    status, end = read_status(folder), revised.timetable.end
    state = "stopped" if status.state == "finished" and end > now else status.state
    write_status(folder, replace(status, state=state, end=end))
    write_description(folder, revised)
    return revised


def _scene_on_file(folder: Path, stored: Scene) -> Scene:
    path = folder / SCENE_FILE
    if not path.exists():
        return stored
    try:
        edited = load_scene(path.absolute(), stored=stored.problem_type)
        check_resumable(stored, edited)
    except InputError as error:
        raise InputError(
            f"{path} has been changed. {error} Deleting the file restores the run's own values."
        ) from None
    return stored.replaced(_resumable_values(edited))


def _resumable_values(scene: Scene) -> dict[str, object]:
    """Physical terms may be added too, as long as they leave the disc as it is."""
    resumable = {name: scene.value(name) for name, key in scene.keys.items() if key.resumable}
    return {**resumable, **scene.physical_values()}


def _stored_values(scene: Scene) -> tuple[Scene, object]:
    return scene, scene.physical_values()


def _with_scene(description: Description, scene: Scene, now: float) -> Description:
    used = description.scene.replaced(_resumable_values(scene))
    revised = replace(description, given_scene=scene, scene=used)
    if scene.time != description.scene.time:
        revised = replace(revised, settled_at=None)
    if scene.value("encounter.stop_early") != description.scene.value("encounter.stop_early"):
        revised = replace(revised, ended_at=None, ending="")
    if revised.timetable.end > description.timetable.end:
        revised = replace(revised, extended_at=now)
    return revised
