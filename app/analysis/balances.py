"""What a run's maps and snapshots say of its series: two ways to one number."""

from dataclasses import dataclass

import numpy as np

from bbh.analysis.accretor import Profile, radial_profile
from bbh.analysis.averages import interval_means
from bbh.analysis.maps import integral, map_grids
from bbh.store.folder import RunFolder

RINGS_IN_SINK_RADII = (1.5, 30.0)


@dataclass(frozen=True)
class MapBalance:
    """The gravitational torque over the maps' window."""

    window: tuple[float, float]
    map_integral: float
    series_mean: float


@dataclass(frozen=True)
class WindBalance:
    """A lone accretor's last snapshot, on rings between two radii."""

    time: float
    radii: tuple[float, float]
    mdot: float
    mdot_spread: float
    force: float
    force_out: float
    imbalance: float


def map_balance(run: RunFolder) -> MapBalance | None:
    if (maps := run.maps()) is None:
        return None
    means = interval_means(run.read_series(["torque_grav"]), ["torque_grav"], np.array(maps.window))
    total = integral(map_grids(maps.levels, "torque_density"))
    return MapBalance(maps.window, total, float(means["torque_grav"][0, 0]))


def wind_profile(run: RunFolder, span: tuple[float, float]) -> Profile:
    """Of the last snapshot, over a `span` of sink radii as far as the grid allows."""
    body, mesh = run.setup.bodies[0], run.setup.mesh
    inner = max(span[0] * body.sink_radius, body.sink_radius + np.sqrt(2) * mesh.finest_spacing)
    outer = min(span[1] * body.sink_radius, -0.9 * mesh.origin[0])
    radii = np.geomspace(inner, outer, 60)
    return radial_profile(run.snapshots[-1].read().patches, body.mass, radii)


def wind_balance(run: RunFolder) -> WindBalance | None:
    if "profile" not in run.scene.problem.figures or not run.snapshots:
        return None
    profile = wind_profile(run, RINGS_IN_SINK_RADII)
    return WindBalance(
        time=run.snapshots[-1].time,
        radii=(float(profile.radii[0]), float(profile.radii[-1])),
        mdot=float(profile.mdot.mean()),
        mdot_spread=profile.mdot_spread,
        force=float(profile.force.mean()),
        force_out=profile.force_out,
        imbalance=profile.imbalance,
    )
