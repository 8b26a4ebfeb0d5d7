"""A run in words: a title that says what was changed, and its answer in a sentence."""

from functools import lru_cache

from bbh.analysis.extrapolation import SIGNIFICANT
from bbh.analysis.measurement import Measurement, Results
from bbh.scenes.catalogue import builtin_path
from bbh.scenes.loading import load_scene
from bbh.scenes.schema import Scene
from bbh.scenes.timetable import KEY_PHASES
from bbh.scenes.values import toml_value

NON_PHYSICS_KEYS = ("name", "time.", "output.")
PHASE_TITLES = dict(zip(KEY_PHASES, ("π/4", "π/2", "3π/4", "π"), strict=True))

WORDS = {
    "mdot": "accretion rate",
    "l0": "angular momentum per accreted mass",
    "adot": "change of separation per accreted mass",
    "adot_rate": "hardening rate",
    "e2dot": "change of e² per accreted mass",
}


def plain_value(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else toml_value(value)


@lru_cache(maxsize=64)
def title(given: Scene) -> str:
    """The name, and the keys that differ from those of the scene or the problem of that name."""
    if builtin_path(given.name):
        usual = load_scene(given.name)
    else:
        usual = Scene(given.problem_type) if given.name == given.kind else given
    skipped = (*NON_PHYSICS_KEYS, *["mesh.cells_per_a"] * (given.quality != "custom"))
    changes = [
        f"{key.rpartition('.')[2]} = {plain_value(value)}"
        for key, value in given.values().items()
        if value != usual.value(key) and not key.startswith(skipped)
    ]
    if len(changes) > 2:
        changes[1:] = [f"{len(changes) - 1} more changes"]
    return given.name + f" ({', '.join(changes)})" * bool(changes)


def conclusion(results: Results, scene: Scene) -> tuple[str, list[str]]:
    """The answer in a sentence, and the names of the results to quote."""
    problem, names = scene.problem, list(scene.problem.headline)
    if not (problem.orbit and WORDS.keys() <= results.keys()):
        label, unit, *_ = problem.results[names[0]]
        amount = f"{results[names[0]]} {unit}".strip()
        return f"The mean {WORDS.get(names[0], label)} is {amount}.", names
    sentence = "The binary's separation shows no significant change"
    if verb := _trend(results["adot_rate"], "shrinks", "widens"):
        sentence = f"The binary's orbit {verb}"
        if results["mdot"].value > 0:
            sentence += f" by {abs(results['adot'].value):.3g}% for each 1% of mass that it gains"
    if verb := _trend(results["e2dot_rate"], "falls", "rises"):
        sentence += f", and its eccentricity {verb}"
    return f"{sentence}.", [*names, "e2dot" if problem.orbit.eccentricity else "adot_rate"]


def _trend(rate: Measurement, down: str, up: str) -> str:
    return (up if rate.value > 0 else down) * (abs(rate.value) > SIGNIFICANT * rate.error)
