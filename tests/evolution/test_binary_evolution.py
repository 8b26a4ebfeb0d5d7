"""A binary's life against exact solutions."""

import csv
import json
import math
import runpy
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.constants import G, c, m_p, sigma_T
from commands import bbh as command
from scipy.integrate import quad, solve_ivp
from synthetic_surveys import MODEL, constant_atlas, load, row, truth

import bbh
from bbh.analysis.measurement import Measurement
from bbh.analysis.physical import System

pytestmark = pytest.mark.filterwarnings("ignore:The model does not apply")

MASS, CENTRAL, DISTANCE, DENSITY = 100 * u.Msun, 1e8 * u.Msun, 0.1 * u.pc, 1e3 * u.g / u.cm**2
HILL = (DISTANCE / 100).to("au")
START = HILL / 2.5
GROWTH = (DENSITY * (G * START / MASS) ** 0.5).to_value("1/yr")
"""Σ v_b a_b/m_b at the start."""
ASPECT = 0.01 / 1.6**0.5
"""The disc whose h is the paper's 0.01, so that q/h³ = 1."""
DISC = bbh.Disc.from_numbers(CENTRAL, DENSITY, aspect_ratio=ASPECT)
PLACE = {"central_mass": CENTRAL, "distance": DISTANCE, "surface_density": DENSITY}


def life(atlas, growth_times=None, **keys):
    until = growth_times and growth_times / GROWTH * u.yr
    keys = {"disc": DISC, "distance": DISTANCE, "until": until} | keys
    return bbh.evolve_binary(MASS, START, atlas=atlas, **keys)


def step(atlas, years, q=1.0, e=0.0, a=START, **keys):
    keys = PLACE | {"aspect_ratio": ASPECT} | keys
    return bbh.step_binaries(
        MASS / (1 + q), MASS * q / (1 + q), a, e, years=years, atlas=atlas, **keys
    )


def peters(m_1, m_2, a, e):
    """Years to merge: equations 5.10 and 5.14 of Peters (1964)."""
    beta = 64 / 5 * G**3 * m_1 * m_2 * (m_1 + m_2) / c**5
    if not e:
        return (a**4 / (4 * beta)).to_value("yr")
    c_0 = a * (1 - e**2) / e ** (12 / 19) / (1 + 121 / 304 * e**2) ** (870 / 2299)
    integral, _ = quad(
        lambda x: x ** (29 / 19) * (1 + 121 / 304 * x**2) ** (1181 / 2299) / (1 - x**2) ** 1.5, 0, e
    )
    return (12 / 19 * c_0**4 / beta * integral).to_value("yr")


@pytest.fixture(scope="module")
def constant(tmp_path_factory):
    """ṁ = 0.2, ȧ/a = −1.5, and d(e²)/dt = −3 e²(1 − e²) ṁ."""
    path = tmp_path_factory.mktemp("constant") / "results.csv"
    return constant_atlas(path, e2dot=-3 * 0.25 * 0.75, point=(2.5, 1, 1, 0.5))


@pytest.fixture(scope="module")
def stalling(tmp_path_factory):
    """The gas shrinks a binary that is wider than λ = 4, and widens a closer one."""
    rows = [
        row((lam, 1, 0.5, 0.3), values=truth(lam, 1, 0.5, 0.3) | {"adot_rate": math.log(lam / 4)})
        for lam in (2, 2.8, 4, 5.7, 8)
    ]
    return load(tmp_path_factory.mktemp("stalling") / "results.csv", rows)


@pytest.mark.parametrize(("q", "e"), [(1, 0), (0.2, 0.6), (0.5, 0.99)])
def test_with_no_gas_it_merges_in_peterss_time(q, e):
    flags = [f"--mass-ratio={q}", f"--eccentricity={e}", "--no-gas", "--json"]
    found = json.loads(
        command("evolve", "--binary-mass=60 Msun", "--separation=0.1 au", *flags).out
    )
    heavier = 60 * u.Msun / (1 + q)
    exact = peters(heavier, q * heavier, 0.1 * u.au, e)
    assert found["merger_time_yr"]["value"] == pytest.approx(exact, rel=1e-4)
    assert found["merger_time_yr"]["error"] == found["extrapolation"]["share_of_time"]["all"] == 0


def test_constant_rates_give_the_exact_solution(constant):
    """With a ∝ m^(𝒜/ṁ), the growth rate Σ √(G a/m) obeys a Riccati equation."""
    track = life(constant, 10, eccentricity=0.4).columns
    x = 1 + (1.5 + 0.2) / 2 * GROWTH * track["time_yr"]
    gained = x ** (2 * 0.2 / 1.7)
    assert x[-1] == pytest.approx(9.5) and len(x) > 10
    assert track["mass_msun"] == pytest.approx(100 * gained, rel=2e-5)
    assert track["separation_au"] == pytest.approx(START.value * gained**-7.5, rel=1e-4)
    e2 = track["eccentricity"] ** 2
    assert e2 / (1 - e2) == pytest.approx(0.16 / 0.84 * gained**-3, rel=1e-4)


@pytest.mark.parametrize(("rule", "power"), [("hold", 0), (-1, -1), ("supply", 0.5)])
def test_each_rule_beyond_the_atlas_has_its_exact_solution(constant, rule, power):
    track = life(constant, 3, eddington=0, beyond=rule)
    x, k = 1.5 * GROWTH * track.columns["time_yr"], 0.5 - power
    exact = (1 + k * x) ** (-1 / k) if k else np.exp(-x)
    assert track.columns["separation_au"] == pytest.approx(START.value * exact, rel=1e-4)
    assert (track.fate, track.rule) == ("unfinished", str(rule))
    assert track.columns["mass_msun"] == pytest.approx(100)


def test_the_rates_have_the_units_of_a_runs_own_analysis(constant):
    rates = {"mdot": 0.2, "adot_rate": -1.5, "e2dot_rate": -3 * 0.25 * 0.75 * 0.2}
    system = System(bbh.load_scene("I-eb0.5"), MASS, CENTRAL, DISTANCE, DENSITY)
    known = {
        n: x.value
        for n, x in system.convert({n: Measurement(x, 0) for n, x in rates.items()}).items()
    }
    track = life(constant, 1e-4, eccentricity=0.5).columns
    rate = {n: math.log(x[-1] / x[0]) / track["time_yr"][-1] for n, x in track.items() if x[0]}
    assert -1 / rate["separation_au"] == pytest.approx(known["hardening_time_yr"], rel=1e-3)
    assert -1 / rate["eccentricity"] == pytest.approx(known["circularisation_time_yr"], rel=1e-3)
    assert 100 * rate["mass_msun"] == pytest.approx(known["mdot_msun_per_yr"], rel=1e-3)
    assert track["inflow_eddington"][0] == pytest.approx(known["mdot_eddington"])
    assert (track["lambda"][0], track["thermal_mass"][0]) == pytest.approx((2.5, 1))
    assert not track["extrapolated"].any()


def test_the_cap_limits_each_bodys_growth_and_not_the_torque(constant):
    capped, salpeter = (
        life(constant, 5, eddington=2, mass_ratio=0.5),
        0.1 * sigma_T * c / (4 * np.pi * G * m_p),
    )
    years = capped.columns["time_yr"]
    gained = np.log(capped.columns["mass_msun"] / 100)
    assert gained == pytest.approx(2 * years / salpeter.to_value("yr"), rel=1e-6, abs=1e-12)
    assert capped.columns["mass_ratio"] == pytest.approx(0.5)
    assert capped.columns["separation_au"][-1] == pytest.approx(START.value / 4.75**2, rel=5e-3)


def test_the_band_holds_the_atlass_error_and_stopped_gas_leaves_it_to_the_waves(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("bbh.atlas.table.SLOPE_FACTOR", 0)  # the same error at every λ
    values = {"mdot": 0.2, "adot_rate": -1.5, "e2dot": 0, "eta": 0.5}
    errors = dict.fromkeys(values, 0.0) | {"adot_rate": 0.15}
    atlas = load(tmp_path / "r.csv", [row((2.5, 1, 1, 0), values=values, errors=errors)])
    track, rate = life(atlas, eddington=0), atlas().adot_rate
    # The waves take over at a ∝ 𝓕^(−2/9), so the time goes as 𝓕^(−8/9).
    share = track.merger_time.error / track.merger_time.value
    assert share == pytest.approx(8 / 9 * rate.error / 1.5, rel=0.1)
    assert track.by_rule["stop"] == pytest.approx(peters(MASS / 2, MASS / 2, START, 0), rel=0.03)
    assert track.by_rule["supply"] < track.by_rule["hold"] == track.merger_time.value
    assert track.outside == {"all": pytest.approx(1, abs=1e-3), "lambda": track.outside["all"]}


def test_the_band_includes_the_extrapolation(tmp_path):
    """One error above, asinh(−1.5/3) + 1.5 ln(λ/2.5) = 0 stalls the binary."""
    track = life(constant_atlas(tmp_path / "r.csv"), eddington=0)
    assert track.fate == "merged" and track.merger_range[1] == math.inf
    assert 0.5 <= track.merging_share < 0.6 and "or not at all" in repr(track)
    stall = START.value * math.exp(-math.asinh(0.5) / 1.5)
    widest = track.band("separation_au", track.columns["time_yr"][-1:])[1, 0]
    assert widest == pytest.approx(stall, rel=0.02)
    assert track.merger_range[0] < track.by_rule["supply"]


def test_samples_that_need_too_many_steps_do_not_stop_the_track(monkeypatch, constant):
    """As on a limit cycle."""
    whole = life(constant, eddington=0)
    monkeypatch.setattr("bbh.evolution.binary.SAMPLE_STEPS", 5)
    track = life(constant, eddington=0)
    assert track.merger_time.value == whole.merger_time.value < math.inf
    assert track.merging_share == 0 < whole.merging_share


def test_varying_rates_against_scipys_integrator(stalling):
    def slope(_, y):
        a, e2, m_1, m_2 = y
        mass = m_1 + m_2
        rates = stalling(2.5 * mass ** (1 / 3) / a, mass, m_2 / m_1, e2**0.5)
        growth, eta = (a / mass) ** 0.5, rates.eta.value
        gain = rates.mdot.value * growth
        orbit = [a * rates.adot_rate.value * growth, rates.e2dot.value * gain]
        return [*orbit, mass * gain * (1 - eta), mass * gain * eta]

    a, e2, m_1, m_2 = solve_ivp(slope, (0, 4), [1, 0.25, 0.8, 0.2], rtol=1e-7, atol=1e-9).y[:, -1]
    end = life(stalling, 4, mass_ratio=0.25, eccentricity=0.5).as_json()["end"]
    found = [end[name] for name in ("separation_au", "eccentricity", "mass_ratio", "mass_msun")]
    assert found == pytest.approx([a * START.value, e2**0.5, m_2 / m_1, 100 * (m_1 + m_2)], 2e-4)
    new = step(stalling, 4 / GROWTH, 0.25, 0.5)
    stepped = [new.separation.value, new.eccentricity, float(new.mass_2 / new.mass_1)]
    assert stepped == pytest.approx(found[:3], rel=5e-3)


def test_a_step_of_any_length_finds_where_the_gas_stalls_a_binary(stalling):
    new = step(
        stalling, np.array([1e2, 1e4, 1e7]) / GROWTH, a=HILL / [[2], [7]], e=0.3, eddington=0
    )
    assert (HILL / new.separation).value == pytest.approx(4, rel=0.01)
    assert not (new.merged | new.unbound).any() and (new.eccentricity < 1e-3).all()


def test_equal_masses_that_grow_while_stalled_take_long_steps(tmp_path):
    """The mass ratio has a kink at 1, which must not enter the Jacobian."""
    rows = [
        row((lam, 1, q, 0), values=truth(lam, 1, 1, 0) | {"adot_rate": np.log(lam / 4) + 2 - 2 * q})
        for lam in (2, 3, 5, 8)
        for q in (0.25, 0.5, 1)
    ]
    track = life(load(tmp_path / "results.csv", rows), eddington=0.01, until="100 Myr")
    assert track.columns["lambda"][-1] == pytest.approx(4, rel=0.02)
    assert len(track.columns["time_yr"]) < 150


def test_a_binary_that_widens_comes_apart_or_outgrows_the_box(tmp_path):
    fast = constant_atlas(tmp_path / "r.csv", adot_rate=1.0)
    track = life(fast)
    assert track.fate == "unbound" and track.as_json()["merger_time_yr"]["value"] is None
    assert track.columns["lambda"][-1] == pytest.approx(3 ** (1 / 3), rel=1e-4)
    new = step(fast, 1e9)
    assert new.unbound and new.years == pytest.approx(track.columns["time_yr"][-1], rel=0.01)
    new = step(constant_atlas(tmp_path / "r.csv", adot_rate=0.0), 1e12)
    assert new.outgrown and new.mass_1.value == pytest.approx(5e5, rel=0.01)
    with pytest.raises(bbh.InputError, match="no retrograde runs"):
        step(fast, 1, sense=-1)


def test_a_population_with_no_gas_merges_in_peterss_times():
    random = np.random.default_rng(2)
    (m_1, m_2), a = random.uniform(5, 50, (2, 30)), 10 ** random.uniform(-2, -1, 30)
    e, radius = random.uniform(-0.2, 0.95, 30).clip(0), G * CENTRAL / c**2
    disc = {"central_mass": 1e8, "distance": 1e4, "surface_density": 0, "sound_speed": 1e4}
    exact = np.array(list(map(peters, m_1 * u.Msun, m_2 * u.Msun, a * radius, e)))
    new = bbh.step_binaries(m_1, m_2, a, e, years=exact * [[0.9], [1e3]], **disc)
    assert new.merged[1].all() and not (new.merged[0] | new.extrapolated).any()
    assert new.years[1] == pytest.approx(exact, rel=0.01) and not new.separation[1].any()
    assert (new.separation[0] / a)[e == 0] == pytest.approx(0.1**0.25, rel=0.01)


def test_many_short_steps_equal_one_long_one_and_the_exact_solution(constant):
    random = np.random.default_rng(5)
    start, e = HILL / 10 ** random.uniform(0.3, 2, 200), random.uniform(0, 0.6, 200)
    whole, a = step(constant, 8 / GROWTH, a=start, e=e, eddington=0), start
    for _ in range(8):
        part = step(constant, 1 / GROWTH, a=a, e=e, eddington=0)
        a, e = part.separation, part.eccentricity
    exact = (start / (1 + 0.75 * 8 * (start / START) ** 0.5) ** 2).value
    assert whole.separation.value == pytest.approx(exact, rel=3e-3)
    assert a.value == pytest.approx(exact, rel=3e-3)
    assert e == pytest.approx(whole.eccentricity, rel=3e-3) and whole.extrapolated.all()


@pytest.mark.parametrize("keys", [{"eddington": 1}, {}, {"eddington": 0, "beyond": "supply"}])
def test_the_quick_integrator_agrees_with_the_implicit_one(monkeypatch, keys):
    random = np.random.default_rng(7)
    masses, distance = random.uniform(5, 50, (2, 300)), 10 ** random.uniform(2.5, 4.5, 300)
    a = distance * (masses.sum(axis=0) / 1e8) ** (1 / 3) / 10 ** random.uniform(0.2, 3, 300)
    keys = keys | {"years": 1e4, "central_mass": 1e8, "distance": distance, "aspect_ratio": 0.01}
    keys |= {"surface_density": 10 ** random.uniform(3, 7, 300)}
    keys |= {"eccentricity": random.uniform(0, 0.95, 300), "sense": random.choice([1, -1], 300)}
    quick = bbh.step_binaries(*masses, a, **keys)
    monkeypatch.setattr("bbh.evolution.explicit.Population.advance", lambda _: None)
    monkeypatch.setattr("bbh.evolution.population.TOLERANCE", 1e-5)
    exact = bbh.step_binaries(*masses, a, **keys)
    assert (quick.merged == exact.merged).all() and 0.2 < exact.merged.mean() < 0.9
    assert (quick.extrapolated == exact.extrapolated).all()
    assert quick.years == pytest.approx(exact.years, rel=0.01)
    assert quick.mass_2 == pytest.approx(exact.mass_2, rel=0.01)
    assert np.isclose(quick.separation, exact.separation, rtol=0.01, atol=0).mean() > 0.98


def test_plain_numbers_are_mcfactss_and_what_has_ended_stays_so(constant):
    radius, speed = G * CENTRAL / c**2, 0.01 * (G * CENTRAL / DISTANCE) ** 0.5
    a = np.array([1, 0, 2]) * float(START / radius)
    disc = {"distance": float(DISTANCE / radius), "surface_density": 1e4, "central_mass": 1e8}
    new = bbh.step_binaries(
        50, 50, a, years=1e-3 / GROWTH, sound_speed=speed.si.value, atlas=constant, **disc
    )
    assert new.separation == pytest.approx(a * [1 - 1.5e-3, 1, 1], rel=1e-5)
    assert (new.merged.tolist(), new.unbound.tolist()) == ([0, 1, 0], [0, 0, 1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surface_density": [1, -2]}, r"surface_density\[1\] is -2"),
        ({"distance": 1 * u.kg}, "distance is in kg"),
        ({"sound_speed": 1e4}, "not both"),
        ({"e": [0, 0], "distance": [1e3] * 3}, "do not broadcast"),
        ({"beyond": "guess"}, "hold, supply, stop"),
    ],
)
def test_a_bad_array_is_named(constant, keys, message):
    with pytest.raises(bbh.InputError, match=message):
        step(constant, 1, **keys)


@pytest.mark.parametrize(
    ("old", "new", "gamma"),
    [("", "", 1.6), ("gamma=1.6", "gamma=1.2", 1.2), ("adiabatic", "isothermal", 1)],
)
def test_a_discs_thickness_is_converted_to_the_atlass(tmp_path, old, new, gamma):
    """The rate is proportional to q/h³, so it shows which was looked up."""
    physics = {"physics": MODEL["physics"].replace(old, new)}
    rows = [
        row((2.5, x, 1, 0), values={"mdot": x, "adot_rate": -x, "e2dot": 0, "eta": 0.5}) | physics
        for x in (0.25, 0.5, 1, 2)
    ]
    atlas, speed = load(tmp_path / "r.csv", rows), 0.01 * (G * CENTRAL / DISTANCE) ** 0.5
    expected = gamma**-1.5
    for thickness in ({"scale_height": DISTANCE / 100}, {"sound_speed": speed}):
        track = life(atlas, 1e-3, disc=bbh.Disc.from_numbers(CENTRAL, DENSITY, **thickness))
        assert track.columns["thermal_mass"][0] == pytest.approx(expected)
    for thickness in ({"aspect_ratio": 0.01}, {"aspect_ratio": None, "sound_speed": speed}):
        gained = float(2 * step(atlas, 1e-3 / GROWTH, **thickness).mass_1 / MASS) - 1
        assert gained == pytest.approx(1e-3 * expected, rel=0.01)


@pytest.mark.parametrize(("lam", "is_bound"), [(1.445, True), (1.4424, True), (1.442, False)])
def test_both_functions_agree_on_what_is_bound(constant, lam, is_bound):
    new = step(constant, 1e12, a=HILL / lam, eddington=0)
    assert (new.merged, new.unbound) == (is_bound, not is_bound)
    with nullcontext() if is_bound else pytest.raises(bbh.InputError, match="tidal radius"):
        keys = {"disc": DISC, "distance": DISTANCE, "atlas": constant, "until": "1 yr"}
        assert bbh.evolve_binary(MASS, HILL / lam, **keys).fate == "unfinished"


@pytest.mark.filterwarnings("error")
def test_a_circular_orbit_that_the_gas_would_make_eccentric_gets_a_note(tmp_path):
    rows = [
        row((2.5, 1, 1, 0.3), sense, values={"mdot": 1, "adot_rate": -1, "e2dot": x, "eta": 0.5})
        for sense, x in (("prograde", -0.2), ("retrograde", 0.2))
    ]
    atlas = load(tmp_path / "r.csv", rows)
    for sense, e in (("retrograde", 0), ("retrograde", 0.01), ("prograde", 0)):
        is_unstable = (sense, e) == ("retrograde", 0)
        notes = life(atlas, 1e-3, sense=sense, eccentricity=e).notes
        assert any("unstable" in note for note in notes) == is_unstable
        with pytest.warns(UserWarning, match="unstable") if is_unstable else nullcontext():
            step(atlas, 1, e=e, sense=sense)


def test_the_population_example(capsys):
    found = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/population.py"))
    assert (np.isfinite(found["time_merged"]) == found["step"].merged).all()
    assert found["step"].mass_1 == pytest.approx(found["mass_1"])
    assert np.median(found["bin_sep"] / found["tidal_radius"]) < 0.35
    assert "disc_aspect_ratio" in found and "disc_sound_speed" not in found
    assert "of 500 have merged" in capsys.readouterr().out


def test_the_command_writes_the_track_and_its_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(Path("r.csv"), [row((lam, 1, 1, 0)) for lam in (2, 4, 8)])
    Path("disc.csv").write_text(f"R [pc],Sigma [g/cm^2],H/R\n0.01,1e4,{ASPECT}\n1,1e2,{ASPECT}\n")
    words = ["evolve", "--binary-mass=100 Msun", "--separation=80 au", "--central-mass=1e8 Msun"]
    words += ["--distance=0.1 pc", "--profile=disc.csv", "--atlas=r.csv", "--eddington=1"]
    words += ["--out=track.csv", "--plot=track.png"]
    outcome = command(*words)
    assert outcome.status == 0 and "Merges after" in outcome.out and "rule hold" in outcome.out
    with Path("track.csv").open() as file:
        rows = [{name: float(x) for name, x in each.items()} for each in csv.DictReader(file)]
    assert all(each["extrapolated"] == (each["lambda"] > 8.016) for each in rows[:20] + rows[-20:])
    assert (
        rows[30]["separation_au_low"] < rows[30]["separation_au"] < rows[30]["separation_au_high"]
    )
    assert Path("track.png").stat().st_size > 10_000
    assert "replace it with --force" in command(*words).err


def test_the_figure_marks_the_extrapolated_part(stalling):
    track = life(stalling, 1, mass_ratio=0.5, eccentricity=0.3)
    within, beyond = track.plot().axes[0].lines
    assert (beyond.get_label(), beyond.get_linestyle()) == ("extrapolated (hold)", "--")
    assert (np.isnan(within.get_ydata()) == track.columns["extrapolated"]).all()
