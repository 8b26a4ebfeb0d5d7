"""Series with known means, for tests of what reads them."""

import math

import numpy as np

from bbh.scenes.build import build_setup
from bbh.scenes.timetable import orbit_time
from bbh.store.contents import COLUMN_AXES
from bbh.store.series import row_type


def empty_series(scene, end=None, rows=2000):
    """Zeros in every column, on rows of uneven length."""
    bodies = build_setup(scene).bodies
    row = row_type(bodies)
    dt = np.random.default_rng(0).uniform(0.5, 1.5, rows)
    t = np.cumsum(dt) / dt.sum() * (end or scene.time.end)
    t[-1] = end or scene.time.end
    return {"t": t, "dt": np.diff(t, prepend=0)} | {
        name: np.zeros((rows, *row[name].shape)) for name in COLUMN_AXES
    }


def circular_series(scene, end=None, rows=2000, mdot=0.17, torque=-0.15, noise=0.02):
    """A prograde circular binary's ṁ and gravity torque, with a wave at 2 Ω′ and white noise.

    The comoving ṁ is 10% higher. The conserved ṁ is 20% higher and its torque 10% stronger, and
    the budgets close.
    """
    series = empty_series(scene, end, rows)
    rng = np.random.default_rng(1)
    wave = np.sin(2 * math.tau * (series["t"] - series["dt"] / 2) / orbit_time(scene))
    total = mdot * (1 + 0.3 * wave + noise * rng.normal(size=rows))
    series["mdot"] += total[:, None, None, None] / 2
    series["mdot"][:, 1] *= 1.1
    series["mdot_over_r"] += series["mdot"].sum(axis=-1)
    series["mdot_removed"] += 1.2 * series["mdot"][:, 0, 0]
    series["mdot_removed_over_r"] += 1.2 * total
    series["mass_budget"][:, :2] -= 1.2 * total[:, None]
    series["torque_grav"] += (torque * (1 + wave + noise * rng.normal(size=rows)))[:, None]
    series["power_grav"] += series["torque_grav"]
    for name in ("torque_pull", "power_pull"):
        series[name] += 1.1 * series["torque_grav"][:, 0]
    series["force_pull"][..., 0] += [0.25, -0.25]
    return series
