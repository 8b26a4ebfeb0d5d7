import pytest

from bbh.scenes.errors import InputError
from bbh.scenes.loading import load_scene, with_overrides
from bbh.scenes.physical import parse_quantity
from bbh.scenes.writing import scene_toml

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
        ("10^8 Msun", "Msun", 1e8),
        ("10**8 M_sun", "Msun", 1e8),
        ("1×10^8 M☉", "Msun", 1e8),
        ("2.5 x 10^8 M_⊙", "Msun", 2.5e8),
        ("4·10⁶\u2009M⊙", "Msun", 4e6),
        ("10^6.5 Msol", "Msun", 10**6.5),
        ("1e8*Msun", "Msun", 1e8),
        (r"$3\times10^{7}\,M_\odot$", "Msun", 3e7),
        (r"10^8 M_{\rm sun}", "Msun", 1e8),
        ("10⁻¹ pc", "pc", 0.1),
        ("10^(−1) pc", "pc", 0.1),
        ("10^5 g cm⁻²", "kg/m2", 1e6),
        ("1e5 g/cm²", "kg/m2", 1e6),
        ("1e5 g cm^{-2}", "kg/m2", 1e6),
        ("1 Msun/pc^2", "g/cm2", 2.088357e-4),
        ("20 kms^-1", "km/s", 20),
        ("1 light-day", "au", 173.14463),
        ("1 R_sun", "km", 695700),
        ("1e4 years", "yr", 1e4),
        ("10 myr", "yr", 1e7),
        ("10 MYR", "yr", 1e7),
        ("2 million years", "yr", 2e6),
        ("3 gyrs", "yr", 3e9),
        ("1 G/CM^3", "kg/m3", 1e3),
        ("10 KG/M2", "g/cm2", 1),
        ("2000 M/S", "km/s", 2),
    ],
)
def test_quantities_as_astronomers_type_them(text, unit, value):
    assert parse_quantity(text, unit, "it").value == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "radii"),
    [("1000 Rg", 1), ("1e3 r_g", 1), ("10^3 GM/c²", 1), ("1000Rs", 2), ("1000 R_Sch", 2)],
)
def test_lengths_in_radii_of_the_central_mass(text, radii):
    physical = {"central_mass": "10^8 Msun", "distance": text, "scale_height": "9.870629 au"}
    assert load_scene("I-FID", {"physical": physical}).disc.h == pytest.approx(0.01 / radii)
    with pytest.raises(InputError, match="give that mass too"):
        load_scene("I-FID", {"physical": physical | {"central_mass": ""}})


def test_a_file_may_leave_the_quotes_out(tmp_path):
    path = tmp_path / "agn.toml"
    path.write_text(
        "[disc]\nh = 2×10^-2\n[physical]\ncentral_mass = 10^8 M☉  # Sgr\nbinary_mass=50Msun",
        "utf-8",
    )
    assert (load_scene(path).disc.q, load_scene(path).disc.h) == (5e-7, 0.02)


def test_a_saved_scene_keeps_its_physical_terms_unless_they_were_displaced(tmp_path):
    path, scene = tmp_path / "scene.toml", load_scene("I-FID", {"physical": AGN | BINARY})
    path.write_text(scene_toml(scene), "utf-8")
    assert (load_scene(path), load_scene(path).physical) == (scene, scene.physical)
    path.write_text(scene_toml(with_overrides(scene, {"disc.h": 0.03})), "utf-8")
    assert load_scene(path).disc.h == 0.03


@pytest.mark.parametrize(
    "text",
    [
        *("0.1", "pc", "0,1 pc", "1 000 pc", "1 kg", "-1 pc", "0 pc", "1e999 pc", "1 pc)"),
        *("10^3", "2 10^3 pc", "1,5×10^3 pc", "2^3 pc", "10^9999 pc", "1 Msun Rg", "6 M", "1 MPC"),
    ],
)
def test_doubtful_quantities_are_refused(text):
    with pytest.raises(InputError, match="--distance = "):
        parse_quantity(text, "pc", "--distance")
