"""The fit of one sense on a regular grid: all that a look-up needs, with NumPy alone.

Its four variables are smooth and keep the symmetries. They are ln ṁ; asinh of the hardening rate,
which is a logarithm that may change sign; d(e²)/dt over e²(1 − e²); and ln(ṁ₂/ṁ₁) over ln(m₁/m₂).
The last two stay finite where the symmetries make their numerators vanish.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbh.atlas.model import AXES
from bbh.scenes.setup import Floats

EDGE_TOLERANCE = 2e-3
"""How far beyond the outermost run is still in range: q/h³ comes from a rounded h."""
NODES = ((), (129,), (49, 49), (21, 21, 21), (15, 15, 12, 12))
"""Along each axis of the grid, by the number of axes that vary. λ and q/h³ span the most."""
UNKNOWN_SLOPE = 1.0
"""Of a variable along an axis that the runs do not span: a rate may go as its first power."""
SLOPE_FACTOR = 1.5
"""Rates bend, so slopes alone understate the error: see `tests/atlas_edges.py`."""
CHUNK = 2048
"""Points interpolated at a time, so that their corners stay in the cache."""


def coordinates(points: Floats) -> Floats:
    """From rows of λ, q/h³, q_b and e_b. Here and below, the last index counts points."""
    return np.concatenate([np.log(points[:3]), points[3:]])


def symmetry(points: Floats) -> tuple[Floats, Floats]:
    """The factors of each variable's smooth part, and of its scatter."""
    q, e, one = points[2], points[3], np.ones(points.shape[1])
    smooth = [one, one, e * e * (1 - e * e), -np.log(q)]
    return np.array(smooth), np.array([one, one, e / 2, (q < 1) | (e > 0)])


@dataclass(frozen=True, eq=False)
class Scales:
    """Between the quantities of the runs and the fit's variables on the unit cube."""

    lowest: Floats
    highest: Floats
    """Of the runs, on each axis."""
    hardening: float
    damping: float
    """The units of the second and the third variable."""

    @cached_property
    def edges(self) -> Floats:
        """The lowest coordinates and the highest, each as a column."""
        return np.array([coordinates(edge[:, None]) for edge in (self.lowest, self.highest)])

    @cached_property
    def varied(self) -> NDArray[np.bool_]:
        return (self.edges[1] - self.edges[0])[:, 0] > EDGE_TOLERANCE

    @cached_property
    def nodes(self) -> tuple[int, ...]:
        return NODES[int(self.varied.sum())]

    def of_nodes(self) -> Floats:
        """The coordinates of the grid's nodes."""
        low, high = self.edges[..., 0]
        counts = np.ones(len(AXES), int)
        counts[self.varied] = self.nodes
        lines = map(np.linspace, low, high, counts)
        return np.reshape(np.meshgrid(*lines, indexing="ij"), (len(AXES), -1))

    def converted(self, mean: Floats, other: "Scales") -> Floats:
        """The variables of another fit, in this one's units."""
        hardening = np.arcsinh(np.sinh(mean[1]) * other.hardening / self.hardening)
        return np.array([mean[0], hardening, mean[2] * other.damping / self.damping, mean[3]])

    def on_unit_cube(self, place: Floats) -> Floats:
        """From coordinates, for the axes that vary. A point beyond the cube is held at its edge."""
        low, high = self.edges[:, self.varied].astype(place.dtype)
        return ((place[self.varied] - low) / (high - low)).clip(0, 1)

    def beyond(self, place: Floats) -> Floats:
        """How far coordinates lie below the runs and above them, on each axis."""
        return np.maximum([self.edges[0] - place, place - self.edges[1]], 0)

    def measured(
        self, points: Floats, mean: Floats, error: Floats, scatter: Floats
    ) -> tuple[Floats, Floats]:
        """The `MEASURED` quantities and their errors, from the variables."""
        smooth, rough = symmetry(points)
        mean, error = mean * smooth, np.sqrt((error * smooth) ** 2 + (scatter * rough) ** 2)
        mdot, rate, eta = np.exp(mean[0]), self.hardening * np.sinh(mean[1]), _expit(mean[3])
        values = np.array([mdot, rate, self.damping * mean[2] + 0.0, eta])
        return values, error * self.derivatives(mdot, rate, eta)

    def derivatives(self, mdot: Floats, rate: Floats, eta: Floats) -> list[Floats]:
        """Of the measured quantities by the variables, to carry errors between them."""
        return [mdot, np.hypot(rate, self.hardening), self.damping + 0 * mdot, eta * (1 - eta)]


class Law(NamedTuple):
    """For tight binaries, ṁ and the hardening rate both go as this power of λ."""

    power: float
    error: float


@dataclass(frozen=True, eq=False)
class Table:
    scales: Scales
    grid: Floats
    """A row for each node, with the variables at a vanishing cell and then their errors."""
    scatter: Floats
    """Of runs round each variable, as a column."""
    has_one_mesh: bool
    physics: dict[str, str]
    law: Law | None = None
    """None unless the runs reach tight binaries, and show one."""

    def ranges(self) -> dict[str, tuple[float, float]]:
        ends = zip(AXES, self.scales.lowest.tolist(), self.scales.highest.tolist(), strict=True)
        return {name: (low, high) for name, low, high in ends}

    def outside(self, place: Floats) -> NDArray[np.bool_]:
        """For each axis, whether coordinates lie beyond the runs."""
        low, high = self.scales.edges
        return (place < low - EDGE_TOLERANCE) | (place > high + EDGE_TOLERANCE)

    def look_up(self, points: Floats) -> tuple[Floats, Floats]:
        """The `MEASURED` quantities and their errors."""
        return self.scales.measured(points, *self._variables(coordinates(points)), self.scatter)

    def rates(self, place: Floats, deviates: Floats | None) -> tuple[Floats, ...]:
        """ṁ, ȧ/a, d(e²)/dt over e²(1 − e²), and η, each moved by `deviates` times its error.

        They have the precision of the coordinates.
        """
        if deviates is None:
            mean = self.means(place)
        else:
            mean, error = self._variables(place)
            mean = mean + deviates * np.hypot(error, self.scatter)
        hardening, pumping = self.scales.hardening * np.sinh(mean[1]), self.scales.damping * mean[2]
        return np.exp(mean[0]), hardening, pumping, _expit(-place[2] * mean[3])

    def means(self, place: Floats) -> Floats:
        return self._interpolated(place, self._means[place.dtype])

    def _variables(self, place: Floats) -> tuple[Floats, Floats]:
        """Beyond the runs they keep the edge's values, and their errors grow with the distance."""
        mean, error = np.split(self._interpolated(place, self.grid), 2)
        distances = self.scales.beyond(place).reshape(2 * len(AXES), -1)
        drift = self.slopes.reshape(-1, len(mean)).T ** 2 @ distances**2
        return mean, np.sqrt(error * error + drift)

    @cached_property
    def slopes(self) -> Floats:
        """How fast the variables may change past the lower and the upper edge of each axis.

        It follows their r.m.s. slope over the whole grid or at that edge, whichever is larger,
        and the error of a slope that is measured across the axis's range.
        """
        axes = np.flatnonzero(self.scales.varied)
        nodes, spans = self.scales.nodes, np.diff(self.scales.edges, axis=0).ravel()
        mean, error = np.split(self.grid.reshape(*nodes, -1), 2, axis=-1)
        slopes = np.full((2, len(AXES), mean.shape[-1]), UNKNOWN_SLOPE)
        for index, axis in enumerate(axes):
            local = np.diff(mean, axis=index) * (nodes[index] - 1) / spans[axis]
            doubt = np.minimum(np.sqrt(2) * _rms(error) / spans[axis], UNKNOWN_SLOPE)
            at_edges = [_rms(local.take(end, index)) for end in (0, -1)]
            slopes[:, axis] = np.hypot(np.maximum(_rms(local), at_edges), doubt)
        return SLOPE_FACTOR * slopes

    @cached_property
    def _means(self) -> dict[np.dtype, Floats]:
        means = np.split(self.grid, 2, axis=1)[0]
        return {np.dtype(kind): np.ascontiguousarray(means, kind) for kind in ("f4", "f8")}

    def _interpolated(self, place: Floats, grid: Floats) -> Floats:
        """Multilinear, and several times quicker than SciPy's grid interpolators."""
        scaled = self.scales.on_unit_cube(place)
        nodes, width = self.scales.nodes, grid.shape[1]
        strides = np.array([math.prod(nodes[axis + 1 :]) for axis in range(len(nodes))], np.intp)
        below = np.floor(position := scaled * (np.array(nodes, scaled.dtype)[:, None] - 1))
        rows, shares = (strides.astype(below.dtype) @ below).astype(np.intp), position - below
        # An axis on which all points are held at an edge needs no second corner.
        between, offsets = np.flatnonzero(shares.any(axis=1)), np.zeros((1, 1), np.intp)
        for axis in between[::-1]:
            offsets = np.vstack([offsets, offsets + strides[axis]])
        found = np.empty((width, len(rows)), grid.dtype)
        for start in range(0, len(rows), CHUNK):
            part = slice(start, start + CHUNK)
            # A corner past the last node has no weight.
            corners = grid.take(rows[part] + offsets, axis=0, mode="clip").reshape(len(offsets), -1)
            for axis in between:
                corners, upper = corners[: len(corners) // 2], corners[len(corners) // 2 :]
                upper -= corners
                upper *= shares[axis, part].repeat(width)
                corners += upper
            found[:, part] = corners.reshape(-1, width).T
        return found


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.mean(values.reshape(-1, values.shape[-1]) ** 2, axis=0))


def _expit(x: Floats) -> Floats:
    """SciPy's takes longer to import than the atlas does to load."""
    return (1 + np.tanh(x / 2)) / 2
