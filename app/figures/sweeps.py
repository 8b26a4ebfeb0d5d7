"""Which keys vary among some runs, and which runs differ in one key alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from bbh.figures.subject import Subject
from bbh.scenes.keys import Value
from bbh.scenes.schema import Scene
from bbh.scenes.values import toml_value

ISOTHERMAL_GAMMA = 1.0
MOST_SWEEPS = 8
_NOT_OF_THE_PROBLEM = ("name", "time.", "output.")


@dataclass(frozen=True)
class Sweep:
    """Runs that differ only in `key`; with no key, runs that have nothing of the kind in common."""

    key: str | None
    subjects: Sequence[Subject]
    held: dict[str, Value]
    """The values that tell this sweep from the others over the same key."""

    def values(self) -> list[Value]:
        if self.key is None:
            return [subject.name for subject in self.subjects]
        return [_settings(subject.scene)[self.key] for subject in self.subjects]


def word(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else toml_value(value)


def find_sweeps(subjects: Sequence[Subject]) -> dict[str | None, list[Sweep]]:
    """By key, for runs of one kind of scene. Runs that fit no sweep call for one over them all."""
    settings = [_settings(subject.run.given_scene) for subject in subjects]
    varied = [key for key in settings[0] if len({each[key] for each in settings}) > 1]
    found: dict[str | None, list[Sweep]] = {}
    for key in varied:
        others = [other for other in varied if other != key]
        groups = defaultdict(list)
        for subject, each in zip(subjects, settings, strict=True):
            groups[tuple(each[other] for other in others)].append((subject, each[key]))
        lines = {held: runs for held, runs in groups.items() if len({x for _, x in runs}) > 1}
        telling = [i for i in range(len(others)) if len({held[i] for held in lines}) > 1]
        if lines:
            found[key] = [
                Sweep(key, [subject for subject, _ in runs], {others[i]: held[i] for i in telling})
                for held, runs in lines.items()
            ]
    # In a grid of 2 by 20, the figure is over the 20.
    limit = max(min(map(len, found.values()), default=0), MOST_SWEEPS)
    found = {key: sweeps for key, sweeps in found.items() if len(sweeps) <= limit}
    shown = {s.name for sweeps in found.values() for sweep in sweeps for s in sweep.subjects}
    if varied and len(shown) < len(subjects):
        found[None] = [Sweep(None, subjects, {})]
    return found


def _settings(scene: Scene) -> dict[str, Value]:
    """Isothermal gas counts as γ = 1, so that the equation of state is one axis."""
    values = {k: v for k, v in scene.values().items() if not k.startswith(_NOT_OF_THE_PROBLEM)}
    if values.pop("gas.eos") == "isothermal":
        values["gas.gamma"] = ISOTHERMAL_GAMMA
    return values
