from typing import final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from dotmark._checks import Floats, Integers
from dotmark._control import Control

SPATIAL_GROUP: int

@final
class CellSurvey:
    """Cell masses, and the rates at which mass and area cross each border as a height falls."""

    @property
    def heights(self) -> Floats: ...
    @property
    def masses(self) -> Floats: ...
    @property
    def borders(self) -> NDArray[np.uint32]: ...
    @property
    def mass_rates(self) -> Floats: ...
    @property
    def area_rates(self) -> Floats: ...
    @property
    def is_fed(self) -> bool: ...

@final
class PixelDensity:
    """Pixel [i, j] spans [i, i + 1] × [j, j + 1]; a cell is where ⟨x, position⟩ − height wins."""

    def __new__(cls, masses: Floats, control: Control) -> Self: ...
    def survey(
        self,
        positions: Floats,
        heights: Floats,
        demands: Floats,
        budget: int,
        control: Control,
    ) -> CellSurvey:
        """Measure the cells, after at most `budget` moves that revive starved ones."""
    def moments(self, positions: Floats, heights: Floats, control: Control) -> Floats:
        """A row for each cell: its mass, its centroid, and its inertia along each axis."""
    def polygons(
        self, positions: Floats, heights: Floats, control: Control
    ) -> tuple[Floats, Integers]:
        """The vertices of all cells, and the number of them in each."""
    def overlaps(
        self, positions: Floats, heights: Floats, control: Control
    ) -> tuple[Integers, Integers, Floats]:
        """The pixels, sites and masses of the plan that the cells induce."""
    def slice(
        self, polygon: Floats, shares: Floats, control: Control
    ) -> tuple[tuple[Floats, Integers], Floats]:
        """The polygons and moments of strips that divide the mass in `polygon` by `shares`."""

def spatial_order(points: Floats, control: Control) -> Integers: ...
def solve_laplacian(
    links: NDArray[np.uint32],
    conductances: Floats,
    supply: Floats,
    tolerance: float,
    control: Control,
) -> Floats: ...
