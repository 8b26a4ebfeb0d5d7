"""Live bodies against independent answers. `python tests/live_checks.py` prints the rows as CSV.

They are stored as assets/rows/live.csv, and docs/live.md describes each case.
"""

import numpy as np
from scipy.integrate import solve_ivp

import bbh
from bbh.scenes import pair
from bbh.scenes.build import build_setup
from bbh.scenes.setup import BodyStates
from bbh.store.contents import BODY_COLUMNS

FRAME = bbh.Frame(1, 1.5)
WIDE_SINKS = {"sink.radius": 0.25, "disc.beta": 0, "encounter.impact": 1.1, "disc.mass": 0.02}
COARSE = WIDE_SINKS | {"mesh.cells_per_a": 8, "mesh.box": 12, "output.frames_per_orbit": 2}
AS_IN_ATHENA = WIDE_SINKS | {"mesh.cells_per_a": 32, "boundary.damping_width": 0.125}
ATHENA = {
    "light": ({}, (3.22, 0.110, -0.811, 1.152)),
    "heavy": ({"disc.mass": 0.1}, (3.11, 0.193, -2.142, 1.943)),
    "small sinks": ({"sink.radius": 0.06, "mesh.cells_per_a": 64}, (3.22, 0.086, -0.845, 1.083)),
}
"""Keys, and what Athena++ gave for the `ATHENA_RESULTS`."""
ATHENA_RESULTS = ("passage_time", "passage_distance", "jacobi_energy", "mass")
SETTLED, END = 150, 550
BINARY = {"disc.lambda": 5, "binary.eccentricity": 0.3, "time.end": END}


def encounter(keys=COARSE, **changes):
    dotted = {name.replace("__", "."): value for name, value in changes.items()}
    return bbh.load_scene("encounter", **keys | dotted)


def advanced(scene, end, **options):
    simulation = bbh.Simulation(scene, **{"backend": "cpu", "threads": 1} | options)
    simulation.advance(end)
    return simulation


def bodies_of(series):
    return BodyStates(*(series[name] for name in BODY_COLUMNS))


def first_passage(series):
    row = np.flatnonzero(series["passage_time"])[0]
    return series["passage_time"][row], series["passage_distance"][row]


def hill_orbit(start, times, omega=1.0):
    """The relative orbit without gas, from x, y, vx and vy at the first of the `times`."""

    def hill(_, state):
        x, y, u, v = state
        pull = np.hypot(x, y) ** -3
        return u, v, 2 * omega * v + (3 * omega**2 - pull) * x, -2 * omega * u - pull * y

    def opening(_, state):
        return np.dot(state[:2], state[2:])

    span = times[0], times[-1]
    return solve_ivp(hill, span, start, "DOP853", times, events=opening, rtol=1e-13, atol=1e-15)


def gas_free_errors(impact, mass_ratio=1):
    """The largest of the position and the Jacobi energy, and those of the first passage."""
    scene = encounter(
        disc__mass=0, encounter__impact=impact, binary__mass_ratio=mass_ratio, mesh__box=16
    )
    series = advanced(scene, 4).series
    exact = hill_orbit([impact, 5, 0, -1.5 * impact], [0, *series["t"]])
    bodies, start = bodies_of(series), build_setup(scene).bodies_at(0.0)
    drift = pair.jacobi_energy(bodies, FRAME) - pair.jacobi_energy(start, FRAME)
    passage = exact.t_events[0][0], np.hypot(*exact.y_events[0][0, :2])
    return {
        "position": abs(pair.relative(bodies.position) - [1, 1j] @ exact.y[:2, 1:]).max(),
        "jacobi_energy": abs(drift).max(),
        "passage": abs(np.divide(first_passage(series), passage) - 1).max(),
    }


def as_in_athena(case):
    series = advanced(encounter(AS_IN_ATHENA | ATHENA[case][0]), 5).series
    energy, mass = pair.jacobi_energy(bodies_of(series), FRAME), series["body_mass"].sum(axis=1)
    return *first_passage(series), energy[-1], mass[-1]


def prescribed_rates():
    """Of ln a and e², for a unit of the gas's density."""
    results = advanced(bbh.load_scene("I-FID", "preview", **BINARY), END).secular(SETTLED, END)
    return {name: results.conserved[name] for name in ("adot_rate", "e2dot_rate")}


def gas_free_elements(setup, times):
    """Of the binary that is released at the first of the `times`."""
    r, v = map(pair.relative, setup.bodies_at(times[0])[1:])
    orbit = hill_orbit([r.real, r.imag, v.real, v.imag], times, setup.frame.omega).y.T
    vectors = (np.stack([x, -x], axis=1) / 2 for x in np.split(orbit, 2, axis=1))
    return pair.elements(BodyStates(np.full((len(times), 2), 0.5), *vectors), setup.frame)


def mean_eccentricity(release):
    """The tide makes e swing by a fifth, so its mean depends on the phase of the release."""
    setup = build_setup(bbh.load_scene("I-FID", "preview", **BINARY))
    return gas_free_elements(setup, release + np.arange(0, 115, 0.1)).eccentricity.mean()


def matching_release():
    """The whole time, once the gas has settled, at which that mean is nearest the prescribed e."""
    wanted = BINARY["binary.eccentricity"]
    return min(range(SETTLED, SETTLED + 12), key=lambda t: abs(mean_eccentricity(t) - wanted))


def live_rates(release):
    keys = BINARY | {"binary.live": True, "binary.release": release, "disc.mass": 3e-4}
    scene = bbh.load_scene("I-FID", "preview", **keys)
    setup, series = build_setup(scene), advanced(scene, END).series
    series = {name: column[series["t"] > release] for name, column in series.items()}
    times, (a, e, _) = series["t"], pair.elements(bodies_of(series), setup.frame)
    free_a, free_e, _ = (x[1:] for x in gas_free_elements(setup, np.append(release, times)))
    # The taper keeps the tide's oscillations, whose phases drift apart, out of the slope.
    taper = np.sin(np.pi * (times - times[0]) / np.ptp(times)) * np.sqrt(series["dt"])
    changes = {"adot_rate": np.log(a / free_a), "e2dot_rate": e**2 - free_e**2}
    return {
        name: np.polyfit(times, change, 1, w=taper)[0] / setup.live.gas_weight
        for name, change in changes.items()
    }


if __name__ == "__main__":
    print("case,quantity,bbh,reference,reference_error")
    for name, error in gas_free_errors(1.3).items():
        print(f"gas-free,{name},{error:.2g},0,", flush=True)
    for case, (_, theirs) in ATHENA.items():
        for name, ours, value in zip(ATHENA_RESULTS, as_in_athena(case), theirs, strict=True):
            print(f"{case},{name},{ours:.4f},{value},", flush=True)
    held = prescribed_rates()
    for release in (matching_release(), SETTLED):
        print(f"release {release},mean_eccentricity,{mean_eccentricity(release):.3f},0.3,")
        for name, rate in live_rates(release).items():
            print(
                f"release {release},{name},{rate:.4f},{held[name].value:.4f},{held[name].error:.4f}"
            )
