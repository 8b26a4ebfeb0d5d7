"""A lone accretor at the origin, in a wind along x: the paper's appendix B, from one snapshot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bbh.analysis.grids import Grid, patch_grids
from bbh.analysis.maps import complementary, polar
from bbh.store.contents import Floats, PatchData

RING_POINTS = 720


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
