"""A survey's folder: one run folder for each case, made or brought up to date."""

from collections.abc import Sequence
from pathlib import Path

from bbh.scenes.build import build_setup, resolve
from bbh.scenes.cost import cell_steps
from bbh.scenes.errors import InputError
from bbh.scenes.schema import KEYS
from bbh.store.creation import create_run, require_vacant
from bbh.store.folder import RunFolder
from bbh.store.layout import is_run
from bbh.store.revision import revise_run
from bbh.store.status import Status, read_status
from bbh.survey.cases import Case
from bbh.survey.tickets import RunOptions


def require_no_run(out: Path) -> None:
    if is_run(out):
        raise InputError(f"{out} is a run's folder. Give the survey a folder of its own.")


def status_of(folder: Path) -> Status:
    try:
        return read_status(folder)
    except InputError as error:  # as when someone deletes the run
        return Status("failed", reason=str(error))


def work_left(cases: Sequence[Case], out: Path) -> dict[Case, float]:
    """The unfinished cases and their cell-steps to go, longest first. Writes nothing."""
    require_no_run(out)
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
        left[case] = cell_steps(build_setup(case.scene), max(case.scene.time.end - done, 0))
    return dict(sorted(left.items(), key=lambda item: -item[1]))


def prepare(cases: Sequence[Case], out: Path, options: RunOptions) -> list[Path]:
    """Make or extend the cases' folders; return those that no solver is at work on."""
    idle = []
    for case in cases:
        folder = out / case.name
        if not is_run(folder):
            create_run(case.scene, folder, options.backend or "auto", options.precision or "f32")
        elif read_status(folder).is_live:
            continue
        elif changes := _new_times(case, folder):
            revise_run(folder, changes)
        idle.append(folder)
    return idle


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
        and case.scene.value(key) != run.given_scene.value(key)
    }
    status = run.status()
    for key, value in changes.items():
        overrun = key == "time.end" and status.time > case.scene.time.end
        if overrun or status.is_live or not KEYS[key].resumable:
            raise InputError(
                f"{folder} holds a run with {key} = {stored.get(key)}, and the survey asks for "
                f"{value}. Move that run away, or choose another --out."
            )
    return {key: case.scene.value(key) for key in changes}
