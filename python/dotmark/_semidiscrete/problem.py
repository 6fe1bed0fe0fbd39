"""The problem as the solvers see it: distinct sites with mass, over an image of unit size.

The solvers look for heights: the cell of a site is where ⟨x, site⟩ − height is largest. Shifting or
scaling all sites changes the heights but not the optimal cells, so sites of any place and size can
be brought to where floats resolve them best.
"""

from dataclasses import dataclass, replace

import numpy as np

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._runtime.control import Control


def sum_by(groups: Integers, values: Floats, count: int = 0) -> Floats:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Problem:
    density: _core.PixelDensity
    pixel_count: int
    pixel: Floats
    """The sides of a pixel. The image has a corner at 0, and its longer side is 1."""
    anchor: Floats
    """The place in the image from which the sites are measured."""
    sites: Floats
    """In spatial order."""
    demands: Floats
    """Positive, with total 1."""

    @property
    def positions(self) -> Floats:
        """The sites for the Rust side, whose pixels are unit squares."""
        return self.sites * self.pixel

    def voronoi_heights(self) -> Floats:
        """The heights that stand for zero weights."""
        heights: Floats = (self.sites * (self.sites / 2 + self.anchor)).sum(axis=1)
        return heights

    def diagram(self, heights: Floats, control: Control) -> _core.PowerDiagram:
        return self.density.diagram(self.positions, heights, control)

    def moments(
        self, diagram: _core.PowerDiagram, control: Control
    ) -> tuple[Floats, Floats, Floats]:
        """The masses, centroids and inertias of the cells."""
        table = diagram.moments(control)
        return table[:, 0], table[:, 1:3] * self.pixel, table[:, 3:] @ self.pixel**2

    def mass_error(self, masses: Floats) -> float:
        """The share of the mass that would have to change cells."""
        return float(np.abs(masses - self.demands).sum() / 2)

    def grouped(self, groups: Integers, control: Control) -> "tuple[Problem, Integers]":
        """One site at the centroid of each group, and the new number of each group."""
        demands = sum_by(groups, self.demands)
        shares = self.demands / demands[groups]
        sites = np.column_stack([sum_by(groups, shares * axis) for axis in self.sites.T])
        order = _core.spatial_order(sites, control)
        return replace(self, sites=sites[order], demands=demands[order]), np.argsort(order)
