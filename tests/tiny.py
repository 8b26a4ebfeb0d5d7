"""A binary small enough to run for a few orbits in a second, and ways to compare such runs."""

from pathlib import Path

import numpy as np

import bbh
from bbh.scenes.schema import Scene
from bbh.store.checkpoints import newest_checkpoint

TINY = {
    "name": "tiny",
    "sink.radius": 0.15,
    "mesh.cells_per_a": 16,
    "mesh.box": 8,
    "time.end": 24,
    "time.average_from": 8,
    "output.frames_per_orbit": 8,
    "output.map_orbits": 2,
}


def tiny_scene(**overrides: object) -> Scene:
    dotted = {name.replace("__", "."): value for name, value in overrides.items()}
    return bbh.load_scene("I-FID", **{**TINY, **dotted})


def results_of(folder: Path) -> dict[str, np.ndarray]:
    """Every number that a run leaves behind, under a name that says where it is."""
    run = bbh.open_run(folder)
    results = {f"series {name}": column for name, column in run.series.items()}
    for output in (*run.snapshots, *run.frames):
        name, instant = f"{output.path.parent.name} {output.path.name}", output.read()
        results[f"{name} time"] = np.array(instant.time)
        for index, patch in enumerate(instant.patches):
            results[f"{name} corner {index}"] = np.array(patch.corner)
            results[f"{name} fields {index}"] = patch.fields
    if maps := run.maps():
        results["maps window"] = np.array(maps.window)
        for index, level in enumerate(maps.levels):
            results[f"maps {index}"] = np.array([level.density, level.torque_density])
    state = newest_checkpoint(folder)[0].state
    results["state"] = np.concatenate([patch.ravel() for patch in state.conserved])
    results |= {f"count {name}": np.array(count) for name, count in run.status().counts.items()}
    return results


def assert_same_results(folder: Path, reference: Path) -> None:
    ours, theirs = results_of(folder), results_of(reference)
    assert list(ours) == list(theirs)
    differing = [name for name in ours if ours[name].tobytes() != theirs[name].tobytes()]
    assert not differing
