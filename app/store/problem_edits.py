"""Finds what has changed in a user's problem since its run was made."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.errors import InputError
from bbh.scenes.problem import GAS_QUANTITIES
from bbh.scenes.problems import user_errors
from bbh.scenes.schema import Scene
from bbh.scenes.setup import Cells
from bbh.store.checkpoints import Checkpoint
from bbh.store.conserved import cells_of
from bbh.store.description import Description, named_code
from bbh.store.stored_problem import ProblemRecord, sampled_flows

RESTORE = "Restore measure(), or start a new run, which --start-from can begin from this one."


def measuring_scene(folder: Path, description: Description) -> Scene:
    """The run's scene, with the user's code if the run needs its `measure`."""
    if not ((record := description.record) and record.json["has_own_measures"]):
        return description.scene
    if not (code := named_code(record)):
        raise InputError(
            f"{folder} measures its gas with the code of the problem {record.kind!r}. Name that "
            "file with --problem, or import it; its keys must be the ones that the run has."
        )
    return replace(description.scene, problem_type=code)


def with_measurements(description: Description, checkpoint: Checkpoint) -> Checkpoint:
    if description.record and description.record.json["has_own_measures"]:
        with suppress(Exception):  # a fault in the user's code must not cost the checkpoint
            problem = measuring_scene(Path(), description).problem
            found = problem.measurements(cells_of(description.setup, checkpoint.state))
            recorded = {name: value for name, value in found.items() if name in description.columns}
            return replace(checkpoint, measured=recorded)
    return checkpoint


def check_edits(folder: Path, description: Description, checkpoint: Checkpoint | None) -> list[str]:
    """Refuses a `measure` that would mix two quantities in a column, and warns of other edits."""
    if not ((record := description.record) and (code := named_code(record))):
        return []
    scene, recorded = replace(description.given_scene, problem_type=code), record.json["measured"]
    try:
        with np.errstate(all="ignore"):
            is_edited, measured = _is_edited(scene, record), scene.problem.measured
    except Exception:  # an edit has broken the code, which the run may not need
        is_edited, measured = True, recorded
    notes = []
    if is_edited:
        notes.append(
            f"The problem {record.kind!r} has been edited. The run goes on with the mesh, "
            "flows, sides and bodies that it began with."
        )
    if added := [name for name in measured if name not in (*recorded, *GAS_QUANTITIES)]:
        notes.append(f"A run keeps its columns, so measure()'s new {added[0]} is not recorded.")
    if record.json["has_own_measures"]:
        with user_errors(scene.kind), np.errstate(all="ignore"):
            if missing := [name for name in recorded if name not in scene.problem.measured]:
                raise InputError(f"measure() no longer gives the column {missing[0]}. {RESTORE}")
            if checkpoint and checkpoint.rows:
                gas = cells_of(description.setup, checkpoint.state)
                notes += _remeasure(replace(description.scene, problem_type=code), gas, checkpoint)
    return notes


def _is_edited(scene: Scene, record: ProblemRecord) -> bool:
    setup, stored_setup = build_setup(scene), build_setup(replace(scene, problem_type=record))
    if not stored_setup.mesh.refinement:  # the run is older than regridding
        setup = replace(setup, mesh=replace(setup.mesh, refinement=None))
    if setup != stored_setup:
        return True
    stored, first, second = (
        np.hstack(
            [p.fields.reshape(len(p.fields), -1) for name in sorted(flows) for p in flows[name]]
        )
        for flows in (record.flows, sampled_flows(setup), sampled_flows(setup))
    )
    is_off = abs(first - stored).max(axis=1) > 1e-6 * abs(stored).max(axis=1)
    return bool(is_off.any()) and np.array_equal(first, second)  # else it has random noise


def _remeasure(scene: Scene, gas: Cells, checkpoint: Checkpoint) -> list[str]:
    stored, time, row = checkpoint.measured, gas.time, checkpoint.open_row
    if stored is None:  # format 2 has only the last row's values, which the open row still holds
        stored = {name: float(row[name]) for name in row.dtype.names or () if not row[name].ndim}
        time = stored["t"]
    found, used = scene.problem.measurements(gas), replace(scene).problem
    # `used` first measures the starting gas. If it then differs, the value depends on more than the
    # gas, such as a state, a clock or random numbers, and so cannot show an edit.
    names, again = used.measured, used.measurements(gas)
    perturbed = used.measurements(_perturbed(gas))
    for name in sorted({*names} & {*found} & {*again} & {*perturbed} & {*stored}):
        rounding = np.nan_to_num(100 * abs(perturbed[name] - found[name]))
        is_same = np.isclose(found[name], stored[name], rtol=1e-6, atol=rounding, equal_nan=True)
        if is_same or abs(again[name] - found[name]) > 0:
            continue
        values = (
            f"measure() gives {name} = {found[name]:.7g} at t = {gas.time:g}, and the run has "
            f"{stored[name]:.7g} at t = {time:g}."
        )
        if time == gas.time:
            raise InputError(f"{values} That column would mix two quantities. {RESTORE}")
        return [f"{values} It stopped between rows, so check that measure() is unchanged."]
    return []


def _perturbed(gas: Cells) -> Cells:
    """Faint noise shows how much of a sum that nearly cancels is rounding."""
    random = np.random.default_rng(0)
    noisy = {name: getattr(gas, name) for name in gas._fields[4:]}
    return gas._replace(**{k: x * random.normal(1, 1e-9, x.shape) for k, x in noisy.items()})
