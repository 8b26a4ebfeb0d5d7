"""One run of a survey: its scene, and the name of its folder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene
from bbh.scenes.schema import Scene
from bbh.store.names import safe_name

MAX_FOLDER_BYTES = 200


@dataclass(frozen=True)
class Case:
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
    if not scene.user_keys & {"output.frames_per_orbit", "output.frame_orbits"}:
        scene = scene.replaced({"output.frames_per_orbit": 0})
    return Case(_folder_name("_".join([scene.name, *labels])), scene)


def _label(key: str, value: object) -> str:
    values = value if isinstance(value, tuple) else (value,)
    shown = "+".join(f"{v:.12g}" if isinstance(v, float) else str(v).lower() for v in values)
    return f"{key.rpartition('.')[2]}={shown}"


def _folder_name(text: str) -> str:
    name = safe_name(text, gap="_")
    if len(name.encode()) > MAX_FOLDER_BYTES:
        raise InputError(f"the folder name {name[:60]}… is too long. Vary fewer keys at once.")
    return name
