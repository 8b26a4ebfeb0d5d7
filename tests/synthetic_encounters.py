"""Series of live pairs from SciPy, with a drag whose work is known, in place of the gas."""

from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

from bbh.scenes.build import build_setup
from bbh.scenes.loading import load_scene
from bbh.store.creation import create_run
from bbh.store.description import write_description
from bbh.store.series import SeriesWriter, columns_of, row_type
from bbh.store.status import Status, write_status


def dragged_pair(scene, drag=0.0, within=0.5):
    """The series, and the drag's work up to each row. It acts `within` that r, until t = 4."""
    setup = build_setup(scene)
    start, omega, shear = setup.bodies_at(0.0), setup.frame.omega, setup.frame.shear

    def rates(t, state):
        x, y, u, v, _ = state
        r = np.hypot(x, y)
        friction = drag * max(1 - (r / within) ** 2, 0) ** 2 * max(1 - (t / 4) ** 8, 0) ** 2
        ax = 2 * omega * v + 2 * shear * omega**2 * x - x / r**3 - friction * u
        return u, v, ax, -2 * omega * u - y / r**3 - friction * v, friction * (u * u + v * v)

    def opening(t, state):
        return state[0] * state[2] + state[1] * state[3]

    opening.direction = 1
    first = [*-np.diff(start.position, axis=0)[0], *-np.diff(start.velocity, axis=0)[0], 0]
    end = scene.time.end
    t = np.linspace(0, end, round(end / scene.output.series_interval) + 1)[1:]
    path = solve_ivp(rates, (0, end), first, "DOP853", t, events=opening, rtol=1e-10, atol=1e-12)

    rows = np.zeros(len(t), row_type(setup.bodies, columns_of(scene.problem)))
    arms = np.array([start.mass[1], -start.mass[0]])[:, None]
    rows["t"], rows["dt"], rows["body_mass"] = t, t[0], start.mass
    rows["body_position"] = arms * path.y[:2].T[:, None]
    rows["body_velocity"] = arms * path.y[2:4].T[:, None]
    for time, state in zip(path.t_events[0][::-1], path.y_events[0][::-1], strict=True):
        row = rows[np.searchsorted(t, time)]
        row["passage_time"], row["passage_distance"] = time, np.hypot(*state[:2])
    return {name: rows[name] for name in rows.dtype.names}, path.y[4]


def synthetic_encounter(folder, keys=None, drag=0.0, ending="", name="encounter"):
    """A finished run's folder."""
    run = create_run(load_scene(name, keys, "preview"), folder, backend="cpu")
    series, _ = dragged_pair(run.scene, drag)
    rows = np.zeros(len(series["t"]), run.description.row_type)
    for column in rows.dtype.names:
        rows[column] = series[column]
    (folder / "series").mkdir(exist_ok=True)
    writer = SeriesWriter(folder, rows.dtype, run.provenance, 0)
    for row in rows:
        writer.append(row)
    writer.seal()
    end = run.scene.time.end
    if ending:
        write_description(folder, replace(run.description, ended_at=end, ending=ending))
    write_status(folder, Status("finished", run.scene.name, time=end, end=end))
    return folder
