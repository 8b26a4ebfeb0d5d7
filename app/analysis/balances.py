"""What a run's maps and snapshots say of its series: two ways to one number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbh.analysis.averages import interval_means
from bbh.analysis.grids import Grid, complementary, integral, map_grids, patch_grids, polar
from bbh.store.contents import Floats, PatchData
from bbh.store.folder import RunFolder

RING_POINTS = 720

RINGS_IN_SINK_RADII = (1.5, 30.0)


@dataclass(frozen=True)
class Profile:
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

    @property
    def mdot_spread(self) -> float:
        """The range of ṁ over the rings, as a share of its mean; 0 in a steady flow."""
        return float(np.ptp(self.mdot) / abs(self.mdot.mean()))

    @property
    def imbalance(self) -> float:
        """The worst ring's failure to cancel `force_out`, as a share of the larger force."""
        scale = max(abs(self.force_out), np.abs(self.force).max())
        return float(np.abs(self.force + self.force_out).max() / scale)


def radial_profile(patches: Sequence[PatchData], mass: float, radii: Floats) -> Profile:
    """Of a lone accretor at the origin, in a wind along x: the paper's appendix B."""
    grids = patch_grids(patches)
    angles = (np.arange(RING_POINTS) + 0.5) * math.tau / RING_POINTS
    density, x_momentum, y_momentum, pressure = polar([_momenta(g) for g in grids], radii, angles)
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    arc = radii * math.tau / RING_POINTS
    inflow = -(x_momentum * cos + y_momentum * sin) * arc
    return Profile(
        radii=radii,
        mdot=inflow.sum(axis=0),
        force_acc=(inflow * x_momentum / density).sum(axis=0),
        force_pres=-(pressure * cos * arc).sum(axis=0),
        force_grav=mass * complementary([_pull(grid) for grid in grids], radii),
        force_out=_momentum_leaving(grids[0]),
    )


def _momenta(grid: Grid) -> Grid:
    """As in the paper, it is the momentum that is interpolated, not the velocity."""
    density, u, v, pressure = grid.values
    return Grid(grid.origin, grid.spacing, np.stack([density, density * u, density * v, pressure]))


def _pull(grid: Grid) -> Grid:
    """The acceleration of the accretor along x, per area of gas."""
    x, y = grid.centres(0)[None, :], grid.centres(1)[:, None]
    distance = np.maximum(np.hypot(x, y), grid.spacing / 2)
    return Grid(grid.origin, grid.spacing, grid.values[0] * x / distance**3)


def _momentum_leaving(root: Grid) -> float:
    """Through the two x sides; what leaves through one periodic side comes back at the other."""
    density, u, _, pressure = root.values
    flux = density * u**2 + pressure
    return float((flux[:, -1] - flux[:, 0]).sum() * root.spacing)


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
