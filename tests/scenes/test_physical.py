import pytest

from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene, with_overrides
from bbh.scenes.physical import parse_quantity

AU_PER_PC = 206264.806
AGN = {"central_mass": "1e8 Msun", "distance": "0.1 pc", "scale_height": "0.002 pc"}
BINARY = {"binary_mass": "100 M_sun", "separation": "50 AU"}


def test_a_worked_conversion():
    disc = load_scene("I-FID", {"physical": AGN | BINARY}).disc
    assert (disc.q, disc.h) == (1e-6, 0.02)
    assert disc.lambda_ == pytest.approx(0.1 * AU_PER_PC * 0.01 / 50)


def test_the_sound_speed_is_set_against_the_kepler_speed():
    physical = {"central_mass": "1e8 Msun", "distance": "1e4 au", "sound_speed": "29.785 km/s"}
    # That is the Earth's speed; V_K is √(1e8 / 1e4) times as much.
    assert load_scene("I-FID", {"physical": physical}).disc.h == pytest.approx(0.01, rel=1e-4)


def test_physical_keys_may_be_spread_over_files_and_the_last_word_counts(tmp_path):
    path = tmp_path / "agn.toml"
    path.write_text("[physical]\n" + "".join(f'{name} = "{AGN[name]}"\n' for name in AGN))
    scene = load_scene(path, {"physical": BINARY, "disc.h": 0.03})
    assert (scene.disc.q, scene.disc.h) == (1e-6, 0.03)
    closer = with_overrides(scene, {"physical.separation": "25 au"}).disc
    assert (closer.lambda_, closer.h) == (pytest.approx(2 * scene.disc.lambda_), 0.03)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"physical": AGN | BINARY, "disc.q": 1e-6}, "one or the other"),
        ({"physical": BINARY}, "also needs physical.central_mass"),
        ({"physical": AGN}, "central_mass sets nothing"),
        ({"physical": AGN | BINARY | {"sound_speed": "9 km/s"}}, "not both"),
        ({"physical": AGN | BINARY | {"separation": "1 pc"}}, "disc.lambda = .* out of range"),
    ],
)
def test_gaps_and_contradictions_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scene("I-FID", overrides)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1e8 Msun", "Msun", 1e8),
        ("1D8msun", "Msun", 1e8),
        ("30 M☉", "Msun", 30),
        ("30 solar masses", "Msun", 30),
        ("1e5 g/cm^2", "kg/m2", 1e6),
        ("1e5 g cm-2", "kg/m2", 1e6),
        ("1 PC", "au", AU_PER_PC),
        ("2 mpc", "pc", 0.002),
    ],
)
def test_quantities_as_astronomers_type_them(text, unit, value):
    assert parse_quantity(text, unit, "it").value == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    ["0.1", "pc", "0,1 pc", "1 000 pc", "10^3 pc", "1 kg", "-1 pc", "0 pc", "1e999 pc", "1 pc)"],
)
def test_doubtful_quantities_are_refused(text):
    with pytest.raises(InputError, match="--distance = "):
        parse_quantity(text, "pc", "--distance")
