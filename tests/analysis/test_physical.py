"""A worked conversion, by hand in cgs units."""

import math

import pytest
from astropy.units import Quantity

from bbh.analysis.measurement import Measurement
from bbh.analysis.physical import System
from bbh.scenes.loading import load_scene

G, C, SUN, PARSEC, AU, YEAR = 6.6743e-8, 2.99792e10, 1.98841e33, 3.08568e18, 1.49598e13, 3.15576e7
RESULTS = {
    "mdot": Measurement(0.2, 0.002),
    "adot_rate": Measurement(-1.0, 0.09),
    "e2dot_rate": Measurement(-0.34, 0.01),
}


def system(scene="I-eb0.5", binary="100 Msun", distance="0.1 pc", density="1e3 g/cm2"):
    return System(load_scene(scene), *map(Quantity, (binary, "1e8 Msun", distance, density)))


def test_a_worked_conversion():
    mass, a = 100 * SUN, 0.1 * PARSEC * 0.01 / 2.5
    flow = 1e3 * math.sqrt(G * mass * a)
    eddington = 1.2571e38 * 100 / (0.1 * C**2)
    found = system().convert(RESULTS)

    def close(*expected):
        return pytest.approx(expected, rel=2e-4)

    assert tuple(system().orbit().values()) == close(82.506, 74.94)
    assert found["mdot_msun_per_yr"] == close(0.2 * flow * YEAR / SUN, 0.002 * flow * YEAR / SUN)
    assert found["mdot_eddington"][:1] == close(0.2 * flow / eddington)
    assert found["hardening_time_yr"] == close(mass / flow / YEAR, 0.09 * mass / flow / YEAR)
    assert found["circularisation_time_yr"][:1] == close(0.5 / 0.34 * mass / flow / YEAR)
    assert found["hardening_over_migration"][:1] == close(1e4 / math.sqrt(2.5))  # the paper's

    takeover = found["gw_separation_au"].value * AU
    by_waves = 64 / 5 * G**3 * mass**3 / 4 / (C**5 * takeover**4) * 4.8843  # Peters' f(0.5)
    assert (by_waves,) == close(1e3 * math.sqrt(G * mass * takeover) / mass)


def test_a_widening_circular_binary_has_no_takeover_and_no_circularisation():
    rates = {"adot_rate": Measurement(1, 0.1), "e2dot_rate": Measurement(0, 0)}
    found = system("I-FID").convert(RESULTS | rates)
    assert found["hardening_time_yr"].value < 0
    assert not {"gw_separation_au", "circularisation_time_yr"} & found.keys()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, []),
        ({"binary": "800 Msun"}, ["h = 0.02"]),
        ({"density": "1e5 g/cm2"}, ["Toomre Q = 0.066"]),
        ({"distance": "1e-3 au"}, ["horizon"]),
    ],
)
def test_inputs_that_contradict_the_run_are_pointed_out(changes, words):
    found = system(**changes).warnings()
    assert all(word in warning for word, warning in zip(words, found, strict=True))
