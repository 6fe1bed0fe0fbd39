"""The problem as a method sees it: equal totals, perhaps with a spare bin on each side."""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from dotmark import _core
from dotmark._checks import Integers
from dotmark._model.geometry import Geometry
from dotmark._model.outcome import Result
from dotmark._model.side import Side
from dotmark._model.start import Start
from dotmark._model.units import Units


class Spare(NamedTuple):
    """The costs of the spare bins, which come after the caller's. In the solvers' units."""

    #: Of leaving a unit at a source, and at a target.
    leaving: tuple[float, float]
    between: float


class Balanced:
    __slots__ = ("geometry", "is_all_tight", "outer", "rtol", "sides", "spare", "start", "units")

    def __init__(
        self,
        geometry: Geometry,
        sides: tuple[Side, Side],
        *,
        normalize: bool,
        spare: Spare | None = None,
        rtol: float = 0.0,
        outer: Callable[[float], float] | None = float,
    ) -> None:
        self.geometry, self.sides, self.spare = geometry, sides, spare
        #: A method may stop once it has proven the cost to within this share.
        self.rtol = rtol
        #: From a cost of this problem to one of the caller's; None if one does not give the other.
        self.outer = outer
        self.units = Units(geometry.scale, *sides, normalize=normalize)
        #: Even bins that are too light to change the cost have to keep to tight pairs.
        self.is_all_tight = False
        #: A method may begin from this.
        self.start: Start | None = None

    def starting_from(self, start: Start | None) -> "Balanced":
        """A copy, so that no result keeps its start alive."""
        if start is self.start:
            return self
        problem = copy(self)
        problem.start = start
        return problem

    @property
    def bins(self) -> int:
        return self.sides[0].values.size + self.sides[1].values.size

    def ground(self) -> _core.Ground:
        ground = self.geometry.ground()
        return ground if self.spare is None else ground.with_spare(*self.spare)

    def listed_pairs(self) -> tuple[Integers, Integers] | None:
        """The sources and targets of the pairs that may be allowed, unless that is all of them."""
        listed = self.geometry.listed_pairs()
        if listed is None or self.spare is None:
            return listed
        rows, columns = (side.values.size - 1 for side in self.sides)
        sources = [listed[0], np.arange(rows), np.full(columns + 1, rows)]
        targets = [listed[1], np.full(rows, columns), np.arange(columns + 1)]
        return np.concatenate(sources), np.concatenate(targets)


#: A method, with its settings and its control.
Solver = Callable[[Balanced], Result]
