from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from dotmark._checks import Floats, Integers
from dotmark._control import Control

_Shapes: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]
_Task: TypeAlias = tuple[Masses, float, Method, Control]

@final
class Masses:
    @property
    def total(self) -> int: ...
    @property
    def exact(self) -> bool: ...
    @property
    def whole(self) -> bool: ...
    def given_total(self, side: int) -> tuple[int, int, int]: ...
    def counts(self, side: int) -> Integers: ...

@final
class Method:
    @staticmethod
    def multiscale() -> Method: ...
    @staticmethod
    def simplex(coarse: bool) -> Method: ...
    @staticmethod
    def network(coarse: bool) -> Method: ...
    @staticmethod
    def shortlist(
        length: int | None, candidates: int | None, percent: float, coarse: bool
    ) -> Method: ...
    @staticmethod
    def shielding(shapes: _Shapes, by_rows: bool, max_arcs: int, coarse: bool) -> Method: ...
    @staticmethod
    def polish(sources: list[int], targets: list[int]) -> Method: ...

@final
class Answer:
    @property
    def iterations(self) -> int: ...
    @property
    def mean_cost(self) -> float: ...
    @property
    def exact_sum(self) -> tuple[int, int] | None: ...
    @property
    def neighbourhood_sizes(self) -> list[int]: ...
    def entries(self) -> tuple[Integers, Integers, Integers]: ...
    def potentials(self) -> tuple[Floats, Floats]: ...

def quantize(source: Floats | Integers, target: Floats | Integers) -> Masses | None: ...
def cost_extent(costs: Floats) -> tuple[float, float]: ...
def ascent_fits(shapes: _Shapes, name: str, p: float) -> bool: ...
def solve_ascent(
    masses: Masses, shapes: _Shapes, name: str, p: float, control: Control
) -> Answer: ...
def solve_points(task: _Task, x: Floats, y: Floats, name: str, p: float) -> Answer: ...
def solve_dense(task: _Task, values: Floats, residues: Floats | None) -> Answer: ...
def solve_sparse(task: _Task, starts: Integers, columns: Integers, values: Floats) -> Answer: ...
def first_support(
    masses: Masses, x: Floats, y: Floats, coarse: bool, control: Control
) -> Integers: ...
def shielding_neighbourhood(
    masses: Masses, shapes: _Shapes, support: list[int], control: Control
) -> Integers: ...
def grid_violation(
    shapes: _Shapes,
    spacing: tuple[float, ...],
    name: str,
    p: float,
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...
def points_violation(
    x: Floats,
    y: Floats,
    name: str,
    p: float,
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...

__version__: str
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
