"""`bbh converge` for an encounter: finer meshes, until they agree on the energy lost.

Each run starts from t = 0. Nothing but the runs is remembered, so a killed command can go on.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bbh.analysis.encounter import Outcome, outcome_of
from bbh.analysis.measurement import Measurement, results_json
from bbh.scenes.errors import InputError
from bbh.scenes.loading import with_overrides
from bbh.scenes.schema import QUALITIES, Scene
from bbh.store.control import writing
from bbh.store.creation import create_run
from bbh.store.files import write_whole
from bbh.store.folder import RunFolder
from bbh.store.layout import is_run
from bbh.store.status import read_status
from bbh.survey.cases import without_frames
from bbh.survey.queue import RunOptions

ANSWER_FILE = "converge.json"
REFINEMENT, MAX_MESHES = math.sqrt(2), 7
COMPARED = 3
"""The finest three span a factor of 2. At first order their range is the error that remains."""


class MeshRun(NamedTuple):
    cells: float
    outcome: Outcome


class EncounterSeries:
    def __init__(self, scene: Scene, folder: Path, tolerance: float) -> None:
        """`tolerance` is a share of the energy lost. Refuses what cannot work; writes nothing."""
        self.scene, self.folder, self.tolerance = scene, folder, tolerance
        if not 0 < tolerance < math.inf:
            raise InputError(f"The tolerance must be above 0, not {tolerance:g}. Try 0.05.")
        if not scene.disc.mass:
            raise InputError("With disc.mass = 0 the mesh does not matter. Use `bbh run`.")
        if is_run(folder) or (folder.exists() and not folder.is_dir()):
            raise InputError(f"{folder} is a run or a file. Give a folder of its own.")
        self.scenes = dict(self._meshes())
        for path in filter(is_run, folder.glob("*")):
            if path not in self.scenes:
                raise InputError(f"{folder} holds other runs. Choose another --out.")
            stored = RunFolder(path).given_scene
            for key, value in self.scenes[path].values().items():
                if key != "name" and stored.value(key) != value:
                    raise InputError(
                        f"{folder} holds a convergence series with {key} = {stored.value(key)}, "
                        f"not {value}. Give the same scene, or choose another --out."
                    )

    def _meshes(self) -> Iterator[tuple[Path, Scene]]:
        """The second is a preview, unless the user has chosen the first."""
        first = QUALITIES["preview"] * self.scene.problem.finest_cells / REFINEMENT
        if "mesh.cells_per_a" in self.scene.user_keys:
            first = self.scene.mesh.cells_per_a
        for step in range(MAX_MESHES):
            cells = float(f"{first * REFINEMENT**step:.4g}")
            try:
                scene = with_overrides(self.scene, {"mesh.cells_per_a": cells})
            except InputError:
                if step < COMPARED:
                    raise
                return
            yield self.folder / f"cells={cells:g}", without_frames(scene)

    def finished(self) -> list[MeshRun]:
        """The coarsest first."""
        return [
            MeshRun(scene.mesh.cells_per_a, outcome_of(RunFolder(path)))
            for path, scene in self.scenes.items()
            if is_run(path) and read_status(path).state == "finished"
        ]

    def warnings(self, options: RunOptions) -> Iterator[str]:
        kept = {RunFolder(path).provenance.precision for path in filter(is_run, self.scenes)}
        if options.precision and kept - {options.precision}:
            yield f"--precision {options.precision} has no effect on the runs that have finished."

    def next_run(self, options: RunOptions) -> Path | None:
        """A run to take to its end; None if no more are needed, or would help."""
        if self.record()["converged"] or (self.finished() and not estimates(self.finished())):
            return None
        for path, scene in self.scenes.items():
            if not is_run(path):
                return create_run(scene, path, *options.for_new_run).path
            if read_status(path).state != "finished":
                return path
        return None

    def record(self) -> dict[str, Any]:
        """Writes the answer so far, and returns it."""
        runs = self.finished()
        found = estimates(runs)
        lost = found.get("energy_lost")
        document = {
            "converged": bool(lost and lost.error <= self.tolerance * abs(lost.value)),
            **{name: x | {"mesh": x["error"]} for name, x in results_json(found).items()},
            "captured": runs[-1].outcome.captured if runs else None,
            "notes": notes(runs),
            "meshes": [{"cells_per_a": cells} | outcome.as_json() for cells, outcome in runs],
            "runs": [str(path) for path in self.scenes if is_run(path)],
        }
        with writing(self.folder):
            write_whole(self.folder / ANSWER_FILE, json.dumps(document, indent=1).encode())
        return document


def estimates(runs: list[MeshRun]) -> dict[str, Measurement]:
    """The finest mesh's first passage, with the mesh's error. None unless it is complete in all."""
    passages = [first for _, run in runs[-COMPARED:] if (first := run.first_passage)]
    if not runs or sum(first.complete for first in passages) < len(runs[-COMPARED:]):
        return {}
    found = {}
    for name in ("energy_lost", "distance"):
        values = [getattr(first, name) for first in passages]
        spread = max(values) - min(values) if len(values) == COMPARED else math.inf
        found[name] = Measurement(values[-1], spread)
    return found


def notes(runs: list[MeshRun]) -> list[str]:
    if not runs:
        return []
    found = [*runs[-1].outcome.notes]
    if not estimates(runs):
        found.append(
            "The first passage was not over when a run ended, so its loss of energy is unknown. "
            "Raise time.end, or give encounter.stop_early = false, and choose another --out."
        )
    if len({run.captured for _, run in runs[-COMPARED:]}) > 1:
        found.append("The finest meshes disagree on the capture, so this case lies near a border.")
    return found
