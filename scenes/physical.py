"""Physical terms as astronomers type them, and the disc's keys that follow from them."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from bbh.scenes.errors import InputError
from bbh.scenes.keys import Key, KeyProblem, Value
from bbh.scenes.settings import Settings
from bbh.scenes.values import plain_notation, printable, read_number

if TYPE_CHECKING:
    from astropy.units import Quantity

PHYSICAL_KEYS = (
    Key("physical.central_mass", "", "Such as 1e8 Msun; with binary_mass it sets disc.q"),
    Key("physical.binary_mass", "", "Both bodies together, such as 100 Msun"),
    Key("physical.distance", "", "From the central mass, such as 0.1 pc or 1000 Rg"),
    Key("physical.separation", "", "a_b, such as 80 au; with distance it sets disc.lambda"),
    Key("physical.scale_height", "", "Such as 200 au; with distance it sets disc.h"),
    Key("physical.sound_speed", "", "Such as 20 km/s; sets disc.h in place of scale_height"),
    Key("physical.surface_density", "", "Such as 1e5 g/cm^2; with the masses it sets disc.mass"),
)
PHYSICAL_ENCOUNTER_KEYS = (
    Key("physical.impact", "", "Such as 200 au; with the masses it sets encounter.impact"),
    Key("physical.encounter_distance", "", "Such as 1000 au; likewise it sets encounter.distance"),
)
_UNITS = {
    "central_mass": "Msun",
    "binary_mass": "Msun",
    "distance": "pc",
    "separation": "au",
    "scale_height": "au",
    "sound_speed": "km/s",
    "surface_density": "g/cm2",
    "impact": "au",
    "encounter_distance": "au",
}
"""The central mass comes first, as lengths may be in its Rg."""
_HILL = ("distance", "binary_mass", "central_mass")
"""The terms that give R_H."""

_SUN = r"_?\s?(suns?|sol(ar)?|odot|☉|⊙|ʘ)"
_SPELLINGS = {
    rf"solar[ _-]?mass(es)?|m{_SUN}": "solMass",
    rf"solar[ _-]?radi(us|i)|r{_SUN}": "solRad",
    r"a\.?u\.?|astronomical units?": "au",
    r"pc|parsecs?": "pc",
    r"kpc|kiloparsecs?": "kpc",
    r"milliparsecs?": "mpc",
    r"(light|lt)[ _-]?(years?|yr)|ly": "lyr",
    r"(light|lt)[ _-]?d(ays?)?|ld": "86400 lsec",
    r"km ?(/ ?s(ec)?|s\^?-1)|kmps": "km/s",
    r"g ?(/ ?cm\^?2|cm\^?-2)": "g/cm2",
    r"(billion |giga|g)(years?|yrs?)": "Gyr",
    r"(million |mega|m)(years?|yrs?)": "Myr",  # astropy's myr is a thousandth of a year
    r"(thousand |kilo|k)(years?|yrs?)": "kyr",
    r"years?|yrs?": "yr",
    r"days?": "day",
    r"s|sec(onds?)?": "s",
    r"(?<=kg[/ ])m|m(?=[/ ]s)": "m",  # M alone may be a mass, or G M/c²
    **{name: name for name in ("cm", "km", "g", "kg")},
}
_GRAVITATIONAL_RADII = {
    r"r_?g(rav)?|gravitational radi(us|i)|g ?m(_\w+)? ?/ ?c\^?2": 1,
    r"r_?s(ch|chw)?|schwarzschild radi(us|i)": 2,
}
_NUMBER_AND_UNIT = re.compile(
    r"([+-]?(?:(?:[\d.,]+\*)?10\^[+-]?[\d.]+|[\d.,]+(?:[ed][+-]?\d+)?))\s*[*×·]?\s*(.*)", re.I
)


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


def disc_values(scene: Settings, given_in: Mapping[str, int]) -> dict[str, Value]:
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
        if is_idle(scene, name):
            number = min(number, scene.keys[name].high)
        try:
            derived[name] = scene.keys[name].read(float(f"{number:.12g}"))
        except KeyProblem as problem:
            raise KeyProblem(keys[0], f"From {', '.join(keys)}: {problem}") from None
    return derived


def is_idle(scene: Settings, key: str) -> bool:
    """A prescribed orbit does not feel the gas, so any surface density suits any of its runs."""
    return (
        key == "disc.mass" and not scene.is_live and bool(scene.value("physical.surface_density"))
    )


def disc_mass(scene: Settings) -> float | None:
    """Σ R_H²/m_b, if the physical terms give it."""
    texts = {name: scene.value(f"physical.{name}") for name in ("surface_density", *_HILL)}
    return gas_mass(**read_quantities(texts)) if all(texts.values()) else None


def hill_radius(
    distance: "Quantity", binary_mass: "Quantity", central_mass: "Quantity"
) -> "Quantity":
    return distance * float(binary_mass / central_mass) ** (1 / 3)


def gas_mass(
    surface_density: "Quantity",
    distance: "Quantity",
    binary_mass: "Quantity",
    central_mass: "Quantity",
) -> float:
    return float(
        surface_density * hill_radius(distance, binary_mass, central_mass) ** 2 / binary_mass
    )


def _ratios(scene: Settings) -> dict[str, tuple[float, tuple[str, ...]]]:
    """Each dimensionless number with the physical keys that it rests on."""
    from astropy.constants import G

    texts = vars(scene.physical)
    given = read_quantities(texts)
    if "scale_height" in given and "sound_speed" in given:
        raise KeyProblem(
            "physical.sound_speed", "Give physical.scale_height or physical.sound_speed, not both."
        )

    def in_hill_radii(length: "Quantity", *terms: "Quantity") -> "Quantity":
        return length / hill_radius(*terms)

    formulas: dict[tuple[str, ...], tuple[str, Callable[..., Quantity]]] = {
        ("binary_mass", "central_mass"): ("disc.q", lambda m, big_m: m / big_m),
        ("scale_height", "distance"): ("disc.h", lambda height, r: height / r),
        ("sound_speed", "distance", "central_mass"): (
            "disc.h",
            lambda speed, r, big_m: speed / (G * big_m / r) ** 0.5,
        ),
        ("separation", *_HILL): ("disc.lambda", lambda *terms: 1 / in_hill_radii(*terms)),
        ("impact", *_HILL): ("encounter.impact", in_hill_radii),
        ("encounter_distance", *_HILL): ("encounter.distance", in_hill_radii),
    }
    if scene.is_live or given.keys() >= {*_HILL}:  # else it is only for `analyze --physical`
        formulas["surface_density", *_HILL] = "disc.mass", gas_mass
    ratios, unused = {}, set(given) - {"surface_density"}
    if "binary_mass" in given:
        unused.discard("distance")  # `analyze --physical` takes it
    if any(map(_is_in_gravitational_radii, texts.values())):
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
        lengths = "separation or physical." * ("physical.separation" in scene.keys) + "scale_height"
        partner = "binary_mass" if key.endswith("mass") else lengths
        raise KeyProblem(key, f"{key} sets nothing by itself. Add physical.{partner}.")
    return ratios


def parse_quantity(
    text: str, unit: str, what: str, central_mass: "Quantity | None" = None
) -> "Quantity":
    """A positive quantity such as "1e5 g/cm^2", converted to `unit`; `what` names it in errors.

    Rg and Rs are those of `central_mass`.
    """
    shown = f"{what} = {printable(text, 60)}"
    parts = _NUMBER_AND_UNIT.fullmatch(plain_notation(text[:100]))
    if not parts or not parts[2]:
        raise InputError(f'{shown} needs a number and a unit, such as "1 {unit}".')
    try:
        number = read_number(parts[1])
    except ValueError as cause:
        raise InputError(f"{shown} {cause}.") from None
    if _is_in_gravitational_radii(text) and central_mass is None and unit in ("pc", "au"):
        raise InputError(f"{shown} is in radii of the central mass, so give that mass too.")
    try:
        with warnings.catch_warnings(action="ignore"):
            quantity = (number * _unit(parts[2], central_mass)).to(unit)
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f'{shown} is not in a unit like {unit}. Write "1.5e3 {unit}".') from None
    if not 1e-100 < quantity.value < 1e100:
        raise InputError(f"{shown} must be positive, and of an astronomical size.")
    return quantity


def _is_in_gravitational_radii(text: str) -> bool:
    names = "|".join(_GRAVITATIONAL_RADII)
    return bool(re.search(rf"(?<![a-z_])({names})$", plain_notation(text[:100]), re.I))


def _unit(typed: str, central_mass: "Quantity | None") -> "Quantity":
    from astropy import units  # half a second, so only when asked for
    from astropy.constants import G, c

    for pattern, size in _GRAVITATIONAL_RADII.items():
        if central_mass is not None and re.fullmatch(pattern, typed, re.I):
            return size * G * central_mass / c**2
    if re.match(r"[\d.*×x]", typed):  # astropy would take "1 000 pc" for a product
        raise ValueError
    for pattern, name in _SPELLINGS.items():
        typed = re.sub(rf"(?<![a-z])({pattern})(?![a-z])", name, typed, flags=re.I)
    return 1 * units.Unit(typed)
