from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

from dotmark._checks import Floats, Integers
from dotmark._runtime.control import Control

_Shapes: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]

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
class Coordinates:
    def __new__(cls, table: NDArray[np.float32] | Floats) -> Coordinates: ...
    def values(self) -> Floats: ...
    def extents(self, other: Coordinates) -> tuple[list[float], float]: ...

_EdgeList: TypeAlias = tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]

@final
class Edges:
    def __new__(cls, nodes: int, edges: _EdgeList, directed: bool) -> Self: ...

@final
class Ground:
    @staticmethod
    def grids(
        shapes: _Shapes, steps: tuple[float, ...], wraps: tuple[bool, ...], metric: str, p: float
    ) -> Ground: ...
    @staticmethod
    def points(x: Floats, y: Floats, periods: list[float], metric: str, p: float) -> Ground: ...
    @staticmethod
    def held(x: Coordinates, y: Coordinates, metric: str, p: float) -> Ground: ...
    @staticmethod
    def dense(
        values: Floats, residues: Floats | None, extent: tuple[float, float, bool]
    ) -> Ground: ...
    @staticmethod
    def sparse(
        starts: Integers, columns: Integers, values: Floats, residues: Floats | None, width: int
    ) -> Ground: ...
    @staticmethod
    def graph(edges: Edges, p: float, lattice: Ground | None) -> Ground: ...
    def with_dummies(self, leaving: tuple[float, float], between: float) -> Ground: ...
    def costs(self, sources: Integers, targets: Integers) -> Floats: ...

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
    def shielding(by_rows: bool, max_arcs: int, coarse: bool) -> Method: ...
    @staticmethod
    def polish(sources: list[int], targets: list[int]) -> Method: ...
    def starting_from(
        self, entries: tuple[Integers, Integers, Floats], potentials: tuple[Floats, Floats]
    ) -> Method: ...

@final
class Answer:
    @property
    def iterations(self) -> int: ...
    @property
    def mean_cost(self) -> float: ...
    @property
    def exact_sum(self) -> tuple[int, int] | None: ...
    @property
    def approximate(self) -> bool: ...
    @property
    def is_complete(self) -> bool: ...
    @property
    def route(self) -> str: ...
    @property
    def neighbourhood_sizes(self) -> list[int]: ...
    def entries(self) -> tuple[Integers, Integers, Floats]: ...
    def flow(self) -> tuple[Integers, Integers, Floats]: ...
    def entries_within(
        self, scale: float, source: Floats, target: Floats
    ) -> tuple[Integers, Integers, Floats]: ...
    def potentials(self) -> tuple[Floats, Floats]: ...

def quantize(source: Floats | Integers, target: Floats | Integers) -> Masses | None: ...
def extents(x: Floats, y: Floats) -> tuple[list[float], float]: ...
def cost_extent(costs: Floats) -> tuple[float, float, bool]: ...
def solve_quickly(
    source: Floats, target: Floats, total: float, costs: Floats, control: Control
) -> tuple[Floats, float, Floats, Floats] | None: ...
def solve(
    ground: Ground,
    masses: Masses,
    uncertainty: float,
    rtol: float | None,
    method: Method,
    claim: Callable[[int], None],
    control: Control,
) -> Answer: ...
def feasible_potentials(
    ground: Ground, sources: int, v: Floats, control: Control
) -> tuple[Floats, Floats]: ...
def completed_potentials(
    ground: Ground, answer: Answer, control: Control
) -> tuple[Floats, Floats]: ...
def c_transform(
    ground: Ground, side: int, wanted: NDArray[np.bool_], others: Floats, control: Control
) -> tuple[Floats, Integers]: ...
def pair_off(
    left: tuple[Floats, Floats], limit: float
) -> tuple[tuple[Integers, Integers, Floats], tuple[Floats, Floats]]: ...

@final
class Items:
    def __new__(cls) -> Items: ...
    def push(
        self, weights: Floats, bins: NDArray[np.uint32] | None, first: int, total: float | None
    ) -> tuple[float, bool]: ...
    def sketches(self, shadows: Floats, blocks: int, control: Control) -> Floats: ...

def pair_costs(
    ground: Ground,
    items: tuple[Items, Items],
    terms: tuple[float | None, float, float],
    pairs: tuple[Integers, Integers],
    ceilings: Floats | None,
    records: bool,
    control: Control,
) -> tuple[Floats, tuple[Integers, Integers, Floats], list[Floats]]: ...
def sketch_bounds(
    queries: Floats,
    sketches: Floats,
    frames: list[tuple[bool, float]],
    blocks: int,
    control: Control,
) -> Floats: ...
def first_support(ground: Ground, masses: Masses, coarse: bool, control: Control) -> Integers: ...
def shielding_neighbourhood(
    ground: Ground, masses: Masses, support: list[int], control: Control
) -> Integers: ...
def grid_violation(
    shapes: _Shapes,
    spacing: tuple[float, ...],
    wraps: tuple[bool, ...],
    cost: tuple[str, float],
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...
def axes_violation(
    lines: list[tuple[list[float], list[float], float]],
    cost: tuple[str, float],
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...
def points_violation(
    places: tuple[Floats, Floats],
    periods: list[float],
    cost: tuple[str, float],
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...
def sphere_violation(
    places: tuple[Floats, Floats],
    radius: float,
    p: float,
    potentials: tuple[Floats, Floats],
    control: Control,
) -> float: ...

@final
class Paths:
    def __new__(cls, nodes: int, edges: _EdgeList, directed: bool) -> Self: ...
    def violation(self, p: float, potentials: tuple[Floats, Floats], control: Control) -> float: ...
    def edges(self, ends: tuple[Integers, Integers]) -> Floats: ...
    def lengths(
        self,
        ends: tuple[Integers, Integers],
        heights: Floats | None,
        limit: float,
        control: Control,
    ) -> Floats: ...

__version__: str
REPORTED_MASS: float

@final
class PowerDiagram:
    @property
    def heights(self) -> Floats: ...
    def moments(self, control: Control) -> Floats:
        """A row for each cell: its mass, its centroid, and its inertia along each axis."""
    def polygons(self, control: Control) -> tuple[Floats, Integers]:
        """The vertices of all cells, and the number of them in each."""
    def overlaps(self, control: Control) -> tuple[Integers, Integers, Floats]:
        """The pixels, sites and masses of the plan that the cells induce."""

@final
class CellSurvey:
    """Cell masses, and the rates at which mass and area cross each border as a height falls."""

    @property
    def diagram(self) -> PowerDiagram: ...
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
    def diagram(self, positions: Floats, heights: Floats, control: Control) -> PowerDiagram: ...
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

# The separator, the first row and the end, which columns count, the width if that is checked,
# whether rows may end in empty cells, and whether gaps count as NaN.
_Cells: TypeAlias = tuple[str, int, int, list[bool], int | None, bool, bool]
# Where a pass has halted: the row, and the column unless the row has the wrong length.
_Halt: TypeAlias = tuple[int, int | None] | None

@final
class Table:
    """The lines of a text, without blank ones and remarks."""

    def __new__(cls, pieces: Iterable[str], control: Control) -> Self: ...
    def __len__(self) -> int: ...
    def line(self, row: int) -> str: ...
    def number(self, row: int) -> int: ...
    def last_comment_on_top(self) -> str | None: ...
    def only(self, rows: Integers, control: Control) -> Table: ...
    def gap_in_column(self, separator: str, control: Control) -> int | None: ...
    def unbroken(self, separator: str, control: Control) -> Table | None: ...
    def numbers(
        self, choice: _Cells, spelling: tuple[str, bool], whole: bool, control: Control
    ) -> tuple[NDArray[Any], bool, _Halt]: ...
    def find(self, choice: _Cells, wish: tuple[int, int, int], control: Control) -> _Halt: ...
    def counts_from(self, choice: _Cells, first: int, control: Control) -> bool: ...
    def labels(self, choice: _Cells, control: Control) -> tuple[list[str], Integers, _Halt]: ...
    def lengths(self, choice: _Cells, control: Control) -> Integers: ...

def cell_kind(cell: str) -> int: ...
def split_line(line: str, separator: str, most: int | None) -> list[str]: ...
