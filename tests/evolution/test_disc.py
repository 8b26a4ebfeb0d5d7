"""Discs by numbers, from files and from pAGN, and what is said of bad ones."""

import io
import sys
from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import G, c
from astropy.table import QTable, Table
from commands import bbh as command
from pagn.Sirko import SirkoAGN
from pagn.Thompson import ThompsonAGN
from scipy.optimize import OptimizeResult

import bbh

PLAIN = "R [pc],Sigma [g/cm^2],H/R\n0.01,10000,0.005\n1,100,0.02\n"
SPACED = "0.01 10000 0.005\n1 100 0.02\n"
PC, SOLAR = u.pc.to("cm"), (u.g / u.cm**2).to("Msun/pc2")
TABLE = QTable(
    {"R": [1, 0.01] * u.pc, "Sigma": [100, 1e4] * u.g / u.cm**2, "H": [0.02, 5e-5] * u.pc}
)
MASKED = Table(TABLE, masked=True)
MASKED["Sigma"].mask = [False, True]
RG = (G * 1e8 * u.Msun / c**2).to_value("pc")
SPEED = (G * 1e8 * u.Msun / u.pc) ** 0.5 / (u.km / u.s)


def from_text(tmp_path, text):
    (path := tmp_path / "disc.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return bbh.Disc.from_csv(path, "1e8 Msun")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        "\ufeffR [pc];Σ [g/cm²];H/R\r\n1;100;0,02\r\n;;\r\n0,01;1,0E+04;0,005\r\n1;100;0,02\r\n",
        "My disc\n\nradius (pc),note,surface density (kg m^-2),h\n"
        '"0.01",a,"100,000",.005\n1,,1e3,.02',
        "# R [pc] Sigma [g cm^-2] H [pc]\n 1.0e-02  1.0D+04 5e-5\n# far\n1 100 0.02\n",
        "r_pc\tsigma_g_cm2\tsigma_v\taspect_ratio\n0.01\t1e4\t7\t0.005\n1\t100\t7\t0.02\n",
        "R,rho,H\npc,g/(cm2 pc),pc\n0.01,1e8,5e-5\n1,2500,0.02\n",
        f"R [Rg],Sigma [g/cm2],cs [km/s]\n{0.01 / RG},1e4,{0.05 * float(SPEED)}\n"
        f"{1 / RG},100,{0.02 * float(SPEED)}\n",
        "R [pc],Sigma [1e3 g/cm2],H/R [%]\n0.01,10,0.5\n1,0.1,2\n",
        # Titles and comments
        "Radius vs Sigma\n" + PLAIN,
        pytest.param(f"# grid = {[*range(3000)]}\n{PLAIN}", id="long comment"),
        "Radius vs Sigma\nfor M = 1e8 and alpha = 0.01\n" + PLAIN,
        "Radius and density profile\n1e8, 0.01\n" + PLAIN,
        "Radius vs Sigma\n# R [pc] Sigma [g/cm2] H/R\n" + SPACED,
        "# Radius, aspect ratio, surface density\n# R [pc], Sigma [g/cm2], H/R\n" + SPACED,
        "# R [pc] Sigma [g/cm2] H/R\n# Sigma [kg/m2] falls with R [au]\n" + SPACED,
        "# R [au],Sigma [g/cm^2],H/R\n" + PLAIN,
        "# Radius, density, height, Omega, from pAGN\n# R [pc] Sigma [g/cm2] H/R\n" + SPACED,
        "# Columns: R [pc], Sigma [g/cm2], H/R\n" + SPACED,
        "% R [pc] Sigma [g/cm2] H/R\n% from MATLAB\n" + SPACED,
        "R [pc],Sigma [g/cm2],H/R # model A, hot\n0.01,1e4,0.005 # inner, 1\n1,100,0.02,# outer\n",
        "R [pc] Sigma [g/cm2] H/R # model A\n0.01 1e4 0.005 # inner 1\n1 100 0.02 #outer\n",
        "run,R [pc],Sigma [g/cm2],H/R\nrun #1,0.01,1e4,0.005\nrun #2,1,100,0.02\n",
        # Names of several words, between spaces
        "# R [pc] Sigma [g/cm^2] scale height [pc] Q\n0.01 1e4 5e-5 5\n1 100 0.02 5\n",
        "# radius [pc] surface density [g/cm^2] aspect ratio\n" + SPACED,
        "R / pc  gas surface density in g/cm2  H / R\n" + SPACED,
        "R [pc] Sigma [g/cm2] H/R optical depth\n0.01 1e4 0.005 9\n1 100 0.02 9\n",
        "R [pc] Sigma [g/cm2] H/R note\n0.01 1e4 0.005 inner\n1 100 0.02\n",
        # Rows of units
        "# R Sigma H/R\n# pc g/cm2 -\n" + SPACED,
        "# R, Sigma, H/R\n# [pc], [g cm^-2], []\n" + SPACED,
        " R    Sigma   H/R\n pc  g / cm2\n---- ------- -----\n" + SPACED,
        # pandas: to_csv, with spaces, with tabs, with two levels of titles, and to_markdown
        ",R [pc],Sigma [g/cm^2],H/R\n0,0.01,10000.0,0.005\n1,1.0,100.0,0.02\n",
        ' "R [pc]" "Sigma [g/cm^2]" H/R\n1 1.0 100.0 0.02\n0 0.01 10000.0 0.005\n',
        "\tR [pc]\tSigma [g/cm^2]\tH/R\n0\t0.01\t10000.0\t0.005\n1\t1.0\t100.0\t0.02\n",
        ",R,Sigma,H/R\n,pc,g/cm2,\n0,0.01,10000.0,0.005\n1,1.0,100.0,0.02\n",
        "| | R [pc] | Sigma [g/cm2] | H/R |\n|-:|-:|-:|-:|\n|0|0.01|1e4|0.005|\n|1|1|100|0.02|\n",
        "R [pc]\t\tSigma [g/cm2]\tH/R\tQ\n0.01\t1e4\t0.005\t1\n1\t100\t0.02\t1\n",
        # Logarithms
        "log10(R/pc),log10 Sigma [g/cm2],log10(H/R)\n-2,4,-2.30102999566\n0,2,-1.69897000434\n",
        "log₁₀ R [pc],Sigma [g/cm2],H/R\n-2,1e4,0.005\n0,100,0.02\n",
        "log R [pc] logSigma [g/cm2] H/R\n-2 4 0.005\n0 2 0.02\n",
        "R [pc] lg(Sigma [g/cm2]) H/R\n0.01 4 0.005\n1 2 0.02\n",
        "R [pc],Sigma [dex(g/cm2)],H/R\n0.01,4,0.005\n1,2,0.02\n",
        "R [pc],Sigma [log10 g/cm2],H/R\n0.01,4,0.005\n1,2,0.02\n",
        "R [pc],ln(Sigma) [g/cm2],H/R\n0.01,9.210340371976,0.005\n1,4.605170185988,0.02\n",
        "R,log_Sigma,H/R\npc,g/cm2,-\n0.01,4,0.005\n1,2,0.02\n",
        "R [pc],log Sigma,Sigma [g/cm2],H/R\n0.01,4,1e4,0.005\n1,2,100,0.02\n",
        # Spellings, and columns that only look like ours
        "R_in_pc,sigma_g/cm2,h\n" + SPACED,
        "name,R_[pc],Sigma_g (g/cm2),h\n!a,0.01,1e4,0.005\n%b,1,100,0.02\n",
        "r_pc sigma_g_per_cm2 h_over_r\n" + SPACED,
        "R [PC],Sigma_gas [G/CM^2],H_R\n" + SPACED,
        f"R [pc],RHO [G/CM^3],H [CM]\n0.01,{1e8 / PC},{5e-5 * PC}\n1,{2500 / PC},{0.02 * PC}\n",
        f"R [pc],rho_mid [Msun/pc^3],h\n0.01,{1e8 * SOLAR},0.005\n1,{2500 * SOLAR},0.02\n",
        "R [pc],sigma [km/s],Sigma [g/cm2],h\n0.01,200,1e4,0.005\n1,200,100,0.02\n",
        f"R [Rg],R [pc],Sigma [g/cm2],h\n{0.01 / RG},0.01,1e4,0.005\n{1 / RG},1,100,0.02\n",
    ],
)
def test_a_profile_however_it_is_written_is_the_same_disc(tmp_path, text):
    assert_same(from_text(tmp_path, text))


def assert_same(disc):
    same = bbh.Disc.from_numbers("1e8 Msun", "1e3 g/cm2", scale_height="1e-3 pc")
    assert disc.at("0.1 pc") == pytest.approx(same.at(0.1 * u.pc), 1e-9, 0)


def written(table, form, **options):
    table.write(text := io.StringIO(), format=f"ascii.{form}", **options)
    return text.getvalue()


@pytest.mark.parametrize("is_logarithmic", [False, True])
@pytest.mark.parametrize("kind", [Table, QTable])
@pytest.mark.parametrize("form", ["ecsv", "ipac", "mrt", "latex"])
def test_astropys_formats_with_units(tmp_path, form, kind, is_logarithmic):
    table = TABLE.copy()
    if is_logarithmic:
        table["Sigma"] = u.Dex(table["Sigma"])
    assert_same(from_text(tmp_path, written(kind(table), form)))


@pytest.mark.parametrize(
    "form",
    [
        *("basic", "csv", "tab", "rdb", "commented_header", "fixed_width", "fixed_width_two_line"),
        *("rst", "ecsv", "latex", "aastex"),
    ],
)
def test_astropys_formats_with_units_in_the_titles(tmp_path, form):
    names = ["radius [pc]", "surface density [g/cm^2]", "scale height [pc]"]
    table = Table([column.value for column in TABLE.itercols()], names=names)
    table.meta["comments"] = ["Radius vs Sigma"]
    assert_same(from_text(tmp_path, written(table, form)))


@pytest.mark.parametrize("seed", range(40))
def test_savetxt_with_any_separators_and_order(tmp_path, seed):
    random = np.random.default_rng(seed)
    columns = {"R [pc]": [0.01, 1], "surface density [g/cm^2]": [1e4, 100]}
    columns |= {"aspect ratio": [0.005, 0.02], "T [K]": [0.3, 0.4], "Q": [0.5, 0.6]}
    titles = random.permutation(list(columns)).tolist()
    between_titles, between_cells = random.choice([" ", ", ", ",", "\t", ";", "  "], 2)
    np.savetxt(
        path := tmp_path / "disc.txt",
        random.permutation(np.transpose([columns[title] for title in titles])),
        delimiter=between_cells,
        header=random.choice(["", "Sigma and H against radius\n"]) + between_titles.join(titles),
        footer="the end",
        comments=random.choice(["# ", "#", "% "]),
    )
    assert_same(bbh.Disc.from_csv(path, "1e8 Msun"))


def test_one_quantity_to_a_file_each_on_its_own_radii(tmp_path):
    texts = {
        "a": "#Surface density (unit: kg/m^2) radius (unit: R_g)\n1e6 1e3\n1e5 1e4\n",
        "b": "#Aspect ratio (H/radius) radius (units: R_g=GM_SMBH/c^2) \n0.005 100\n0.02 1e4\n",
        "c": "# Sound speed [m/s] radius [R_g=GM_SMBH/c^2]\n3e5 1e3\n3e5 1e5\n",
        "d": "# Disk density [kg/m^3] radius [R_s=2GM/c^2]\n1e-8 1e5\n1e-8 1e6\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)

    def disc(names):
        return bbh.Disc.from_csv([tmp_path / name for name in names], "1e8 Msun")

    local = disc("ab").at("5000 Rg")
    assert local.surface_density == pytest.approx(2e5)
    assert local.scale_height / local.distance == pytest.approx(0.02 * 0.5 ** np.log10(2))
    assert not [*disc("ab").notes(local)] and "contradicts" in next(disc("abc").notes(local))
    with pytest.raises(bbh.InputError, match="outside"):
        disc("ab").at("500 Rg")
    with pytest.raises(bbh.InputError, match="no radius with every quantity"):
        disc("bd")
    flags = ["--binary-mass=50 Msun", "--separation=1 au", "--central-mass=1e8 Msun"]
    flags += ["--distance=500 Rg", f"--profile={tmp_path / 'a'}", f"--profile={tmp_path / 'b'}"]
    assert "(1e+03 Rg) to" in command("evolve", *flags).err


def test_a_disc_from_arrays():
    radius, density, height = Table(TABLE).itercols()
    omega = (G * 1e8 * u.Msun / TABLE["R"] ** 3) ** 0.5 * u.rad
    make = partial(bbh.Disc.from_arrays, "1e8 Msun", radius)
    assert_same(make(surface_density=density, scale_height=height))
    assert_same(make(surface_density=u.Dex(TABLE["Sigma"]), aspect_ratio=[0.02, 5e-3], omega=omega))
    with pytest.raises(bbh.InputError, match="surface_density needs a unit"):
        make(surface_density=[1, 2], aspect_ratio=0.01)
    with pytest.raises(bbh.InputError, match="has no sigma"):
        make(sigma=density, aspect_ratio=0.01)


def test_a_bare_log_is_to_base_ten_and_says_so(tmp_path):
    disc = from_text(tmp_path, "R [pc],log Sigma [g/cm2],H/R\n0.01,4,0.005\n1,2,0.02\n")
    assert "base 10" in next(disc.notes(disc.at("0.1 pc")))


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("log Sigma [g/cm2]", "9.21"),
        ("log rho [g/cm3]", ""),
        ("rho_c [g/cm3]", "nan"),
        ("R_disk [pc]", "5"),
        ("disk height [pc]", ""),
        ("log h", "-4.3"),
        ("log Omega", "-8"),
        ("omega_gas", "1"),
    ],
)
def test_a_needless_column_that_cannot_be_used_is_left_out_with_a_note(tmp_path, title, cell):
    header, *rows = PLAIN.splitlines()
    disc = from_text(tmp_path, "\n".join([f"{title},{header}", *(f"{cell},{x}" for x in rows)]))
    assert_same(disc)
    note = next(disc.notes(disc.at("0.1 pc")))
    assert title in note and "not used" in note


OMEGA = "R [Rg],Sigma [g/cm^2],H/R,Omega [1/s]\n1000,1e4,0.01,6.42e-8\n1e4,1e4,0.01,2.03e-9\n"


@pytest.mark.parametrize(
    ("text", "mass", "message"),
    [
        (OMEGA, "1e6 Msun", "Omega is 0.01 times Kepler's for this central mass"),
        (OMEGA, "1e10 Msun", "Omega is 100 times Kepler's for this central mass"),
        (OMEGA.replace("0.01", "80"), "1e8 Msun", "H/R is 80, but must be"),
        (OMEGA.replace("0.01", "80", 1), "1e8 Msun", "H/R is 80, but must be"),
        (OMEGA.replace("H/R", "H [kpc]"), "1e8 Msun", "H/R is 2.09e.03, but must be"),
    ],
)
def test_a_table_has_the_limits_of_the_flags(tmp_path, text, mass, message):
    (path := tmp_path / "disc.csv").write_text(text)
    with pytest.raises(bbh.InputError, match=message):
        bbh.Disc.from_csv(path, mass).at("5000 Rg")


def test_a_rotation_that_is_not_keplerian_gets_a_note(tmp_path):
    (path := tmp_path / "disc.csv").write_text(OMEGA)
    for mass, count in (("1e8 Msun", 0), ("2e8 Msun", 1)):
        disc = bbh.Disc.from_csv(path, mass)
        assert sum("Omega is 2 times" in x for x in disc.notes(disc.at("5000 Rg"))) == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("100,", "-100,"), r"line 3: Sigma \[g/cm\^2\] = -100 must be zero or pos"),
        (PLAIN.replace("100,", "nan,"), "line 3: .* is NaN"),
        (PLAIN.replace("0.01,", "#N/A,"), "line 2: .* = #N/A is not a number"),
        (PLAIN.replace("100,", ","), r"line 3: .* = \(empty\)"),
        (PLAIN.replace(" [pc]", ""), r"R has no unit. Write one after it, such as \[pc\]"),
        (PLAIN.replace("cm^2", "cm^3"), "not in a unit like g/cm2"),
        (PLAIN.replace("H/R", "T [K]"), "lacks a column such as H/R"),
        (PLAIN.replace("0.02", "0,02"), "line 3 has 4 cells .* semicolons"),
        (PLAIN + "1,200,0.02\n", "differing rows at 1 pc"),
        ("R [pc];Sigma [g/cm2];H/R\n1;1.500;0,02\n", "decimal mark or one between thousands"),
        (PLAIN.partition("\n")[2], "no header that names the radius"),
        (PLAIN.partition("\n")[0], "no rows"),
        (b"PK\x03\x04\x00\x00" + bytes(range(200)), "not a text file"),
        ("R [pc] Toomre Q Sigma [g/cm2] H/R\n1 1 100 0.02\n", "line 2 has 4 cells .* unclear"),
        ("R [pc] dust density [g/cm3] H/R\n" + SPACED, "unclear which is which"),
        ("R [pc] Sigma [g/cm2] H/R Q\n0.01 1e4 0.005 1\n1 0.02 0.5\n", "line 3 has 3 cells"),
        ("# R [pc] Sigma [g/cm2] H/R\n# R [au] Sigma [g/cm2] H/R\n" + SPACED, "lines 1 and 2"),
        ("R [pc],Sigma [g/cm2],Sigma_gas [g/cm2],h\n1,100,50,0.02\n", "contradicts another"),
        ("R [pc],Sigma [g/cm2],h\nau,g/cm2,-\n1,100,0.02\n", "also has the unit au"),
        ("R [pc] Sigma [g/cm2] (log) H/R\n" + SPACED, "not in a unit like g/cm2"),
        (PLAIN.replace("Sigma", "log Sigma"), "line 2: .* = 10000 must be .* logarithm"),
        ("R [pc],Sigma [mag(g/cm2)],H/R\n" + SPACED, "in magnitudes"),
        (PLAIN.replace("[pc]", "[M]"), "not in a unit like pc"),
        (written(TABLE, "csv"), "R has no unit.*ECSV"),
        (written(TABLE, "ecsv").replace("100.0", '""'), r"row 1: Sigma = \(empty\)"),
        (written(TABLE, "ecsv").replace("R Sigma", "Sigma"), "not valid ECSV"),
        (written(MASKED, "ecsv"), r"row 2: Sigma = \(empty\)"),
        (written(MASKED, "ecsv", serialize_method="data_mask"), r"row 2: Sigma = \(empty\)"),
        (written(MASKED, "ipac"), r"row 2: Sigma = \(empty\)"),
        pytest.param(
            "R [pc],Sigma [g/cm2],H/R" + ",r_1" * 20_000 + "\n1,100,0.02" + ",1" * 20_000,
            "line 1 is over the limit of 2,000 columns",
            id="wide",
        ),
    ],
)
def test_a_bad_profile_says_where_and_why(tmp_path, text, message):
    with pytest.raises(bbh.InputError, match=message):
        from_text(tmp_path, text)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pagn")
@pytest.mark.parametrize("kind", [SirkoAGN, ThompsonAGN])
def test_a_solved_pagn_model(kind):
    model = kind()
    with pytest.raises(bbh.InputError, match="solve_disk"):
        bbh.Disc.from_pagn(model)
    model.solve_disk(N=300)
    for i in (100, 280):  # far out, Thompson's rotation is not Keplerian
        place = bbh.Disc.from_pagn(model).at(model.R[i] * u.m)
        assert place.surface_density == pytest.approx(2 * model.rho[i] * model.h[i])
        thermal_mass = (place.hill_radius(1e32) / place.scale_height) ** 3
        assert thermal_mass == pytest.approx(G.value * 1e32 * model.Omega[i] / model.cs[i] ** 3)
    disc = bbh.Disc.from_pagn(model)
    assert model.Q[280] == 1  # star formation holds it there, by each model's own definition
    assert not any("fragment" in x for x in disc.notes(disc.at(model.R[280] * u.m)))


def test_a_disc_that_would_fragment_gets_a_note():
    disc = bbh.Disc.from_numbers("1e8 Msun", "1e4 g/cm2", aspect_ratio=0.01)
    toomre = float(0.01 * 1e8 * u.Msun / (np.pi * 1e4 * u.g / u.cm**2 * (0.15 * u.pc) ** 2))
    assert f"Q = {toomre:.2g} and would fragment" in next(disc.notes(disc.at("0.15 pc")))


@pytest.mark.parametrize("mass", ["1e6 Msun", "1e8 Msun"])
def test_a_failed_thompson_solve_is_refused_with_advice_that_can_be_followed(mass, monkeypatch):
    monkeypatch.setattr("pagn.Thompson.root", lambda *_, **__: OptimizeResult(success=False, x=0))
    flags = ["--binary-mass=50 Msun", "--separation=1 au", "--distance=5000 Rg"]
    outcome = command("evolve", *flags, "--pagn=thompson", f"--central-mass={mass}")
    assert (outcome.status, outcome.out) == (2, "") and not sys.stdin.closed
    assert "has no solution" in outcome.err and "Mdot_out" not in outcome.err


def test_a_pagn_model_by_name_is_solved_in_silence(capsys, monkeypatch):
    place = bbh.Disc.from_pagn("Sirko", "1e7 Msun").at("1 pc")
    assert capsys.readouterr().out == ""
    toomre = place.scale_height * place.omega**2 / (np.pi * G.value * place.surface_density)
    assert toomre == pytest.approx(1, rel=0.01)  # star formation holds it there
    monkeypatch.setitem(sys.modules, "pagn.Sirko", None)
    with pytest.raises(bbh.InputError, match="pip install pagn"):
        bbh.Disc.from_pagn("sirko", "1e7 Msun")


NUMBERS = ["--surface-density=1e3 g/cm2", "--aspect-ratio=0.01"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*NUMBERS, "--surface-density=-5 g/cm2"], "surface density = -5 g/cm2 must be positive"),
        (["--profile=disc.csv", "--distance=3 pc"], "outside disc.csv, which runs from 0.01 pc"),
        (
            [*NUMBERS, "--separation=150 au"],
            "wider than its tidal radius, R (q/3)^(1/3) = 143 au",
        ),
        ([*NUMBERS, "--separation=1 km"], "already touch"),
        ([*NUMBERS, "--separation=80"], "needs a number and a unit"),
        ([*NUMBERS, "--central-mass=10 Msun"], "swapped"),
        ([NUMBERS[0], "--scale-height=8 pc"], "H/R is 80, but must be"),
        ([NUMBERS[0], "--sound-speed=1e5 km/s"], "H/R is 48"),
        ([*NUMBERS, "--distance=1 au"], "last stable orbit"),
        ([*NUMBERS, "--mass-ratio=2"], "lighter over heavier"),
        ([*NUMBERS, "--eccentricity=0,3"], "write a decimal point"),
        ([*NUMBERS, "--eddington=-1"], "Eddington cap = -1"),
        ([*NUMBERS, "--sound-speed=9 km/s"], "Give one of"),
        ([*NUMBERS, "--pagn=sirko"], "Give the disc by"),
        ([], "--no-gas"),
        (["--profile=lost.csv"], "Cannot read lost.csv"),
        (["--profile=disc.csv", "--out=disc.csv", "--force"], "also the input"),
        ([*NUMBERS, "--plot=track.svg"], ".png or .pdf"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "disc.csv").write_text(PLAIN)
    binary = ["--binary-mass=100 Msun", "--separation=80 au", "--out=track.csv"]
    outcome = command("evolve", *binary, "--central-mass=1e8 Msun", "--distance=0.1 pc", *flags)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == [PLAIN]
