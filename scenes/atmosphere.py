"""The undisturbed disc's vertical profile, which weights the cells of a 3D mesh.

The solver holds the gas divided by this density. The undisturbed disc is then uniform, as in 2D,
and the profile enters as the volume of each cell and the area of each face.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HALO = 1e-8
"""The share of the midplane's density at which the profile levels off, six scale heights up."""


@dataclass(frozen=True)
class Atmosphere:
    """A Gaussian with a column of 1. The default is unstratified gas, with a density of 1."""

    scale_height: float = 0.0
    temperature: float = 0.0
    """P/ρ of the gas that it holds up against the central mass's gravity."""

    def density(self, z: Floats) -> Floats:
        if not (width := self.scale_height):
            return np.ones_like(z)
        return (np.exp(-0.5 * (z / width) ** 2) + HALO) / (math.sqrt(math.tau) * width)

    def weights(self, spacing: float, layers: int, ghosts: int = 0) -> Floats:
        """The mean density of each layer of cells, so that a parent's is that of its children."""
        if not (width := self.scale_height):
            return np.ones(layers + 2 * ghosts)
        lows = abs(np.arange(-ghosts, layers + ghosts) + 0.5) - 0.5
        unit = spacing / (math.sqrt(2) * width)
        shares = np.array([math.erfc(k * unit) - math.erfc((k + 1) * unit) for k in lows]) / 2
        return shares / spacing + HALO / (math.sqrt(math.tau) * width)

    def of_cells(self, spacing: float, layers: int) -> Floats:
        """`weights`, to multiply a patch's (..., z, y, x) with. In 2D there are no layers."""
        return self.weights(spacing, layers)[:, None, None] if layers else np.ones(())

    def areas(self, spacing: float, layers: int, ghosts: int) -> Floats:
        """The density at each layer's low face, and at the last one's top.

        The harmonic mean is at most twice the thinner cell's, so a coarse cell keeps its time step.
        """
        weights = self.weights(spacing, layers, ghosts + 1)
        return 2 / (1 / weights[:-1] + 1 / weights[1:])


UNSTRATIFIED = Atmosphere()
