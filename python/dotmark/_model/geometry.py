"""What the rest of the package may ask of the place where the bins lie."""

import enum
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dotmark import _core
from dotmark._checks import Floats, Integers
from dotmark._model.frames import Placement
from dotmark._model.outcome import Entries, Outcome
from dotmark._model.units import Scale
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
    OPEN = "a way between all cells, and missing='barrier' blocks some"


@dataclass(frozen=True)
class Layout:
    """The positions of the bins: either the placement of two grids, or two clouds of points."""

    placement: Placement | None = None
    points: tuple[Floats, Floats] | None = None
    #: For each axis; infinite unless it wraps.
    periods: tuple[float, ...] = ()
    #: Of the sphere, if the coordinates are latitudes and longitudes.
    radius: float | None = None
    #: For each side, the cells without data if it has any; and whether mass goes around them.
    missing: tuple[NDArray[np.bool_] | None, NDArray[np.bool_] | None] = (None, None)
    barriers: bool = False


class Places(Protocol):
    """The bins as the caller has them."""

    source_shape: tuple[int, ...]
    target_shape: tuple[int, ...]
    p: float

    @property
    def layout(self) -> Layout | None: ...

    def given_costs(self) -> Costs:
        """The costs for the check, from the caller's own numbers."""

    def gradient(self, plan: Entries, cutoff: float | None) -> dict[str, Any]:
        """Of a plan's cost, by each of the caller's arrays that fix the costs, under its name."""

    def options(self) -> dict[str, Any]:
        """The arguments that fix the costs, beside the coordinates or the matrix."""

    def state(self) -> dict[str, Any]:
        """Plain data for a pickle: the `kind`, and the arguments that build it again."""


class Geometry(Places, Protocol):
    """Bins that the solvers take as they are."""

    scale: Scale
    #: No pair costs more; infinite if pairs may be forbidden.
    largest_cost: float

    @property
    def features(self) -> frozenset[Feature]: ...

    def ground(self) -> _core.Ground:
        """The costs for the solvers, divided by `scale.cost`."""

    def listed_pairs(self) -> tuple[Integers, Integers] | None:
        """The sources and targets of the pairs that may be allowed, unless that is all of them."""

    def is_faithful(self, outcome: Outcome) -> bool:
        """Whether `ground` left unrounded what the plan uses. Raises if the rounding matters."""
