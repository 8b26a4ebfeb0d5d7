"""Discs by numbers, from files and from pAGN, and what is said of bad ones."""

import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import G, c
from commands import bbh as command
from pagn.Sirko import SirkoAGN
from pagn.Thompson import ThompsonAGN

import bbh

PLAIN = "R [pc],Sigma [g/cm^2],H/R\n0.01,10000,0.005\n1,100,0.02\n"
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
    ],
)
def test_a_profile_in_any_dress_is_the_same_disc(tmp_path, text):
    same = bbh.Disc.from_numbers("1e8 Msun", "1e3 g/cm2", scale_height="1e-3 pc")
    assert from_text(tmp_path, text).at("0.1 pc") == pytest.approx(same.at(0.1 * u.pc), 1e-9, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("100,", "-100,"), r"line 3: Sigma \[g/cm\^2\] = -100 must be zero or pos"),
        (PLAIN.replace("100,", "nan,"), "line 3: .* is NaN"),
        (PLAIN.replace("0.01,", "#N/A,"), "line 2: .* = #N/A is not a number"),
        (PLAIN.replace("100,", ","), r"line 3: .* = \(empty\)"),
        (PLAIN.replace(" [pc]", ""), r"R has no unit. Write R \[pc\]"),
        (PLAIN.replace("cm^2", "cm^3"), "not in a unit like g/cm2"),
        (PLAIN.replace("H/R", "T [K]"), "lacks a column such as H/R"),
        (PLAIN.replace("0.02", "0,02"), "line 3 has 4 cells .* semicolons"),
        (PLAIN + "1,200,0.02\n", "differing rows at 1 pc"),
        ("R [pc];Sigma [g/cm2];H/R\n1;1.500;0,02\n", "decimal mark or one between thousands"),
        (PLAIN.partition("\n")[2], "no header that names the radius"),
        (PLAIN.partition("\n")[0], "no rows"),
        (b"PK\x03\x04\x00\x00" + bytes(range(200)), "not a text file"),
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
            "wider than its Hill sphere, whose radius R (q/3)^(1/3) is 143 au",
        ),
        ([*NUMBERS, "--separation=1 km"], "already touch"),
        ([*NUMBERS, "--separation=80"], "needs a number and a unit"),
        ([*NUMBERS, "--central-mass=10 Msun"], "swapped"),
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
