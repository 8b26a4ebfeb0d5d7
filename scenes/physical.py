"""The q, h and λ that follow from a scene's physical terms."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key, KeyProblem, Value
from bbh.scenes.quantity import gravitational_radii, parse_quantity
from bbh.scenes.schema import Scene

if TYPE_CHECKING:
    from astropy.units import Quantity

PHYSICAL_KEYS = (
    Key("physical.central_mass", "", "Such as 1e8 Msun; with binary_mass it sets disc.q"),
    Key("physical.binary_mass", "", "Both bodies together, such as 100 Msun"),
    Key("physical.distance", "", "From the central mass, such as 0.1 pc or 1000 Rg"),
    Key("physical.separation", "", "a_b, such as 80 au; with distance it sets disc.lambda"),
    Key("physical.scale_height", "", "Such as 200 au; with distance it sets disc.h"),
    Key("physical.sound_speed", "", "Such as 20 km/s; sets disc.h in place of scale_height"),
    Key("physical.surface_density", "", "Such as 1e5 g/cm^2; kept for bbh analyze --physical"),
)
_UNITS = {
    "central_mass": "Msun",
    "binary_mass": "Msun",
    "distance": "pc",
    "separation": "au",
    "scale_height": "au",
    "sound_speed": "km/s",
    "surface_density": "g/cm2",
}
"""The central mass comes first, as lengths may be in its Rg."""


def read_quantities(
    texts: Mapping[str, str], label: Callable[[str], str] = "physical.{}".format
) -> dict[str, "Quantity"]:
    """From texts under the names of the physical keys. `label` names one in an error."""
    given: dict[str, Quantity] = {}
    for name, unit in _UNITS.items():
        try:
            if text := texts.get(name):
                given[name] = parse_quantity(text, unit, label(name), given.get("central_mass"))
        except InputError as error:
            raise KeyProblem(label(name), str(error)) from None
    return given


def disc_values(scene: Scene, given_in: Mapping[str, int]) -> dict[str, Value]:
    """The disc keys that follow from `scene.physical`.

    `given_in` numbers the file or override that last set each key; a later one wins.
    """
    if not any(name.startswith("physical.") and scene.value(name) for name in given_in):
        return {}
    derived = {}
    for name, (number, sources) in _ratios(scene).items():
        keys = [f"physical.{source}" for source in sources]
        latest = max(given_in.get(key, -1) for key in keys)
        if latest < given_in.get(name, 0):
            continue
        if latest == given_in.get(name):
            raise KeyProblem(name, f"{name} also follows from {keys[0]}. Give one or the other.")
        try:
            derived[name] = scene.keys[name].read(float(f"{number:.12g}"))
        except KeyProblem as problem:
            raise KeyProblem(keys[0], f"From {', '.join(keys)}: {problem}") from None
    return derived


def _ratios(scene: Scene) -> dict[str, tuple[float, tuple[str, ...]]]:
    """Each dimensionless number with the physical keys that it rests on."""
    from astropy.constants import G

    texts = vars(scene.physical)
    given = read_quantities(texts)
    if "scale_height" in given and "sound_speed" in given:
        raise KeyProblem(
            "physical.sound_speed", "Give physical.scale_height or physical.sound_speed, not both."
        )
    formulas: dict[tuple[str, ...], tuple[str, Callable[..., Quantity]]] = {
        ("binary_mass", "central_mass"): ("disc.q", lambda m, big_m: m / big_m),
        ("scale_height", "distance"): ("disc.h", lambda height, r: height / r),
        ("sound_speed", "distance", "central_mass"): (
            "disc.h",
            lambda speed, r, big_m: speed / (G * big_m / r) ** 0.5,
        ),
        ("separation", "distance", "binary_mass", "central_mass"): (
            "disc.lambda",
            lambda a, r, m, big_m: r / a * (m / big_m) ** (1 / 3),
        ),
    }
    ratios, unused = {}, set(given) - {"surface_density"}
    if "binary_mass" in given:
        unused.discard("distance")  # `analyze --physical` takes it
    if any(map(gravitational_radii, texts.values())):
        unused.discard("central_mass")
    for sources, (name, formula) in formulas.items():
        if sources[0] not in given:
            continue
        if missing := [f"physical.{source}" for source in sources if source not in given]:
            key = f"physical.{sources[0]}"
            raise KeyProblem(key, f"To set {name}, {key} also needs {' and '.join(missing)}.")
        ratios[name] = float(formula(*map(given.get, sources))), sources
        unused -= set(sources)
    if unused:
        key = f"physical.{min(unused)}"
        partner = "binary_mass" if key.endswith("mass") else "separation or physical.scale_height"
        raise KeyProblem(key, f"{key} sets nothing by itself. Add physical.{partner}.")
    return ratios
