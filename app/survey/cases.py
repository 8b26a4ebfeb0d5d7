"""The cases of a survey: each one's scene and name, and its run folder, made or extended."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from bbh.analysis.summary import plain_value
from bbh.scenes.build import build_setup, resolve
from bbh.scenes.cost import work
from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.physical import is_idle
from bbh.scenes.schema import Scene
from bbh.store.creation import create_run, require_vacant
from bbh.store.folder import RunFolder
from bbh.store.layout import is_run, safe_name
from bbh.store.revision import revise_run
from bbh.store.status import read_status
from bbh.survey.queue import RunOptions

MAX_FOLDER_BYTES = 200


class Case(NamedTuple):
    name: str
    scene: Scene


def make_case(
    fixed: Mapping[str, object], own: Mapping[str, object], named_by: Iterable[str]
) -> Case:
    """The case with the survey's `fixed` settings and its `own`; the keys `named_by` name it.

    Besides scene keys, the settings hold `scene` and may hold `quality`.
    """
    overrides = {**fixed, **own}
    source, quality = str(overrides.pop("scene")), overrides.pop("quality", None)
    labels = [_label(key, own[key]) for key in named_by if key not in ("scene", "name")]
    try:
        scene = load_scene(source, overrides, None if quality is None else str(quality))
    except InputError as error:
        raise InputError(f"in the case {' '.join([source, *labels])}: {error}") from None
    name = safe_name("_".join([scene.name, *labels]), gap="_")
    if len(name.encode()) > MAX_FOLDER_BYTES:
        raise InputError(f"the folder name {name[:60]}… is too long. Vary fewer keys at once.")
    return Case(name, without_frames(scene))


def without_frames(scene: Scene) -> Scene:
    """Many runs keep no frames for movies, unless the user asks for them."""
    if scene.user_keys & {"output.frames_per_orbit", "output.frame_orbits"}:
        return scene
    return scene.replaced({"output.frames_per_orbit": 0})


def _label(key: str, value: object) -> str:
    values = value if isinstance(value, tuple) else (value,)
    shown = "+".join(f"{v:.12g}" if isinstance(v, float) else str(v).lower() for v in values)
    return f"{key.rpartition('.')[2]}={shown}"


def work_left(cases: Sequence[Case], out: Path) -> dict[Case, float]:
    """The unfinished cases and their cell-steps to go, longest first. Writes nothing."""
    left = {}
    for case in cases:
        folder, done = out / case.name, 0.0
        if is_run(folder):
            status = read_status(folder)
            if not _new_times(case, folder) and status.state == "finished":
                continue
            done = status.time
        else:
            require_vacant(folder)
        left[case] = work(build_setup(case.scene), max(case.scene.time.end - done, 0))
    return dict(sorted(left.items(), key=lambda item: -item[1]))


def prepare(cases: Iterable[Case], out: Path, options: RunOptions) -> list[Path]:
    """Make or extend the cases' folders; return those that no solver is at work on."""
    idle = []
    for case in cases:
        folder = out / case.name
        if not is_run(folder):
            create_run(case.scene, folder, *options.for_new_run)
        elif read_status(folder).is_live:
            continue
        elif changes := _new_times(case, folder):
            revise_run(folder, changes)
        idle.append(folder)
    return idle


def kept_settings(folder: Path, scene: Scene, options: RunOptions) -> Iterator[str]:
    """A warning for each setting that comes too late for a run that exists already."""
    run = RunFolder(folder)
    keys = sorted(key for key in scene.user_keys if key.startswith(("output.", "physical.")))
    settings = {key: (scene.value(key), run.given_scene.value(key)) for key in keys}
    if options.precision and run.status().state == "finished":
        settings["--precision"] = options.precision, run.provenance.precision
    for name, (given, kept) in settings.items():
        if given != kept:
            yield (
                f"{name} = {plain_value(given)} has no effect on a run that exists already. "
                "Move the run away, or choose another --out."
            )


def _new_times(case: Case, folder: Path) -> dict[str, object]:
    """The time.* keys in which the case differs from the run in its place; no physics may.

    A run keeps what "auto" and the defaults meant when it began.
    """
    run = RunFolder(folder)
    stored, wanted = run.scene.values(), resolve(case.scene).values()
    changes = {
        key: value
        for key, value in wanted.items()
        if stored.get(key) != value
        and key.partition(".")[0] not in ("name", "output", "physical")
        and not is_idle(case.scene, key)
        and case.scene.value(key) != run.given_scene.value(key)
    }
    status = run.status()
    for key, value in changes.items():
        overrun = key == "time.end" and status.time > case.scene.time.end
        if overrun or status.is_live or not case.scene.keys[key].resumable:
            raise InputError(
                f"{folder} holds a run with {key} = {stored.get(key)}, and the survey asks for "
                f"{value}. Move that run away, or choose another --out."
            )
    return {key: case.scene.value(key) for key in changes}
