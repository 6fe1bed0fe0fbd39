"""What a ground states of itself."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import Entries, Floats, Integers, Mask, Shapes, Sides
from dotmark._errors import InputError
from dotmark._ground.scale import Scale
from dotmark._space.frames import Placement
from dotmark._space.graph import Edges
from dotmark._space.lattice import Lattice
from dotmark._verify.costs import Costs


class Feature(enum.Enum):
    """Something that a method may need, in the words of the message if it is lacking."""

    COORDINATES = "coordinates to coarsen for its multiscale start"
    GRID = "a grid"
    SQUARED = "the Euclidean metric with p=2"
    PLANE = "images with 2 axes"
    ENDS = "axes that are not periodic"
    EQUAL = "mass='normalize' or 'equal'"
    UNCUT = "no cutoff"
    OPEN = "the cost of each pair, where a graph or missing='barrier' has only edges"


@dataclass(frozen=True)
class Layout:
    """The positions of the bins: either the placement of two grids, or two clouds of points."""

    placement: Placement | None = None
    points: Sides | None = None
    #: For each axis; infinite unless it wraps.
    periods: tuple[float, ...] = ()
    #: Of the sphere, if the coordinates are latitudes and longitudes.
    radius: float | None = None
    #: For each side, the cells without data if it has any.
    missing: tuple[Mask | None, Mask | None] = (None, None)
    #: For a grid on a sphere, the latitude and the longitude of each source.
    angles: Floats | None = None


class Ground(Costs):
    """The bins of both sides, and what a unit of mass costs between them.

    As `Costs` it works from the caller's own numbers, which is all that `verify()` reads. The
    solvers get another form of the same costs from `native`.
    """

    shapes: Shapes

    # For the solvers

    scale: Scale
    #: No pair costs more; infinite if pairs may be forbidden.
    largest_cost = math.inf

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.OPEN})

    def native(self) -> _core.Ground:
        """The costs divided by `scale.cost`."""
        raise NotImplementedError

    def listed_pairs(self) -> tuple[Integers, Integers] | None:
        """The sources and targets of the pairs that may be allowed, unless that is all of them."""
        return None

    def is_faithful(self, plan: Callable[[], Entries], mean_cost: float) -> bool:
        """Whether `native` left unrounded what the plan uses. Raises if the rounding matters."""
        return True

    def why_infeasible(self, source: int) -> str | None:
        """The message for a source whose mass has no way, if the solver's own will not do."""
        return None

    def on_lattice(self, keep_whole: bool) -> "tuple[Lattice, Ground] | None":
        """A lattice that has a cell for each bin, if there is one, and the costs between cells."""
        return None

    def for_many(self) -> "Ground | None":
        """The same costs, if `native` alone is the quickest way to solve for any masses."""
        return self

    def joined(self) -> "Ground":
        """One with the same bins on both sides: this, or else all sources and then all targets."""
        raise NotImplementedError

    # For what is derived from a solution

    def guided(self, v: Callable[[], Floats], limit: float) -> Costs:
        """The same costs up to the distance `limit`, and quickest to find on the plan whose targets
        have the potentials `v`."""
        return self

    def slopes(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        """Of a plan's cost, by each of the caller's arrays that fix the costs, under its name."""
        return {}

    def from_points(self, points: NDArray[Any]) -> "Ground":
        """The same costs to the same targets, from other sources."""
        raise InputError(
            "assign needs a cost for any point, which a matrix or a graph does not give"
        )

    @property
    def network(self) -> tuple[Edges, Lattice] | None:
        """If a solution has a flow: the edges, and the lattice whose cells are their nodes."""
        return None

    @property
    def layout(self) -> Layout | None:
        return None

    #: Mass goes in straight lines on the layout. Otherwise the next two say how it goes.
    is_straight = True

    def steps(self, start: Floats, end: Floats) -> Floats:
        """For rows of coordinates, each move as a vector in the unit of the distance."""
        return end - start

    def on_the_way(self, start: Floats, end: Floats, t: float) -> Floats:
        """The coordinates after the share `t` of each move."""
        return start + t * (end - start)

    # For what is stored

    def options(self) -> dict[str, Any]:
        """The arguments that fix the costs, beside the coordinates or the matrix."""
        return {}

    def state(self) -> dict[str, Any]:
        """Plain data for a pickle: the `kind`, and the arguments that build it again."""
        raise NotImplementedError
