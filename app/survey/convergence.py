"""The runs of `bbh converge`: which comes next, judged from those that its folder already holds.

Nothing else is remembered, so after a kill the same command finds the same next step.
"""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, get_args

from bbh.analysis.convergence import Answer, FinishedRun, Role
from bbh.analysis.extrapolation import FITTED_MESHES, MIN_MESHES
from bbh.analysis.secular import secular_of
from bbh.analysis.summary import plain_value
from bbh.scenes.errors import InputError
from bbh.scenes.loading import with_overrides
from bbh.scenes.schema import QUALITIES, Scene
from bbh.scenes.sinks import sink_radii
from bbh.scenes.timetable import orbit_time, timetable
from bbh.store.control import writing
from bbh.store.creation import create_run
from bbh.store.files import write_whole
from bbh.store.folder import RunFolder
from bbh.store.layout import is_run
from bbh.store.revision import revise_run
from bbh.store.status import read_status
from bbh.survey.cases import kept_settings, without_frames
from bbh.survey.queue import RunOptions

ANSWER_FILE, FIGURE_FILE = "converge.json", "ladder.png"
TOLERANCE = 0.05

REFINEMENT = math.sqrt(2)
"""From one mesh to the next, which then costs under three times as much, or four in 3D."""
FIRST_RESOLUTION = {2: QUALITIES["preview"], 3: QUALITIES["preview"] / REFINEMENT}
"""By the number of dimensions."""
MAX_MESHES, MAX_WIDER_BOXES = 7, 2
FINE_SHARE = 0.5
"""Of the usual wait and window, for the meshes after the first three. They take most of the time,
start close to their final state, and have far less noise than the extrapolation has error."""
MAX_EXTENSION = 8
"""A run's window may be doubled until it is this many times the usual one."""
MESH_SHARE, BOX_SHARE = 0.6, 0.3
"""Of the tolerance. A smaller part of the error is left alone. The box's runs are far cheaper."""


class Plan(NamedTuple):
    role: Role
    size: float
    scene: Scene
    folder: Path
    source: Path | None
    """The run whose last state it starts from."""
    longest_window: float


class ConvergenceSeries:
    def __init__(self, scene: Scene, folder: Path, tolerance: float = TOLERANCE) -> None:
        """Refuses what cannot work, and writes nothing."""
        self.scene, self.folder, self.tolerance = scene, folder, tolerance
        if not 0 < tolerance < math.inf:
            raise InputError(f"The tolerance must be above 0, not {tolerance:g}. Try {TOLERANCE}.")
        if is_run(folder) or (folder.exists() and not folder.is_dir()):
            raise InputError(f"{folder} is a run or a file. Give a folder of its own.")
        stored = self._stored_scene()
        for key, value in json.loads(json.dumps(scene.values())).items():
            if key != "name" and stored.get(key, value) != value:
                raise InputError(
                    f"{folder} holds a convergence series with {key} = {stored[key]}, not {value}. "
                    "Give the same scene, or choose another --out."
                )
        if not (own := scene.problem.convergence_plan()):
            raise InputError(f"{scene.name} has no ℓ0. Vary mesh.cells_per_a in a survey instead.")
        self._defaults = own
        self.first_scene = next(self._plan("mesh")).scene
        """That of the coarsest mesh, with the series' own box and far flow."""

    @cached_property
    def plans(self) -> dict[Role, list[Plan]]:
        """All the runs that the series may come to, as far as the scene's limits allow."""
        return {role: list(self._plan(role)) for role in get_args(Role)}

    def answer(self) -> Answer | None:
        """None until the first run has finished."""
        runs = [run for plans in self.plans.values() for run in _finished(plans)]
        return Answer(runs, self.tolerance) if runs else None

    def runs(self) -> list[Path]:
        return [p.folder for plans in self.plans.values() for p in plans if is_run(p.folder)]

    def warnings(self, options: RunOptions) -> Iterator[str]:
        """One for each of the user's settings that the series does not take as it was given."""
        own, first = self._defaults, self.first_scene
        reasons = {
            "mesh.box": f"its first box has a side of {own.box:g}, to make the box's error small",
            "mesh.cells_per_a": f"it refines the mesh, from {first.mesh.cells_per_a:g} cells",
            "sink.eval_radii": "its answer is by the conserved estimator, which needs no rings",
            "time.until_error": "the tolerance decides how long each run goes on",
            "time.end": f"a run averages over {own.window_orbits:g} orbits, and a fine mesh over "
            f"{FINE_SHARE * own.window_orbits:g}, or more if it must",
            "time.average_from": "it must lie before time.end, and a run that starts from a "
            f"coarser one waits {own.warm_orbits:g} orbits at most",
        }
        warm = min(first.time.average_from, own.warm_orbits * orbit_time(first))
        used = first.values() | {"time.average_from": warm}
        # The box does set the series' own, so that is said only as the series begins.
        for key in sorted(self.scene.user_keys - ({"mesh.box"} if self.runs() else set())):
            if (given := plain_value(self.scene.value(key))) != plain_value(used[key]):
                reason = reasons.get(key, f"it takes {plain_value(used[key])}")
                yield f"A convergence series does not keep {key} = {given}: {reason}."
        kept = (text for run in self.runs() for text in kept_settings(run, self.scene, options))
        yield from dict.fromkeys(kept)

    def next_run(self, options: RunOptions) -> Path | None:
        """A run to take to its end, made or extended if need be; None if no more will help."""
        self.record()
        for folder in self.runs():
            if read_status(folder).state != "finished":
                return folder
        for plan in self._wanted():
            if not is_run(plan.folder):
                return create_run(plan.scene, plan.folder, *options.for_new_run, plan.source).path
            if _extend(plan):
                return plan.folder
        return None

    def record(self) -> dict[str, Any]:
        """Writes the answer so far, and returns it."""
        answer, runs = self.answer(), self.runs()
        document = answer.as_json() if answer else {"converged": False}
        stored = document | {"runs": [run.name for run in runs], "scene": self.scene.values()}
        with writing(self.folder):
            write_whole(self.folder / ANSWER_FILE, json.dumps(stored, indent=1).encode())
        return document | {"runs": list(map(str, runs))}

    def _stored_scene(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / ANSWER_FILE).read_bytes())["scene"])
        except FileNotFoundError:
            if any(map(is_run, self.folder.glob("*"))):
                raise InputError(f"{self.folder} holds other runs. Choose another --out.") from None
            return {}
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"Cannot read {self.folder / ANSWER_FILE}. Restore it, or choose another --out."
            ) from None

    def _wanted(self) -> Iterator[Plan]:
        """Runs to make, or else to extend, the most useful first. The cheap ones go early."""
        meshes, boxes, sinks = self.plans.values()
        needed = [meshes[0], *boxes[:1], *meshes[1:MIN_MESHES], *sinks]
        yield from (plan for plan in needed if not is_run(plan.folder))
        if not (answer := self.answer()):
            return
        has_orbits = self.scene.time.end > self._defaults.window_orbits * orbit_time(self.scene)
        by_name = {plan.folder.name: plan for plan in (*meshes, *boxes, *sinks)}
        yield from (by_name[run.name] for run in answer.runs if not run.settled and has_orbits)
        if answer.converged:
            return

        def noisiest(runs: list[FinishedRun]) -> list[Plan]:
            by_noise = sorted(runs, key=lambda run: -run.results["l0"].error)
            return [by_name[run.name] for run in by_noise]

        l0, done = answer.estimates["l0"], answer.of("box")
        if done and l0.box > BOX_SHARE * self.tolerance:
            step = answer.box_step("l0")
            is_real = abs(step.value) > 2 * step.error
            last_two = [answer.runs[0], *done][-2:]
            yield from boxes[len(done) :][:1] if is_real else noisiest(last_two)
        done = answer.of("mesh")
        if (error := math.hypot(l0.statistical, l0.mesh)) > MESH_SHARE * self.tolerance:
            finer, longer = meshes[len(done) :][:1], noisiest(done[-FITTED_MESHES:])
            # A finer mesh shows nothing new while the noise hides the step to the last one.
            is_noisy = max(run.results["l0"].error for run in done[-2:]) > error / 3
            yield from longer + finer if is_noisy else finer + longer

    def _plan(self, role: Role) -> Iterator[Plan]:
        first = FIRST_RESOLUTION[self.scene.dimensions] * self.scene.problem.finest_cells
        cells, box = min(self.scene.mesh.cells_per_a, round(first, 6)), self._defaults.box
        base: dict[str, object] = {"mesh.cells_per_a": cells, "mesh.box": box}
        last = self.folder / f"mesh-{cells:.4g}"
        longest = MAX_EXTENSION * self._window()
        if role == "mesh":
            yield Plan(role, cells, self._variant(base, is_warm=False), last, None, longest)
            sizes = [round(cells * REFINEMENT**k, 6) for k in range(1, MAX_MESHES)]
            variants = [(size, {"mesh.cells_per_a": size}) for size in sizes]
        elif role == "box":
            sizes = [box * 2 ** (k + 1) for k in range(MAX_WIDER_BOXES)]
            variants = [(size, {"mesh.box": size}) for size in sizes]
        else:
            halved = [radius / 2 for radius in sink_radii(self.scene)]
            variants = [(min(halved), {"sink.radius": halved})]
        for before, (size, keys) in enumerate(variants, 1):
            share = FINE_SHARE if role == "mesh" and before >= MIN_MESHES else 1
            try:
                # The gas in a box's new part has the whole transient before it.
                scene = self._variant(base | keys, is_warm=role != "box", share=share)
            except InputError:
                return
            source, last = last, self.folder / f"{role}-{size:.4g}"
            yield Plan(role, size, scene, last, source, longest)

    def _window(self, share: float = 1) -> float:
        given = self.scene.time.end - timetable(self.scene).average_from
        return min(given, share * self._defaults.window_orbits * orbit_time(self.scene))

    def _variant(self, keys: dict[str, object], is_warm: bool, share: float = 1) -> Scene:
        scene = without_frames(self.scene)
        transient, window = timetable(scene).average_from, self._window(share)
        if is_warm:
            transient = min(transient, share * self._defaults.warm_orbits * orbit_time(scene))
        usual = {"output.map_orbits": 0, **self._defaults.keys}
        defaults = {key: value for key, value in usual.items() if key not in scene.user_keys}
        times = {"time.average_from": transient, "time.end": transient + window}
        fixed = {"time.until_error": 0, "sink.eval_radii": "auto"}
        return with_overrides(scene, defaults | times | fixed | keys)


def _extend(plan: Plan) -> bool:
    """Doubles a run's window, which for a run that has not settled also begins later."""
    run, first = RunFolder(plan.folder), plan.scene.time
    start, end = run.timetable.average_from, run.timetable.end
    if end - first.average_from > 0.6 * plan.longest_window:
        return False
    later = start if secular_of(run).settled else (start + end) / 2
    revise_run(run.path, {"time.end": 2 * end - first.average_from, "time.average_from": later})
    return True


def _finished(plans: list[Plan]) -> Iterator[FinishedRun]:
    """A run that is being extended counts with what it has."""
    for role, size, scene, folder, *_ in plans:
        status = read_status(folder) if is_run(folder) else None
        if not status or status.state == "failed" or status.time < scene.time.end * (1 - 1e-9):
            return
        result = secular_of(RunFolder(folder))
        yield FinishedRun(folder.name, role, size, result.leading, result.settled)
