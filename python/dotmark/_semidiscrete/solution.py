"""The result of semi-discrete transport."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dotmark import _core, _pickling
from dotmark._checks import Floats
from dotmark._runtime.control import Control


@_pickling.by_fields
@dataclass(frozen=True, eq=False)
class SemidiscreteSolution:
    """A division of an image into one convex cell for each site. The total mass is 1.

    Attributes:
        cost: The integral of the squared distance from each point to its site.
        distance: The square root of `cost`.
        mass_error: The share of the mass that is in the wrong cell; at most `tol`.
        method: ``"newton"`` or ``"aha"``.
        iterations: The steps of the method, over all levels.
        seconds: The time that the call took.
        weights: The cell of site j is where ``|x - sites[j]|**2 - weights[j]`` is least.
        cell_masses: The mass in each cell.
        cells: For each site, the (k, 2) vertices of its cell, counter-clockwise, in the
            coordinates of the sites. An empty cell has none.
    """

    cost: float
    distance: float
    mass_error: float
    method: str
    iterations: int
    seconds: float
    weights: Floats = field(repr=False)
    cell_masses: Floats = field(repr=False)
    cells: Sequence[Floats] = field(repr=False)
    _density: Floats = field(repr=False)
    _sites: Floats = field(repr=False)
    _spacing: tuple[float, float] = field(repr=False)
    _origin: tuple[float, float] = field(repr=False)
    #: None in what release 0.1.0 pickled.
    _centroids: Floats | None = field(default=None, repr=False)

    @property
    def centroids(self) -> Floats:
        """The centre of mass of each cell, as an (n, 2) array. An empty cell has its site."""
        if self._centroids is not None:
            return self._centroids
        control, centroids = Control(1), self._sites.copy()
        density = _core.PixelDensity(self._density, control)
        for site in np.flatnonzero(self.cell_masses).tolist():
            polygon = (self.cells[site] - self._origin) / self._spacing + 0.5
            centre = density.slice(polygon, np.ones(1), control)[1][0, 1:3]
            centroids[site] = (centre - 0.5) * self._spacing + self._origin
        return centroids
