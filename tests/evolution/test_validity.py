"""The measures of whether the model applies, against their definitions."""

import json
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import G, c, m_p, sigma_T
from commands import bbh as command
from pagn import Sirko
from synthetic_surveys import constant_atlas

import bbh

MASS, CENTRAL, DISTANCE, SEPARATION = 100 * u.Msun, 1e8 * u.Msun, 0.1 * u.pc, 50 * u.au
SOUND = {"density": 1e-2, "aspect_ratio": 0.008, "alpha": 1}
"""Within all the limits. The density is in g/cm²."""


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    return constant_atlas(tmp_path_factory.mktemp("atlas") / "r.csv", mdot=0.2, adot_rate=-1.5)


def both(atlas, density, aspect_ratio, alpha, years=1e7, a=SEPARATION):
    """The track, the step, and the step's warnings."""
    disc = bbh.Disc.from_numbers(CENTRAL, f"{density} g/cm2", aspect_ratio=aspect_ratio)
    keys = {"disc": disc, "distance": DISTANCE, "alpha": alpha, "atlas": atlas, "eddington": 0}
    track = bbh.evolve_binary(MASS, a, until="1 yr", **keys)
    with warnings.catch_warnings(record=True, action="always") as caught:
        step = bbh.step_binaries(MASS / 2, MASS / 2, a, years=years, **keys)
    return track, step, [str(each.message) for each in caught]


def test_the_measures_follow_their_definitions(atlas):
    density, height = 1e3 * u.g / u.cm**2, 0.02 * DISTANCE
    speed, omega = (G * MASS / SEPARATION) ** 0.5, (G * CENTRAL / DISTANCE**3) ** 0.5
    flow = density * speed * SEPARATION
    expected = {
        "orbits_per_efold": MASS / (1.5 * flow) / (2 * np.pi * SEPARATION / speed),
        "hill_over_height": DISTANCE / 100 / height,
        "inflow_eddington": 0.2 * flow / (4 * np.pi * G * MASS * m_p / (0.1 * sigma_T * c)),
        "inflow_supply": 0.2 * flow / (3 * np.pi * 0.05 * height**2 * omega * density),
        "separation_over_stable": 3.4 * SEPARATION / (DISTANCE / 100),
    }
    track, step, _ = both(atlas, 1e3, 0.02, 0.05)
    for name, value in expected.items():
        found = [track.columns[name][0], getattr(step, name)]
        assert found == pytest.approx([float(value)] * 2, rel=1e-5), name


def test_the_supply_is_the_accretion_rate_of_pagns_disc(atlas):
    model = Sirko.SirkoAGN(Mbh=CENTRAL.si.value, alpha=0.03)
    model.solve_disk(N=300)
    keys = {"disc": bbh.Disc.from_pagn(model), "distance": model.R[100] * u.m, "atlas": atlas}
    step = bbh.step_binaries(50, 50, 0.01, years=0, alpha=0.03, **keys)
    inflow = step.inflow_eddington * 4 * np.pi * G * MASS * m_p / (0.1 * sigma_T * c)
    assert inflow.si.value / step.inflow_supply == pytest.approx(model.Mdot, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        ({}, {}),
        ({"aspect_ratio": 0.02}, {"hill_over_height": "2D flow"}),
        ({"alpha": 0.01}, {"inflow_supply": "than the disc brings"}),
        ({"a": 80 * u.au}, {"separation_over_stable": "The tide would break"}),
        ({"density": 1}, {"inflow_eddington": "Radiation"}),
        ({"density": 1e4}, {"orbits_per_efold": "few orbits", "inflow_eddington": "Radiation"}),
    ],
)
def test_each_broken_limit_is_said(atlas, keys, broken):
    track, step, warned = both(atlas, **SOUND | keys)
    notes = [note for note in track.notes if " reaches " in note]
    assert track.applies == step.applies == (not broken)
    assert repr(track).count("the model fails") == len(broken)
    for (name, words), note, warning in zip(broken.items(), notes, warned, strict=True):
        assert words in note and words in warning and name in warning


def test_a_step_that_changes_nothing_reports_but_does_not_warn(atlas):
    _, step, warned = both(atlas, **SOUND | {"density": 1e4}, years=0)
    assert step.orbits_per_efold < 30 and not step.applies and not warned


def test_no_gas_breaks_no_limit(atlas):
    track, step, warned = both(atlas, 0, 0.02, 0.01)
    assert track.applies and step.applies and not warned and not track.notes
    assert (step.orbits_per_efold, step.inflow_supply) == (np.inf, 0)


def test_the_command_gives_the_worst_of_each():
    words = ["--binary-mass=100 Msun", "--separation=80 au", "--central-mass=1e8 Msun"]
    words += ["--distance=0.1 pc", "--surface-density=1e4 g/cm2", "--aspect-ratio=0.02"]
    usual, viscous = (
        json.loads(command("evolve", *words, "--until=100 yr", "--json", *more).out)
        for more in ([], ["--alpha=0.1"])
    )
    worst = usual["validity"]
    assert worst.pop("applies") is False
    start, end = usual["start"], usual["end"]
    assert worst["orbits_per_efold"] == start["orbits_per_efold"] < end["orbits_per_efold"]
    assert worst["inflow_supply"] >= max(start["inflow_supply"], end["inflow_supply"])
    assert viscous["validity"]["inflow_supply"] == pytest.approx(worst["inflow_supply"] / 10)
