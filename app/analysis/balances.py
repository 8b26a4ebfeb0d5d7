"""Checks of a run's time series against its maps and snapshots."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bbh.analysis.averages import interval_means
from bbh.analysis.maps import complementary, integral, map_grids, polar
from bbh.store.contents import Floats, PatchData
from bbh.store.folder import RunFolder
from bbh.store.grids import Grid, patch_grids

RING_POINTS = 720
RINGS_IN_SINK_RADII = (1.5, 30.0)


class Profile(NamedTuple):
    """What crosses and pulls on rings round the accretor. Forces are along x, and not per mass."""

    radii: Floats
    mdot: Floats
    force_acc: Floats
    force_pres: Floats
    force_grav: Floats
    """From the gas outside each ring."""
    force_out: float
    """The momentum that leaves through the domain's edges."""

    @property
    def force(self) -> Floats:
        return self.force_acc + self.force_pres + self.force_grav


def radial_profile(patches: Sequence[PatchData], mass: float, radii: Floats) -> Profile:
    """Of a lone accretor at the origin, in a wind along x: the paper's appendix B."""
    grids = patch_grids(patches)
    angles = (np.arange(RING_POINTS) + 0.5) * math.tau / RING_POINTS
    for grid in grids:  # as in the paper, the momentum is interpolated, not the velocity
        grid.values[1:3] *= grid.values[0]
    density, x_momentum, y_momentum, pressure = polar(grids, radii, angles)
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    arc = radii * math.tau / RING_POINTS
    inflow = -(x_momentum * cos + y_momentum * sin) * arc
    # What leaves through one periodic y side comes back at the other.
    root = grids[0].values
    flux = root[1] ** 2 / root[0] + root[3]
    return Profile(
        radii=radii,
        mdot=inflow.sum(axis=0),
        force_acc=(inflow * x_momentum / density).sum(axis=0),
        force_pres=-(pressure * cos * arc).sum(axis=0),
        force_grav=mass * complementary([_pull(grid) for grid in grids], radii),
        force_out=float((flux[:, -1] - flux[:, 0]).sum() * grids[0].spacing),
    )


def _pull(grid: Grid) -> Grid:
    """The acceleration of the accretor along x, per area of gas."""
    x, y = grid.centres()
    distance = np.maximum(np.hypot(x, y), grid.spacing / 2)
    return grid._replace(values=grid.values[0] * x / distance**3)


def map_balance(run: RunFolder) -> dict[str, Any] | None:
    """The gravitational torque over the maps' window."""
    if (maps := run.maps()) is None:
        return None
    series = run.read_series(["torque_grav"])
    mean = interval_means(series, ["torque_grav"], np.array(maps.window))["torque_grav"][0, 0]
    total = integral(map_grids(maps.levels, "torque_density"))
    return {"window": maps.window, "map_integral": total, "series_mean": float(mean)}


def wind_profile(run: RunFolder, span: tuple[float, float]) -> Profile:
    """Of the last snapshot, over a `span` of sink radii as far as the grid allows."""
    body, mesh = run.setup.bodies[0], run.setup.mesh
    inner = max(span[0] * body.sink_radius, body.sink_radius + np.sqrt(2) * mesh.finest_spacing)
    outer = min(span[1] * body.sink_radius, -0.9 * mesh.origin[0])
    radii = np.geomspace(inner, outer, 60)
    return radial_profile(run.snapshots[-1].read().patches, body.mass, radii)


def wind_balance(run: RunFolder) -> dict[str, Any] | None:
    """In a lone accretor's steady flow, every ring has one ṁ, and a force of −`force_out`."""
    if "profile" not in run.scene.problem.figures or not run.snapshots:
        return None
    profile = wind_profile(run, RINGS_IN_SINK_RADII)
    mdot, force, out = profile.mdot, profile.force, profile.force_out
    return {
        "time": run.snapshots[-1].time,
        "radii": profile.radii[[0, -1]].tolist(),
        "mdot": float(mdot.mean()),
        "mdot_spread": float(np.ptp(mdot) / abs(mdot.mean())),
        "force": float(force.mean()),
        "force_out": out,
        "imbalance": float(abs(force + out).max() / max(abs(out), abs(force).max())),
    }
