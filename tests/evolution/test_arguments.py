"""Arrays with units or gaps, in `step_binaries`, `evolve_binary` and the atlas."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.utils.masked import Masked
from synthetic_surveys import load, row

import bbh

pytestmark = pytest.mark.filterwarnings("ignore:The model does not apply")

CGS = u.g / u.cm**2


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    rows = [row((x, 1, 1, 0.3), sense) for x in (2, 8) for sense in ("prograde", "retrograde")]
    return load(tmp_path_factory.mktemp("atlas") / "results.csv", rows)


@pytest.fixture
def step(atlas):
    usual = {"mass_1": 30, "mass_2": 20, "separation": 5, "eccentricity": 0.3, "years": 1e4}
    usual |= {"central_mass": 1e8, "distance": 5e3, "surface_density": 1e5, "aspect_ratio": 0.01}
    return lambda **keys: bbh.step_binaries(**usual | keys, atlas=atlas)


@pytest.fixture
def evolve(atlas):
    def evolve(density="10 g/cm2", aspect_ratio=0.01, **keys):
        disc = bbh.Disc.from_numbers("1e8 Msun", density, aspect_ratio=aspect_ratio)
        usual = {"binary_mass": "50 Msun", "separation": "5 au", "distance": "5000 Rg"}
        usual |= {"eccentricity": 0.3, "until": "1e4 yr"}
        return bbh.evolve_binary(**usual | keys, disc=disc, atlas=atlas).as_json()["end"]

    return evolve


GAPS = [
    np.ma.array([1, 1], mask=[0, 1]),
    MaskedColumn([1, 0], mask=[0, 1]),
    Masked(np.array([1.0, 1.0]), mask=[0, 1]),
    Masked([1, 1] * u.one, mask=[0, 1]),
    [1, np.ma.masked],
    Table.read(["a,b", "1,1", ",1"], format="ascii.csv")["a"],
]


@pytest.mark.parametrize("gap", GAPS)
def test_a_masked_cell_is_refused_by_its_index(step, atlas, evolve, gap):
    for name in ("separation", "surface_density", "mass_1", "years", "sense"):
        with pytest.raises(bbh.InputError, match=rf"{name}\[1\] is masked"):
            step(**{name: gap})
    with pytest.raises(bbh.InputError, match=r"lam\[1\] is masked"):
        atlas(lam=gap)
    with pytest.raises(bbh.InputError, match="eccentricity is masked"):
        evolve(eccentricity=gap[1])


@pytest.mark.parametrize("kind", [Table, QTable])
@pytest.mark.parametrize("is_masked", [False, True])
@pytest.mark.parametrize("separation", [[1e-5] * u.pc, [-5] * u.dex(u.pc)])
def test_a_column_comes_back_in_its_own_unit(step, kind, is_masked, separation):
    table = kind({"a": separation}, masked=is_masked)
    found = step(separation=table["a"]).separation
    assert found.unit == separation.unit
    table["a"][:] = found
    expected = step(separation=(1e-5 * u.pc).to("au")).separation
    stored = float(np.asarray(table["a"])[0]) * separation.unit
    assert stored.to_value("au") == pytest.approx(expected.value)
    assert expected < 0.999e-5 * u.pc


@pytest.mark.parametrize(
    "keys",
    [
        {"surface_density": 4 * u.dex(CGS)},
        {"surface_density": -10 * u.mag(CGS)},
        {"surface_density": Column([4.0], unit="dex(g/cm2)")},
        {"surface_density": [1e4 * CGS, 1e5 * u.kg / u.m**2, 4 * u.dex(CGS)]},
        {"surface_density": np.array([1e4 * CGS, None], object)[:1]},
        {"surface_density": Masked([1e4] * CGS)},
        {"central_mass": 8 * u.dex(u.Msun), "mass_1": [30 * u.Msun]},
        {"aspect_ratio": -2 * u.dex(u.one)},
        {"aspect_ratio": 1 * u.percent, "eccentricity": 0.3 * u.one},
        {"eccentricity": np.array(0.3), "separation": np.array(5)},
        {"years": "1e4 years", "distance": "5000 Rg"},
        {"years": "0.01 myr", "mass_1": "30"},
        {"years": Column([10], unit="kyr")},
    ],
)
def test_a_step_takes_units_in_any_form(step, keys):
    assert step(**keys).separation == pytest.approx(step().separation, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"density": 1 * u.dex(CGS), "aspect_ratio": -2 * u.dex(u.one)},
        {"eccentricity": 0.3 * u.one, "mass_ratio": np.array(1), "sense": np.array(1)},
        {"eccentricity": 30 * u.percent, "binary_mass": Masked(50 * u.Msun)},
        {"until": "1e4 years", "aspect_ratio": np.array(0.01)},
        {"until": "0.01 myr"},
        {"until": 1e7 * u.myr},
    ],
)
def test_one_binary_takes_units_in_any_form(evolve, keys):
    assert evolve(**keys) == pytest.approx(evolve())


@pytest.mark.parametrize(
    "sense",
    [
        np.array([1, -1], object),
        ["+1", "-1"],
        [1.0, "Retrograde"],
        Column([1, -1]),
        [1, -1] * u.one,
    ],
)
def test_senses_as_tables_hold_them(atlas, sense):
    assert (atlas(sense=sense).mdot.value == atlas(sense=[1, -1]).mdot.value).all()


def test_the_atlas_takes_quantities_and_columns(atlas):
    for lam in (Column([400], unit="%"), [4 * u.one], np.log10([4]) * u.dex(u.one)):
        assert atlas(lam=lam).mdot.value == pytest.approx(atlas(lam=4).mdot.value)
    with pytest.raises(bbh.InputError, match="lam is in pc, but needs no unit"):
        atlas(lam=Column([4], unit="pc"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"distance": 0.05}, "binary, the distance is 0.05 Rg, inside .* last stable orbit"),
        ({"distance": [5e3, 0.05]}, r"binary \[1\], the distance is 0.05 Rg"),
        ({"aspect_ratio": [0.01, 80]}, r"\[1\], the aspect ratio H/R is 80"),
        ({"aspect_ratio": None, "sound_speed": 3e7}, "H/R is 7.08"),
        ({"central_mass": 2e38}, "central_mass is 2e.38, but must be .* astronomical"),
        ({"separation": [5, 1 * u.au]}, "separation mixes AU with other units"),
        ({"separation": [5, None]}, r"separation\[1\] is nan"),
        ({"separation": Column([5], unit="Rg")}, "separation is in Rg"),
        ({"eccentricity": -1 * u.dex}, "eccentricity is in dex"),
        ({"years": np.timedelta64(365, "D")}, "years is a NumPy date or interval"),
        ({"separation": 5 * u.one}, "separation is in no unit"),
        ({"sense": [1, 0]}, r"sense\[1\] must be"),
    ],
)
def test_arrays_have_the_limits_of_the_flags(step, keys, message):
    with pytest.raises(bbh.InputError, match=message):
        step(**keys)


RADII = np.geomspace(0.01, 1, 5) * u.pc
PROFILE = {"surface_density": 1e3 * CGS * u.pc / RADII, "aspect_ratio": 0.02 * RADII.value**0.25}
DISC = bbh.Disc.from_arrays("1e8 Msun", RADII, **PROFILE)
NO_NUMBERS = dict.fromkeys(("central_mass", "surface_density", "aspect_ratio"))


def test_a_disc_stands_for_its_values_at_each_binary(step):
    r = np.array([[0.01, 0.03], [0.2, 1]])
    values = {"surface_density": 1e3 * CGS / r, "aspect_ratio": 0.02 * r**0.25}
    found, expected = (
        step(distance=r * u.pc, **keys) for keys in (NO_NUMBERS | {"disc": DISC}, values)
    )
    for name, value in vars(expected).items():
        assert getattr(found, name) == pytest.approx(value, rel=1e-4), name
    uniform = bbh.Disc.from_numbers("1e8 Msun", "1e4 g/cm2", aspect_ratio=0.01)
    assert step(**NO_NUMBERS, disc=uniform).separation == pytest.approx(step().separation)
    assert step(**NO_NUMBERS, disc=DISC, separation=[5, 0], distance=[5e3, 1]).merged[1]
    assert step(**NO_NUMBERS, disc=DISC, distance=[]).applies.shape == (0,)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"distance": [5e3, 1e3]}, r"distance\[1\] 0.00479 pc .* is outside the profile"),
        ({"central_mass": 1e8}, "The disc has its own central_mass"),
        ({"sound_speed": 1e4}, "The disc has its own sound_speed"),
        ({"disc": "sirko"}, "disc must be a Disc"),
        ({"disc": None}, "Give a disc, or else"),
        ({"alpha": 0}, "alpha = 0 must be from"),
    ],
)
def test_a_disc_that_cannot_serve_is_refused(step, keys, message):
    with pytest.raises(bbh.InputError, match=message):
        step(**NO_NUMBERS | {"disc": DISC} | keys)


def test_a_merged_binary_may_be_anywhere(step):
    assert step(separation=[5, 0], distance=[5e3, 1]).merged.tolist() == [False, True]
