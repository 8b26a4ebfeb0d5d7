"""Which keys vary among some runs, and which runs differ in one key alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from bbh.figures.plotted_run import PlottedRun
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
    runs: Sequence[PlottedRun]
    held: dict[str, Value]
    """The values that tell this sweep from the others over the same key."""

    def values(self) -> list[Value]:
        if self.key is None:
            return [run.name for run in self.runs]
        return [_settings(run.scene)[self.key] for run in self.runs]


def word(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else toml_value(value)


def find_sweeps(runs: Sequence[PlottedRun]) -> dict[str | None, list[Sweep]]:
    """By key, for runs of one kind of scene. Runs that fit no sweep call for one over them all."""
    settings = [_settings(run.folder.given_scene) for run in runs]
    varied = [key for key in settings[0] if len({each[key] for each in settings}) > 1]
    found: dict[str | None, list[Sweep]] = {}
    for key in varied:
        others = [other for other in varied if other != key]
        groups = defaultdict(list)
        for run, each in zip(runs, settings, strict=True):
            groups[tuple(each[other] for other in others)].append((run, each[key]))
        lines = {held: alike for held, alike in groups.items() if len({x for _, x in alike}) > 1}
        telling = [i for i in range(len(others)) if len({held[i] for held in lines}) > 1]
        if lines:
            found[key] = [
                Sweep(key, [run for run, _ in alike], {others[i]: held[i] for i in telling})
                for held, alike in lines.items()
            ]
    # In a grid of 2 by 20, the figure is over the 20.
    limit = max(min(map(len, found.values()), default=0), MOST_SWEEPS)
    found = {key: sweeps for key, sweeps in found.items() if len(sweeps) <= limit}
    shown = {s.name for sweeps in found.values() for sweep in sweeps for s in sweep.runs}
    if varied and len(shown) < len(runs):
        found[None] = [Sweep(None, runs, {})]
    return found


def _settings(scene: Scene) -> dict[str, Value]:
    """Isothermal gas counts as γ = 1, so that the equation of state is one axis."""
    values = {k: v for k, v in scene.values().items() if not k.startswith(_NOT_OF_THE_PROBLEM)}
    if values.pop("gas.eos") == "isothermal":
        values["gas.gamma"] = ISOTHERMAL_GAMMA
    return values
